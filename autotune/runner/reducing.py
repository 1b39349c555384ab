"""From the files that people bring to efficiencies. Nothing here touches a bench."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from autotune.bench.figures import bench_figures, defaults_taken, with_bench_figures
from autotune.bench.manual import ManualBench
from autotune.inputs.csv_table import MOST_ROWS
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import refusal
from autotune.inputs.touchstone import read_reflections
from autotune.inputs.worksheet_file import cell_mistake, read_readings
from autotune.theory import manual
from autotune.theory.analyser import Conditions, reduce_reflections
from autotune.theory.reduction import Reduced, reduce_readings

MOST_FREQUENCIES = 2 * MOST_ROWS + 1
"""An analyser's sweep of 20,001 points."""


@dataclass(frozen=True)
class Reduction:
    instrument: Literal["reflectometer", "analyser"]
    files: Sequence[Path]
    readings: Sequence[dict[str, float | str]]
    points: Sequence[Reduced]
    defaults: Sequence[str]
    """The figures that were used and that the bench file does not state."""


def from_readings(
    path: Path, sheet: str | None, mount: str | None, bench: ManualBench | None
) -> tuple[Reduction, list[str]]:
    """Also returns the headings that were passed over."""
    rows, ignored = read_readings(path, sheet)
    if mount:
        rows = {n: row.model_copy(update={"mount": row.mount or mount}) for n, row in rows.items()}
    defaults = []
    if bench:
        empty = dict.fromkeys(name for row in rows.values() for name, cell in row if cell is None)
        defaults = defaults_taken(bench, empty)
        rows = {number: with_bench_figures(row, bench) for number, row in rows.items()}
    mistakes = [cell_mistake(n, *fault) for n, row in rows.items() for fault in manual.faults(row)]
    if mistakes:
        raise refusal(str(path), mistakes)
    points = [
        reduce_readings(row, bench.guide.band_ghz if bench else None) for row in rows.values()
    ]
    readings = [row.model_dump(exclude_none=True) for row in rows.values()]
    return Reduction("reflectometer", [path], readings, points, defaults), ignored


def from_analyser(paths: Sequence[Path], given: Conditions, bench: ManualBench | None) -> Reduction:
    if len(paths) != 3:
        raise BadInput(f"--s1p is needed three times, at R1, R2 and R3, and not {len(paths)}")
    hz, reflections = read_reflections(paths)
    if len(hz) > MOST_FREQUENCIES:
        raise BadInput(f"{paths[0]} has more frequencies than the limit of {MOST_FREQUENCIES:,}.")
    for one, other in ((0, 1), (0, 2), (1, 2)):
        if np.array_equal(reflections[one], reflections[other]):
            raise BadInput(f"{paths[one]} and {paths[other]} hold the same reflections.")
    defaults = []
    if bench:
        names = [field.name for field in fields(given)]
        figures: dict[str, Any] = bench_figures(bench, given.mount)
        given = replace(given, **{name: figures[name] for name in names if name in figures})
        defaults = defaults_taken(bench, names) if given.uncertainty is not None else []
    if min(given.resistances) <= 0:
        raise BadInput("The mount's leads_ohm must be less than each of the three resistances.")
    rows = list(zip(hz.tolist(), *(each.tolist() for each in reflections), strict=True))
    points = [reduce_reflections(at, (g1, g2, g3), given) for at, g1, g2, g3 in rows]
    readings: list[dict[str, float | str]] = [
        {"frequency_hz": at, "gamma_1": str(g1), "gamma_2": str(g2), "gamma_3": str(g3)}
        for at, g1, g2, g3 in rows
    ]
    return Reduction("analyser", paths, readings, points, defaults)
