"""A table in an Excel workbook.

It is read with openpyxl, because a cell that shows 0.1 % holds 0.001, and only its format says so.
"""

import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from autotune.inputs.csv_table import (
    LINES_SEARCHED,
    MOST_COLUMNS,
    Row,
    Score,
    Table,
    within_limits,
)
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion

MAX_UNPACKED_BYTES = 8_000_000
MOST_SHEETS = 100

_LAST_ROW = 1_048_576
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNCALCULATED = re.compile(rb'<c (?![^<>]*t="str")[^<>]*><f\b[^<>]*>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_LITERAL = re.compile(r'"[^"]*"|\\.')


def is_workbook(path: Path) -> bool:
    """By what it holds and not by its name. A pipe is not looked into, as that would use it up."""
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) in (_ZIP, _OLD_EXCEL)
    except OSError:
        pass  # Whoever reads it as text will say why.
    return False


def read_table(path: Path, score: Score, sheet: str | None) -> Table | None:
    """From the named sheet, or else the only one that has a header."""
    import openpyxl

    try:
        _examine(path)
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
            return _table(path, {each.title: each for each in book.worksheets}, score, sheet)
    except BadInput:
        raise
    except Exception as error:  # The reader lets out whatever a bad part happens to cause.
        raise BadInput(
            f"{path} is not a readable .xlsx workbook ({error!s:.100}). Save it as .xlsx without "
            "a password, or as CSV."
        ) from None


def _examine(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        parts = [part for part in archive.infolist() if "/media/" not in part.filename]
        if sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES / 1e6:g} MB"
            raise BadInput(f"{path} unpacks to more than the limit of {limit}. Save it as CSV.")
        sheets = [part for part in parts if re.search(r"worksheets/[^/]*$", part.filename)]
        if len(sheets) > MOST_SHEETS:
            raise BadInput(f"{path} has more sheets than the limit of {MOST_SHEETS}.")
        if any(_UNCALCULATED.search(archive.read(part)) for part in sheets):
            raise BadInput(
                f"{path} has formulas with no stored value. Open it in a spreadsheet and save it."
            )


def _table(path: Path, sheets: dict[str, Any], score: Score, wanted: str | None) -> Table | None:
    if wanted is not None:
        if wanted not in sheets:
            raise BadInput(f"{path} has no sheet {wanted!r}. {suggestion(wanted, sheets)}")
        sheets = {wanted: sheets[wanted]}
    headers = {}
    for name, sheet in sheets.items():
        header = max(_rows(sheet, LINES_SEARCHED), key=lambda row: score(row.cells), default=None)
        # One word that happens to be a heading does not make a page of notes into readings.
        if header and score(header.cells) > 1:
            headers[name] = header
    if len(headers) > 1:
        names = ", ".join(map(repr, headers))
        raise BadInput(f"{path} has readings on the sheets {names}. Choose one with --sheet.")
    if not headers:
        return None
    name, header = headers.popitem()
    rows = (row for row in _rows(sheets[name], _LAST_ROW) if row.number > header.number)
    return Table(",", header, within_limits(rows, str(path)))


def _rows(sheet: Any, last: int) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs state them wrongly, and rows would be lost.
    for number, cells in enumerate(itertools.islice(sheet.iter_rows(), last), 1):
        texts = [_text(cell) for cell in cells[:MOST_COLUMNS]]
        if any(texts):
            yield Row(number, texts)


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else " ".join(str(value).split())
    if "%" in _LITERAL.sub("", cell.number_format or ""):
        return f"{Decimal(repr(value)).scaleb(2):f}%"
    return repr(value)
