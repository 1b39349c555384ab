"""`autotune reduce`: efficiencies from readings that were taken on a manual bench."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from autotune.bench.figures import with_bench_figures
from autotune.bench.load import parse_bench, read_bench
from autotune.inputs.mistakes import refusal
from autotune.inputs.quantities import frequency_hz, show_frequency
from autotune.inputs.worksheet import ManualReadings
from autotune.inputs.worksheet_file import cell_mistake, read_readings
from autotune.theory import manual
from autotune.theory.manual_budget import COVERAGE_FACTOR
from autotune.theory.reduction import Reduced, reduce_readings


def reduce(
    readings: Annotated[Path, typer.Argument(metavar="READINGS.csv", help="One row a point.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")] = False,
    bench: Annotated[
        Path | None,
        typer.Option(metavar="BENCH.toml", help="Take corrections and limits from a bench file."),
    ] = None,
) -> None:
    """Work out efficiencies from readings that were taken by hand."""
    points = [reduce_readings(row) for row in _usable_rows(readings, bench)]
    if as_json:
        result = {"format": 1, "simulated": False, "status": "complete"}
        typer.echo(json.dumps(result | {"points": [_json(point) for point in points]}, indent=1))
    else:
        # Plain lines and not rich, so that a mount's name can never be taken for markup.
        typer.echo("\n".join([*_table(points), "", *_coverage(points)]).rstrip())
    if any(point.reason for point in points):
        raise typer.Exit(1)


def _usable_rows(path: Path, bench_path: Path | None) -> list[ManualReadings]:
    rows, ignored = read_readings(path)
    if bench_path:
        bench = parse_bench(read_bench(bench_path), str(bench_path))
        rows = {number: with_bench_figures(row, bench) for number, row in rows.items()}
    mistakes = [cell_mistake(n, *fault) for n, row in rows.items() for fault in manual.faults(row)]
    if mistakes:
        raise refusal(str(path), mistakes)
    if ignored:
        typer.echo(f"Columns that are not used: {', '.join(ignored)}.", err=True)
    return list(rows.values())


def _hertz(point: Reduced) -> float:
    return frequency_hz(f"{point.readings.frequency_ghz}GHz")


def _json(point: Reduced) -> dict[str, object]:
    fields: dict[str, object] = {
        "mount": point.readings.mount,
        "frequency_hz": _hertz(point),
        "status": "flagged" if point.reason else "ok",
        "method": point.method,
        "efficiency": point.efficiency,
    }
    if point.reason:
        fields["reason"] = point.reason
    if budget := point.budget:
        fields |= {
            "expanded_uncertainty": budget.expanded_uncertainty,
            "coverage_factor": COVERAGE_FACTOR,
            "uncertainty_covers": budget.components,
            "uncertainty_omits": budget.omitted,
        }
    return fields


def _table(points: list[Reduced]) -> Iterator[str]:
    rows = [("Mount", "Frequency", "Method", "Efficiency", f"U (k={COVERAGE_FACTOR:g})", "Status")]
    rows += [
        (
            point.readings.mount or "-",
            show_frequency(_hertz(point)),
            point.method,
            "-" if point.efficiency is None else f"{point.efficiency:.5f}",
            f"{point.budget.expanded_uncertainty:.5f}" if point.budget else "-",
            f"FLAGGED. {point.reason}" if point.reason else "ok",
        )
        for point in points
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "  ".join(map(str.ljust, row, widths)).rstrip()


def _coverage(points: list[Reduced]) -> Iterator[str]:
    """What U holds, so that nobody takes a partial budget for a whole one."""
    if any(not point.budget and not point.reason for point in points):
        yield "An uncertainty needs the column power_limit_percent, or --bench."
    budgets = [point.budget for point in points if point.budget]
    if not budgets:
        return
    omitted = dict.fromkeys(name for budget in budgets for name in budget.omitted)
    covered = dict.fromkeys(name for budget in budgets for name in budget.components)
    yield f"U covers: {', '.join(name for name in covered if name not in omitted)}."
    if omitted:
        yield f"U is too small where it omits, for want of figures: {', '.join(omitted)}."
