"""Files that are whole or absent, and settings files."""

import re
import tomllib
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any
from uuid import uuid4

from fcrp_plugins.core.errors import InputError

MAX_SETTINGS_BYTES = 1_000_000


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Give a temporary path that takes the place of `path` once the block has ended well."""
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{uuid4().hex[:8]}-{path.name}")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str, encoding: str = "utf-8") -> Path:
    with atomic(path) as temporary:
        temporary.write_text(text, encoding=encoding, newline="")
    return path


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        if path.stat().st_size > limit:
            raise InputError(f"{path}: the file is larger than the limit of {limit // 1_000_000} MB.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None


def decode(data: bytes, source: object) -> str:
    """Text from UTF-8, UTF-16 or Windows-1252, whichever it was saved in."""
    head = data[:200]
    if data.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif head.count(0) > len(head) // 4:
        encodings = ["utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            if encoding == "utf-8-sig" and (data.startswith(BOM_UTF8) or re.search(rb"[\xc2\xc3][\x80-\xbf]", data)):
                row = error.object.count(b"\n", 0, error.start) + 1
                fix = "Type its special characters again, and save the file as UTF-8."
                raise InputError(f"{source}, row {row}: this row is not UTF-8, but other text is. {fix}") from None
            continue
        if "\0" not in text:
            return text
    raise InputError(f"{source}: this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")


def read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(
            re.sub("\r\n?", "\n", decode(read_bytes(path, MAX_SETTINGS_BYTES), path)).replace("\xa0", " ")
        )
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}. Write name = value, with text in quotes.") from None


def writable_folder(folder: Path) -> Path:
    """Make sure of a place for results before the work, not after."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: cannot be written to ({error.strerror}). Choose another folder.") from None
    return folder
