"""From what a batch lists as its instances, to problems that each have a name of their own."""

import copy
import glob
import logging
import os
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import PlainValidator

from fcrp_plugins.core.digest import value_digest
from fcrp_plugins.core.errors import InputError
from fcrp_plugins.core.problem import Problem
from fcrp_plugins.experiments.outcome import PROBLEM_STATE

NOTES = {"", ".csv", ".json", ".log", ".md", ".pdf", ".png", ".py", ".sh", ".tsv", ".txt"}
"""The suffixes of files that often lie beside instances, so that a pattern catches them by accident."""

_log = logging.getLogger(__name__)


def _listed(value: Any) -> list[str | Problem]:
    if isinstance(value, Mapping) and all(isinstance(each, Problem) for each in value.values()):
        value = [_renamed(problem, str(name)) for name, problem in value.items()]
    is_list = isinstance(value, Iterable) and not isinstance(value, str | Mapping)
    sources = [os.fspath(each) if isinstance(each, os.PathLike) else each for each in (value if is_list else [value])]
    if not sources:
        raise ValueError('it is empty. List at least one instance, such as "de-24"')
    for source in sources:
        if not isinstance(source, str | Problem):
            raise ValueError(
                f"an entry of type {type(source).__name__} names no instance. List names, paths or patterns in "
                "quotes, or in Python Problem objects, such as Fcrp(instance)"
            )
    return sources


Sources = Annotated[list[Any], PlainValidator(_listed)]
"""Names, paths, patterns and Problem objects. A mapping gives its Problem objects other names."""


def load_problems(
    sources: Sequence[str | Problem], kind: type[Problem], variants: Sequence[str] | None, folder: Path
) -> dict[str, list[Problem]]:
    """The problems in every variant, by name or path. A Problem object is copied, and keeps its own variant."""
    for listed in ([each for each in sources if isinstance(each, str)], variants or ()):
        if repeated := [entry for entry, count in Counter(listed).items() if count > 1]:
            raise InputError(f"{repeated[0]!r} is listed twice. Keep only one.")

    def load(source: str) -> list[Problem]:
        return [kind.load(source, variant, folder) for variant in variants or [None]]  # type: ignore[list-item]

    found: dict[str | int, list[Problem]] = {}
    for position, source in enumerate(sources):
        if isinstance(source, Problem):
            if variants and list(variants) != [source.variant]:
                _log.warning("%s is a Problem object, so it keeps its own variant despite `variants`.", source.name)
            found[position] = [_with_state(source)]
        elif _is_pattern(source, folder):
            found.update(_matching(source, folder, load).items())
        else:
            found[source] = load(source)
    return _told_apart(found)


def _is_pattern(source: str, folder: Path) -> bool:
    return glob.escape(source) != source and not (folder / source).exists()


def _matching(pattern: str, folder: Path, load: Callable[[str], list[Problem]]) -> dict[str, list[Problem]]:
    # pathlib takes no absolute pattern, matches hidden files, and fails on a name that begins with a tilde.
    paths = glob.glob(os.path.expanduser(pattern), root_dir=folder, recursive=True)  # noqa: PTH111, PTH207
    found, left_out = {}, []
    for path in sorted((Path(path) for path in paths), key=_in_natural_order):
        if path.name.startswith("~$") or path.name == "__pycache__":  # the former marks a workbook that is open
            continue
        try:
            found[path.as_posix()] = load(path.as_posix())
        except InputError:
            if (folder / path).is_dir() or path.suffix.lower() not in NOTES or _are_alike(path, paths):
                raise
            left_out.append(path.name)
    if not found:
        raise InputError(f"no instance matches {pattern!r} in {folder.resolve()}. Check the pattern.")
    if left_out:
        _log.warning("%s also matches files that are no instances, and are left out: %s.", pattern, ", ".join(left_out))
    return found


def _are_alike(path: Path, matches: Sequence[str]) -> bool:
    """If most matches have this file's suffix, it is a faulty instance and not a note."""
    return 2 * sum(Path(each).suffix == path.suffix for each in matches) > len(matches) and bool(path.suffix)


def _in_natural_order(path: Path) -> list[Any]:
    """net-9 comes before net-10."""
    return [int(piece) if at % 2 else piece for at, piece in enumerate(re.split(r"(\d+)", path.as_posix()))]


def _told_apart(found: Mapping[str | int, list[Problem]]) -> dict[str, list[Problem]]:
    """Problems of one name and variant are told apart by their paths. Objects have none, and are numbered."""
    uses = Counter((problem.name, problem.variant) for forms in found.values() for problem in forms)
    numbers: Counter[str] = Counter()
    problems: dict[str, list[Problem]] = {}
    for source, forms in found.items():
        name = forms[0].name
        if any(uses[name, problem.variant] > 1 for problem in forms):
            numbers[name] += isinstance(source, int)
            name = source if isinstance(source, str) else f"{name} #{numbers[name]}"
        for problem in forms:
            problem.name = name
        problems.setdefault(source if isinstance(source, str) else name, []).extend(forms)
    return problems


def _with_state(problem: Problem) -> Problem:
    """Objects of a user's class may differ in attributes that their `digest` does not know, such as a cap."""
    twin = copy.copy(problem)
    vars(twin)[PROBLEM_STATE] = value_digest(problem)
    return twin


def _renamed(problem: Problem, name: str) -> Problem:
    twin = copy.copy(problem)
    twin.name = name
    return twin
