"""A file of readings: one row a point."""

import difflib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from autotune.inputs import headings, workbook
from autotune.inputs.csv_table import Row, Table, parse_table
from autotune.inputs.decimals import Decimals
from autotune.inputs.errors import BadInput
from autotune.inputs.headings import Column
from autotune.inputs.mistakes import Mistake, refusal
from autotune.inputs.text import UNREADABLE, UNREADABLE_ADVICE, read_text
from autotune.inputs.worksheet import ManualReadings

MAX_BYTES = 10_000_000
HEADER = "frequency_ghz,r1_ohm,r2_ohm,r3_ohm,p_short_mw,p_1_mw,p_3_mw,p_diff_mw"

_REQUIRED = [name for name, field in ManualReadings.model_fields.items() if field.is_required()]
_NOT_TAKEN = {"", "-", "–", "—", "n/a", "na"}
_SUMMARIES = {"total", "totals", "sum", "mean", "average"}
_WITH_UNIT = re.compile(r"(.{0,40}[0-9.]) ?((?:[^\W\d_]|%){1,12})")

Columns = Sequence[Column | None]


class ReadingsFile(NamedTuple):
    rows: dict[int, ManualReadings]
    """By their row in the file."""
    ignored: list[str]
    """The headings that mean nothing to us, such as an operator's notes."""


class _Cell(NamedTuple):
    text: str
    number: str
    unit: str


def read_readings(path: Path | str, sheet: str | None = None) -> ReadingsFile:
    """The file's points, or one `BadInput` with the row and column of every mistake."""
    table = _with_units_in_header(_table(Path(path), sheet))
    filled = [row for row in table.rows if {cell.casefold() for cell in row.cells} - _NOT_TAKEN]
    table = table._replace(rows=filled)
    columns = [headings.column(heading) for heading in table.header.cells]
    ignored = [cell for cell in table.header.cells if cell and not headings.column(cell)]
    if mistakes := list(_header_mistakes(table.header.number, columns, ignored)):
        raise refusal(str(path), mistakes)
    if not table.rows:
        raise BadInput(f"{path} has no readings under its header.")

    cells = [_numeric_cells(row, columns) for row in table.rows]
    decimals = Decimals((cell.number for its in cells for cell in its.values()), table.delimiter)
    rows = {}
    for row, its in zip(table.rows, cells, strict=True):
        readings = _read_row(row, columns, its, decimals)
        if isinstance(readings, ManualReadings):
            rows[row.number] = readings
        else:
            mistakes += readings
    if mistakes:
        raise refusal(str(path), mistakes)
    return ReadingsFile(rows, ignored)


def cell_mistake(row: int, column: str, what: str) -> Mistake:
    return Mistake(f"row {row}, column {column}", what)


def _table(path: Path, sheet: str | None) -> Table:
    def score(cells: Sequence[str]) -> int:
        return len({found.name for cell in cells if cell and (found := headings.column(cell))})

    if workbook.is_workbook(path):
        table = workbook.read_table(path, score, sheet)
    else:
        table = parse_table(read_text(path, max_bytes=MAX_BYTES), score, origin=str(path))
    if table is None:
        raise BadInput(f"{path} has no header row. It needs one like this:\n  {HEADER}")
    return table


def _with_units_in_header(table: Table) -> Table:
    """Units are often given a row of their own, under the names."""
    units = [cell if headings.fold(cell) else "" for row in table.rows[:1] for cell in row.cells]
    if not any(units) or not all(map(headings.is_unit, filter(None, units))):
        return table
    names = table.header.cells
    joined = [_with_unit(name, unit) for name, unit in zip(names, units, strict=False)]
    header = Row(table.header.number, joined + names[len(joined) :])
    return Table(table.delimiter, header, table.rows[1:])


def _with_unit(heading: str, unit: str) -> str:
    """Two units that disagree make a heading that is not known, and so is refused."""
    column, folded = headings.column(heading), headings.fold(unit)
    has_both = column and column.unit and folded in column.units
    if column and has_both and column.converted(2, folded) == column.converted(2, column.unit):
        return heading
    return f"{heading} {unit}".strip()


def _header_mistakes(row: int, columns: Columns, ignored: list[str]) -> Iterator[Mistake]:
    names = [column.name for column in columns if column]
    absent = {headings.fold(n): n for n in ManualReadings.model_fields if n not in names}
    for heading in ignored:
        # Passing over a misspelt column would quietly change the method or the uncertainty.
        if near := _resembles(headings.fold(heading), absent):
            advice = f"If it is {absent.pop(near)}, name it so and use that unit"
            yield cell_mistake(row, repr(heading), f"is unknown. {advice}; if not, rename it.")
    for name in ManualReadings.model_fields:
        if names.count(name) > 1:
            yield cell_mistake(row, name, "appears more than once. Keep one.")
        elif name in _REQUIRED and name in absent.values():
            yield cell_mistake(row, name, "is missing. Add it.")


def _resembles(heading: str, absent: dict[str, str]) -> str | None:
    """The absent column that this may be, misspelt or with a unit that is not known."""
    begun = [
        folded
        for folded, name in absent.items()
        if Column(name, "").units and heading.startswith(headings.fold(name.rpartition("_")[0]))
    ]
    return next(iter(difflib.get_close_matches(heading, absent, n=1, cutoff=0.7) or begun), None)


def _numeric_cells(row: Row, columns: Columns) -> dict[Column, _Cell]:
    cells = {}
    for column, text in zip(columns, row.cells, strict=False):
        if column and column.name != "mount" and text.casefold() not in _NOT_TAKEN:
            parts = None if text[-1].isdigit() else _WITH_UNIT.fullmatch(text)
            number, unit = (parts[1], headings.fold(parts[2])) if parts else (text, "")
            cells[column] = _Cell(text, number, unit)
    return cells


def _read_row(
    row: Row, columns: Columns, cells: dict[Column, _Cell], decimals: Decimals
) -> ManualReadings | list[Mistake]:
    if any(row.cells[len(columns) :]):
        what = "has no heading. With decimal commas, separate the columns with semicolons."
        return [cell_mistake(row.number, str(len(columns) + 1), what)]
    mount = dict(zip(columns, row.cells, strict=False)).get(Column("mount", ""), "")
    values: dict[str, float] = {}
    faults = {"mount": UNREADABLE_ADVICE} if UNREADABLE in mount else {}
    if headings.fold(mount) in _SUMMARIES:
        faults["mount"] = f"{mount!r} looks like a summary of other rows. Remove it, or rename it."
    for column, cell in cells.items():
        try:
            values[column.name] = column.converted(decimals.read(cell.number), cell.unit)
        except ValueError as error:
            faults[column.name] = str(error)
    try:
        readings = ManualReadings(mount=mount or None, **values)
        if not faults:
            return readings
    except ValidationError as error:
        texts = {column.name: cell.text for column, cell in cells.items()}
        for detail in error.errors():
            name = str(detail["loc"][0])
            faults.setdefault(name, _out_of_range(texts.get(name), detail["msg"]))
    return [cell_mistake(row.number, name, what) for name, what in faults.items()]


def _out_of_range(cell: str | None, message: str) -> str:
    if cell is None:
        return "is empty. Fill it in."
    return f"{re.sub('^(Input|Value error,) ', '', message)}, not {cell}."
