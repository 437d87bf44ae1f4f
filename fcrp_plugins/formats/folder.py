"""A folder of results, in which a file that the user has edited is never overwritten."""

import hashlib
import json
import logging
from collections.abc import Callable
from itertools import count
from pathlib import Path

from fcrp_plugins.core.files import atomic, write_text

RECORD = ".fcrp-written.json"
"""The hash of each file as we wrote it. Times of change would not do, since copying and syncing alter them."""


def write_result(path: Path, write: Callable[[Path], object]) -> Path:
    """Let `write` fill a new file, and put that at `path`. A file there that is not as we wrote it is renamed."""
    record = read_record(path.parent)
    try:
        with atomic(path) as temporary:
            write(temporary)
            written = _hash(temporary)
            if path.is_file() and _hash(path) not in (written, record.get(path.name)):
                _set_aside(path)
        write_text(path.parent / RECORD, json.dumps(record | {path.name: written}, indent=1))
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None  # not the temporary name
    return path


def write_result_text(path: Path, text: str) -> Path:
    return write_result(path, lambda temporary: temporary.write_text(text, encoding="utf-8", newline=""))


def is_edited(path: Path) -> bool:
    """Whether we are known to have written this file, and it has changed since."""
    written = read_record(path.parent).get(path.name)
    return written is not None and path.is_file() and _hash(path) != written


def read_record(folder: Path) -> dict[str, str]:
    """Without a readable record, every file counts as edited."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _set_aside(path: Path) -> None:
    names = (path.with_stem(f"{path.stem}-edited-{number}") for number in count(1))
    aside = path.rename(next(name for name in names if not name.exists()))
    logging.getLogger(__name__).warning("%s may hold your edits, so it was kept as %s.", path, aside.name)
