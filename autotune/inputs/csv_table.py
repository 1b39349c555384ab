"""A table in delimited text, as spreadsheets and people write it."""

import csv
import io
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from autotune.inputs.errors import BadInput

_DELIMITERS = ",;\t|"
LINES_SEARCHED = 200
MOST_COLUMNS = 200
MOST_ROWS = 10_000
"""As many as a plan may have points."""
MOST_LINES = 1_100_000
"""A spreadsheet may save every one of its 1,048,576 rows, filled or not."""
_LONGEST_HEADER = 4000

Score = Callable[[Sequence[str]], int]
"""How many of these cells are headings."""


class Row(NamedTuple):
    number: int
    """The line of the file, counted from 1 as a spreadsheet or an editor shows it."""
    cells: list[str]


class Table(NamedTuple):
    delimiter: str
    header: Row
    rows: list[Row]


def parse_table(text: str, score: Score, *, origin: str) -> Table | None:
    """The table under the line that has the most headings, or None if no line has any."""
    if text.count("\n") > MOST_LINES:
        raise BadInput(f"{origin} has more lines than the limit of {MOST_LINES:,}.")
    best, start, delimiter = 0, 0, ""
    for index, line in enumerate(itertools.islice(io.StringIO(text), LINES_SEARCHED)):
        for candidate in _DELIMITERS:
            found = score(line[:_LONGEST_HEADER].split(candidate)[:MOST_COLUMNS])
            if found > best:
                best, start, delimiter = found, index, candidate
    if not best:
        return None
    rows = _rows(text, start, delimiter, origin)
    return Table(delimiter, next(rows), within_limits(rows, origin))


def within_limits(rows: Iterable[Row], origin: str) -> list[Row]:
    """One more is allowed for, which may hold the units."""
    kept = list(itertools.islice(rows, MOST_ROWS + 2))
    if len(kept) > MOST_ROWS + 1:
        raise BadInput(f"{origin} has more rows than the limit of {MOST_ROWS:,}. Split it.")
    return kept


def _rows(text: str, start: int, delimiter: str, origin: str) -> Iterator[Row]:
    lines = itertools.islice(io.StringIO(text), start, None)
    # Strict, or a quotation mark left open would swallow the rows below it.
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = start + 1
    try:
        for cells in reader:
            if "".join(cells[MOST_COLUMNS:]).strip():
                limit = f"the limit of {MOST_COLUMNS}"
                raise BadInput(f"{origin}, row {number}: it has more columns than {limit}.")
            if "".join(cells).strip():
                yield Row(number, [" ".join(cell.split()) for cell in cells[:MOST_COLUMNS]])
            number = start + reader.line_num + 1
    except csv.Error as error:
        raise BadInput(f"{origin}, row {number}: check its quotation marks ({error}).") from None
