"""Size limits on input files, far above real use."""

from fcrp_plugins.model import schema

MAX_BYTES = 500_000_000
"""Of a file, and of what a gzip file or a workbook unpacks to."""
MAX_ROWS = schema.MAX_ROWS | {"routes": schema.MAX_ROWS["commodities"], "links": 200_000}
MAX_COLUMNS = 1_000
MAX_CELL_LENGTH = 10_000
TITLE_ROWS = 50
"""Filled rows that may stand above the header."""
