"""How large a file may be. Each limit is far above real use, and is checked before the memory is spent."""

ROWS = 50_000_000
COLUMNS = 500_000
GLOB_COLUMNS = 10_000  # That one glob alone picks out: as many as there may be candidates.
KEPT_COLUMNS = 20_000
CELLS = 100_000_000
BLANK_ROWS = 2_000_000  # One after another. A spreadsheet may save a million below its table.
LINE_BYTES = 20_000_000
JSON_BYTES = 250_000_000  # Of one line, or of a document that is parsed whole.
JSON_VALUES = 20_000_000
KEPT_BYTES = 1_500_000_000
UNPACKED_BYTES = 250_000_000  # Any file may unpack to this, and a larger one to PACKING times its size.
WORKBOOK_BYTES = 50_000_000  # The same for a workbook, which is far slower to read.
PACKING = 100


class TooLarge(ValueError):
    """A file past one of the limits."""


def check(amount: int, limit: int, source: str, what: str, remedy: str) -> None:
    """Refuses an `amount` of `what` above `limit`."""
    if amount > limit:
        raise TooLarge(f"{source} has more than {limit:,} {what}, which is the limit. {remedy}")


def check_shape(rows: int, kept_columns: int, source: str) -> None:
    check(rows, ROWS, source, "rows", "Use a random sample of them.")
    check(rows * kept_columns, CELLS, source, "cells to read", "Use fewer columns, or a sample of the rows.")


def check_width(columns: int, source: str) -> None:
    check(columns, COLUMNS, source, "columns", "Save only the columns that you need.")


def check_bytes(size: int, source: str) -> None:
    check(size, KEPT_BYTES, source, "bytes to read", "Use fewer columns, or a sample of the rows.")
