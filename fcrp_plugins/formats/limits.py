"""Size limits on input, far above real use."""

MAX_BYTES = 500_000_000
"""Of a file, and of what a gzip file or a workbook unpacks to."""
MAX_ROWS = {"stations": 5_000, "relations": 5_000_000, "commodities": 1_000_000, "routes": 1_000_000}
MAX_COLUMNS = 1_000
MAX_CELL_LENGTH = 10_000
MAX_AMOUNT = 1e15
"""Of a cost, a time or a size. Limits may be larger."""
TITLE_ROWS = 50
"""Filled rows that may stand above the header."""
