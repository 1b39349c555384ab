"""Numbers in a table, with a decimal point or a decimal comma, and no guessing between them."""

import re
from collections.abc import Iterable

_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_MAY_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([., '’])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")


class Decimals:
    """Reads 1,234 or 1.234 only where the rest of the table shows what its mark means."""

    def __init__(self, cells: Iterable[str], delimiter: str) -> None:
        plain = (
            cell
            for cell in map(_plain, cells)
            if _NUMBER.fullmatch(cell) and not _MAY_BE_THOUSANDS.fullmatch(cell)
        )
        shown = {mark for cell in plain for mark in ".," if mark in cell}
        if not shown and delimiter == ",":
            shown = {"."}  # Nobody who writes decimal commas also separates columns with them.
        self._mark = shown.pop() if len(shown) == 1 else None

    def read(self, cell: str) -> float:
        """Raises ValueError with advice."""
        text = _plain(cell)
        if not _NUMBER.fullmatch(text):
            raise ValueError(f"{cell[:40]!r} is not a number.")
        if _MAY_BE_THOUSANDS.fullmatch(text) and text[-4] != self._mark:
            raise ValueError(
                f"{cell!r} is ambiguous: {text[-4]!r} may mark decimals or thousands. "
                f"Write {cell}0 or {cell.replace(text[-4], '')}."
            )
        return float(text.replace(",", "."))


def _plain(cell: str) -> str:
    """With an ASCII sign, and without grouping that can be nothing else."""
    cell = cell.replace("\N{MINUS SIGN}", "-")
    grouped = _GROUPED.fullmatch(cell)
    if not grouped or (grouped[1] in ".," and _MAY_BE_THOUSANDS.fullmatch(cell)):
        return cell
    return cell.replace(grouped[1], "")
