"""A quicker way to the cells of a CSV file with millions of rows.

pandas splits them five times as fast as the csv module, but pads short rows and forgives stray quotes. So it gets
only files that have neither, for which the two agree.
"""

import io

import numpy as np

from fcrp_plugins.formats.cells import is_blank
from fcrp_plugins.formats.limits import MAX_COLUMNS
from fcrp_plugins.formats.rows import Codes, Rows

LONG = 200_000  # lines; with fewer, importing pandas takes longer than it saves


def packed_if_regular(data: bytes, separator: str, header_row: int) -> tuple[Codes, Rows] | None:
    """As `rows.packed`, for the rows below the header. None unless all have the same number of unquoted cells."""
    if b'"' in data or data.count(b"\n") < LONG or (b"\r" in data and data.count(b"\r") != data.count(b"\r\n")):
        return None
    import pandas as pd

    file, mark = io.BytesIO(data), separator.encode()
    for _ in range(header_row):
        file.readline()
    start = file.tell()
    if (width := file.readline().count(mark) + 1) > MAX_COLUMNS:
        return None
    file.seek(start)
    try:
        table = pd.read_csv(
            file, sep=separator, header=None, dtype="category", na_filter=False, skip_blank_lines=False,
            skipinitialspace=True,
        )  # fmt: skip
    except ValueError:  # such as a row that is longer than the first
        return None
    last_lines = data[-1000:]
    count = len(table) - max(0, last_lines[len(last_lines.rstrip(b"\r\n")) :].count(b"\n") - 1)
    if data.count(mark, start) != count * (width - 1):
        return None

    distinct, codes = [""], np.empty((count, width), np.int32)
    for position, (_, column) in enumerate(table.items()):
        codes[:, position] = column.cat.codes.to_numpy()[:count]
        codes[:, position] += len(distinct)
        distinct += column.cat.categories.tolist()
    filled = np.flatnonzero(np.array([not is_blank(cell) for cell in distinct])[codes].any(axis=1))
    return filled + header_row + 1, Rows(distinct, codes.ravel(), filled * width, np.full(len(filled), width, np.int32))
