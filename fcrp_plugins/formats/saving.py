"""Saving the answer to a question, so that it is neither lost nor mixed with an earlier one."""

import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple

from fcrp_plugins.core.blame import FAULTS, describe_fault
from fcrp_plugins.formats.folder import read_record
from fcrp_plugins.model.wording import some_of

Writer = Callable[[Path], Sequence[Path]]
"""Writes some files into a folder, and returns their paths."""


class Saved(NamedTuple):
    files: list[Path]
    error: str | None = None
    """What could not be written, and where it is instead."""
    failure: BaseException | None = None
    """What the first writer to fail raised."""

    def raise_failure(self, answer: object) -> None:
        """Tell of the error. A writer's exception goes on with its own type, and carries the `answer`."""
        if self.error:
            logging.getLogger(__name__).warning("%s", self.error)
        if self.failure is not None:
            self.failure.add_note(f"{self.error} The answer is in this exception's `answer`.")
            vars(self.failure)["answer"] = answer
            raise self.failure


def save(folder: Path, writers: Sequence[Writer], patterns: Sequence[str]) -> Saved:
    """Run each writer on the folder. If the folder refuses one, all write into a temporary folder too.

    Files that we wrote there before, that match one of the `patterns` and that are not written now move to a subfolder.
    """
    earlier, files, errors, is_refused = _stamps(folder, patterns), list[Path](), [], False
    failure: BaseException | None = None
    for write in writers:
        try:
            files += write(folder)
        except OSError as error:
            failure = failure or error
            if not is_refused:  # on a full disk they are all alike
                errors.append(f"{error.filename or folder} cannot be written ({error.strerror or error}).")
            is_refused = True
        except FAULTS as fault:
            failure = failure or fault
            errors.append(describe_fault(f"Writing the files in {folder}", fault))
        except KeyboardInterrupt as interrupt:
            failure = interrupt
            errors.append(f"Writing the files in {folder} was interrupted.")
            break
    try:
        move_earlier(folder, patterns, [*files, *(file for file, _ in _stamps(folder, patterns) - earlier)])
    except OSError as error:
        errors.append(f"{error.filename} is from an earlier run, and cannot be moved away ({error.strerror}).")
    if is_refused:
        with suppress(*FAULTS):
            spare = Path(mkdtemp(prefix="fcrp-"))
            files = [file for write in writers for file in write(spare)]
            errors.append(f"All files are in {spare} instead.")
    return Saved(files, " ".join(errors) or None, failure)


def _stamps(folder: Path, patterns: Sequence[str]) -> set[tuple[Path, int]]:
    """The matching files with their times of change. A writer that fails does not tell which files it got to."""
    return {(file, file.stat().st_mtime_ns) for pattern in patterns for file in folder.glob(pattern) if file.is_file()}


def move_earlier(folder: Path, patterns: Sequence[str], keep: Sequence[Path] = ()) -> None:
    """Move them rather than delete them, since one may be edited, or be the very plan that was asked about."""
    ours = read_record(folder).keys() - {file.name for file in keep}
    left = sorted(file for file, _ in _stamps(folder, patterns) if file.name in ours)
    if not left:
        return
    aside = next(each for number in count(1) if not (each := folder / f"earlier-{number}").exists())
    aside.mkdir()
    failures = []
    for file in left:
        try:
            file.rename(aside / file.name)
        except OSError as error:
            failures.append(error)
    if moved := [file.name for file in left if not file.exists()]:
        logging.getLogger(__name__).warning("Files of an earlier run were moved to %s: %s.", aside, some_of(moved, 5))
    if failures:
        raise failures[0]
