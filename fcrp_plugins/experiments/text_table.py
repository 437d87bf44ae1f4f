"""A table as Markdown and as LaTeX, in which users' text stays text.

rich writes no LaTeX, and its Markdown box escapes nothing.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

_LATEX = {
    **{mark: f"\\{mark}" for mark in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "Δ": r"$\Delta$",
    "\n": " ",
}


@dataclass(frozen=True)
class TextTable:
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1
    """These come first and align left; the others hold numbers."""

    def markdown(self) -> str:
        def escaped(text: str) -> str:
            return re.sub(r"([\\|<>*_`\[\]&$])", r"\\\1", text).replace("\n", " ")

        rule = ["---" if column < self.text_columns else "---:" for column in range(len(self.header))]
        lines = [f"| {' | '.join(map(escaped, row))} |" for row in (self.header, rule, *self.rows)]
        return "\n".join([escaped(self.caption), "", *lines, ""])

    def latex(self) -> str:
        """Needs the booktabs and longtable packages."""
        escapes = str.maketrans(_LATEX)
        header, *rows = (
            " & ".join(cell.translate(escapes) for cell in row) + r" \\" for row in (self.header, *self.rows)
        )
        columns = "l" * self.text_columns + "r" * (len(self.header) - self.text_columns)
        top = [rf"\begin{{longtable}}{{{columns}}}", rf"\caption{{{self.caption.translate(escapes)}}} \\", r"\toprule"]
        return "\n".join([*top, header, r"\midrule", r"\endhead", *rows, r"\bottomrule", r"\end{longtable}", ""])
