"""Users' names and texts in the forms that MLflow accepts."""

import re
from collections.abc import Iterable, Mapping
from itertools import count

from fcrp_plugins.core.errors import InputError

MAX_NAME = 240  # MLflow takes 250 characters; the rest is room for a number that tells two names apart
OUR_TAGS = ("label", "status", "reason", "mlflow.parentRunId", "mlflow.runName")


def legal_names(names: Iterable[str]) -> dict[str, str]:
    """For each name of a metric or parameter, one that MLflow takes. Legal names stay, and no two become the same."""
    cleaned = {name: _cleaned(name) for name in names}
    taken = {name for name, legal in cleaned.items() if name == legal}
    for name, legal in cleaned.items():
        if name != legal:
            candidates = (legal if number == 1 else f"{legal} {number}" for number in count(1))
            cleaned[name] = next(candidate for candidate in candidates if candidate not in taken)
            taken.add(cleaned[name])
    return cleaned


def checked_tags(tags: Mapping[str, object]) -> dict[str, str]:
    """A user's tags, as MLflow takes them."""
    names = legal_names(tags)
    for name in names.values():
        if name in OUR_TAGS or name.startswith("fcrp."):
            raise InputError(f"{name!r} is a tag that runs get already, so give yours another name")
    return {names[name]: storable(value) for name, value in tags.items()}


def storable(value: object) -> str:
    """A value as text that a database takes: none takes a NUL, or the bytes of a file name that is not UTF-8."""
    return str(value).replace("\0", "\\0").encode(errors="backslashreplace").decode()


def _cleaned(name: str) -> str:
    """MLflow allows letters, digits and a little punctuation, and reads a name as a relative path."""
    steps = re.sub(r"[^\w ./-]", "_", str(name))[:MAX_NAME].split("/")
    return "/".join("_" + step if step in ("", ".") or step.startswith("..") else step for step in steps)
