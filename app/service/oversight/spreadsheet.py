"""Writes rows as CSV in which no text can become a spreadsheet's formula."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence

# Some spreadsheets split a file at semicolons or tabs, so a cell may also start after one of those.
_FORMULA_START = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@\uff0d\uff1d\uff0b\uff20])")


def to_csv(columns: Sequence[str], rows: Iterable[Mapping[str, object]]) -> bytes:
    """Return the rows under a header, in UTF-8 with the mark by which Excel knows it."""
    written = io.StringIO()
    writer = csv.writer(written, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(columns)
    writer.writerows([_defused(row[column]) for column in columns] for row in rows)
    return written.getvalue().encode("utf-8-sig")


def _defused(cell: object) -> object:
    return _FORMULA_START.sub(r"\1'", cell) if isinstance(cell, str) else cell
