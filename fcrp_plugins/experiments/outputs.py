"""A batch's tables and plots. Writing them again never destroys a user's edit, or the results of other code."""

import hashlib
import json
import logging
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path

from fcrp_plugins.core.files import write_text

_SUBJECT = "/subject"  # no file has this name
_log = logging.getLogger(__name__)


class Outputs:
    """Knows the files that it wrote by their hashes. Any other file that is in the way moves to `earlier/N/`."""

    def __init__(self, folder: Path) -> None:
        self.folder, self._list = folder, folder / "runs" / "written"
        self._earlier = next(path for n in count(1) if not (path := folder / "earlier" / str(n)).exists())
        try:
            self._written: dict[str, str] = json.loads(self._list.read_text(encoding="utf-8"))
        except (FileNotFoundError, ValueError):
            self._written = {}

    def write(self, name: str, writer: Callable[[Path], object]) -> Path:
        """Have `writer` write the file of this name."""
        path = self.folder / name
        if path.is_file() and _digest(path) != self._written.get(name):
            _log.warning("%s may have been edited, so it is kept as %s.", path, self._move_aside(path))
        writer(path)
        self._written[name] = _digest(path)
        write_text(self._list, json.dumps(self._written))
        return path

    def write_text(self, name: str, text: str) -> Path:
        return self.write(name, lambda path: write_text(path, text))

    def keep_earlier(self, patterns: Iterable[str], folders: Iterable[str] = ()) -> None:
        """Move aside the files with such names, and ours in these folders: what follows will not hold their results."""
        prefixes = tuple(f"{folder}/" for folder in folders)
        found = {self.folder / name for name in self._written if name.startswith(prefixes)}
        found |= {path for pattern in patterns for path in self.folder.glob(pattern)}
        paths = sorted(path for path in found if path.is_file())
        if [self._move_aside(path) for path in paths]:
            _log.warning("The earlier results are kept in %s.", self._earlier)

    def begin(self, subject: str, patterns: Iterable[str]) -> None:
        """Say what the files are about to describe. Those that describe something else move aside."""
        if self._written.get(_SUBJECT) != subject:
            self.keep_earlier(patterns)
            self._written[_SUBJECT] = subject

    def _move_aside(self, path: Path) -> Path:
        name = path.relative_to(self.folder)
        while (self._earlier / name).exists():
            self._earlier = self._earlier.with_name(str(int(self._earlier.name) + 1))
        (self._earlier / name).parent.mkdir(parents=True, exist_ok=True)
        moved = path.rename(self._earlier / name)
        with suppress(OSError):  # at the first folder that is not empty
            for parent in name.parents[:-1]:
                (self.folder / parent).rmdir()
        return moved


def _digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
