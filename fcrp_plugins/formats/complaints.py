"""Errors in users' files, gathered so that one run reports many."""

from fcrp_plugins.core.errors import InputError

MOST_SHOWN = 40


class Complaints:
    def __init__(self) -> None:
        self.messages: list[str] = []

    def add(self, source: str, row: int, column: str, message: str) -> None:
        self.messages.append(f"{source}, row {row}, column {column}: {message}")
        if len(self.messages) == MOST_SHOWN:
            self.messages.append("There may be more. Fix these, and try again.")
            self.raise_any()

    def raise_any(self) -> None:
        if self.messages:
            raise InputError("\n".join(self.messages))
