"""A file of readings: one row a point."""

import difflib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from autotune.inputs.csv_table import Row, fold, parse_table
from autotune.inputs.decimals import Decimals
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import Mistake, refusal
from autotune.inputs.text import UNREADABLE, UNREADABLE_ADVICE, read_text
from autotune.inputs.worksheet import ManualReadings

MAX_BYTES = 10_000_000
HEADER = "frequency_ghz,r1_ohm,r2_ohm,r3_ohm,p_short_mw,p_1_mw,p_3_mw,p_diff_mw"

_COLUMNS = {fold(name): name for name in ManualReadings.model_fields}
_REQUIRED = [name for name, field in ManualReadings.model_fields.items() if field.is_required()]
_NOT_TAKEN = {"", "-", "–", "—", "n/a", "na"}


class ReadingsFile(NamedTuple):
    rows: dict[int, ManualReadings]
    """By their row in the file."""
    ignored: list[str]
    """The headings that mean nothing to us, such as an operator's notes."""


def read_readings(path: Path | str) -> ReadingsFile:
    """The file's points, or one `BadInput` with the row and column of every mistake."""
    table = parse_table(read_text(path, max_bytes=MAX_BYTES), _COLUMNS, origin=str(path))
    if table is None:
        raise BadInput(f"{path} has no header row. It needs one like this:\n  {HEADER}")
    names = [_COLUMNS.get(fold(heading)) for heading in table.header.cells]
    ignored = [cell for cell in table.header.cells if cell and fold(cell) not in _COLUMNS]
    if mistakes := list(_header_mistakes(table.header.number, names, ignored)):
        raise refusal(str(path), mistakes)
    if not table.rows:
        raise BadInput(f"{path} has no readings under its header.")

    numbers = (cell for row in table.rows for cell in _numeric_cells(row, names).values())
    decimals = Decimals(numbers, table.delimiter)
    rows = {}
    for row in table.rows:
        readings = _read_row(row, names, decimals)
        if isinstance(readings, ManualReadings):
            rows[row.number] = readings
        else:
            mistakes += readings
    if mistakes:
        raise refusal(str(path), mistakes)
    return ReadingsFile(rows, ignored)


def cell_mistake(row: int, column: str, what: str) -> Mistake:
    return Mistake(f"row {row}, column {column}", what)


def _header_mistakes(row: int, names: list[str | None], ignored: list[str]) -> Iterator[Mistake]:
    absent = {folded: name for folded, name in _COLUMNS.items() if name not in names}
    for heading in ignored:
        # Passing over a misspelt column would quietly change the method or the uncertainty.
        if near := difflib.get_close_matches(fold(heading), absent, n=1, cutoff=0.7):
            advice = f"If it is {absent.pop(near[0])}, name it so and use that unit"
            yield cell_mistake(row, repr(heading), f"is unknown. {advice}; if not, rename it.")
    for name in _COLUMNS.values():
        if names.count(name) > 1:
            yield cell_mistake(row, name, "appears more than once. Keep one.")
        elif name in _REQUIRED and name in absent.values():
            yield cell_mistake(row, name, "is missing. Add it.")


def _numeric_cells(row: Row, names: list[str | None]) -> dict[str, str]:
    return {
        name: cell
        for name, cell in zip(names, row.cells, strict=False)
        if name not in (None, "mount") and cell.casefold() not in _NOT_TAKEN
    }


def _read_row(
    row: Row, names: list[str | None], decimals: Decimals
) -> ManualReadings | list[Mistake]:
    if any(row.cells[len(names) :]):
        what = "has no heading. With decimal commas, separate the columns with semicolons."
        return [cell_mistake(row.number, str(len(names) + 1), what)]
    mount = dict(zip(names, row.cells, strict=False)).get("mount", "")
    cells = _numeric_cells(row, names)
    values: dict[str, float] = {}
    faults = {"mount": UNREADABLE_ADVICE} if UNREADABLE in mount else {}
    for name, cell in cells.items():
        try:
            values[name] = decimals.read(cell)
        except ValueError as error:
            faults[name] = str(error)
    try:
        readings = ManualReadings(mount=mount or None, **values)
        if not faults:
            return readings
    except ValidationError as error:
        for detail in error.errors():
            name = str(detail["loc"][0])
            faults.setdefault(name, _out_of_range(cells.get(name), detail["msg"]))
    return [cell_mistake(row.number, name, what) for name, what in faults.items()]


def _out_of_range(cell: str | None, message: str) -> str:
    if cell is None:
        return "is empty. Fill it in."
    return f"{re.sub('^(Input|Value error,) ', '', message)}, not {cell}."
