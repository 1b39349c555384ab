"""A table in delimited text, as spreadsheets and people write it."""

import csv
import io
import itertools
import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from autotune.inputs.errors import BadInput

_DELIMITERS = ",;\t|"
_LINES_SEARCHED = 200


class Row(NamedTuple):
    number: int
    """The line of the file, counted from 1 as a spreadsheet or an editor shows it."""
    cells: list[str]


class Table(NamedTuple):
    delimiter: str
    header: Row
    rows: list[Row]


def fold(heading: str) -> str:
    """`P short (mW)` and `p_short_mw` are one heading."""
    return re.sub(r"[\W_]", "", heading.casefold())


def parse_table(text: str, headings: Collection[str], *, origin: str) -> Table | None:
    """The table under the line that has the most of `headings`, or None if no line has any."""
    wanted = {fold(heading) for heading in headings}
    file = io.StringIO(text)
    best, start, delimiter = 0, 0, ""
    for index, line in enumerate(itertools.islice(file, _LINES_SEARCHED)):
        for candidate in _DELIMITERS:
            found = len(wanted.intersection(map(fold, line.split(candidate))))
            if found > best:
                best, start, delimiter = found, index, candidate
    if not best:
        return None
    header, *rows = _rows(text, start, delimiter, origin)
    return Table(delimiter, header, rows)


def _rows(text: str, start: int, delimiter: str, origin: str) -> Iterator[Row]:
    lines = itertools.islice(io.StringIO(text), start, None)
    # Strict, or a quotation mark left open would swallow the rows below it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = start + 1
    try:
        for cells in reader:
            trimmed = [" ".join(cell.split()) for cell in cells]
            if any(trimmed):
                yield Row(number, trimmed)
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"{origin}, row {number}: check its quotation marks ({error}).") from None
