"""`autotune reduce`: efficiencies from a manual bench's readings, or a network analyser's."""

import datetime
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from autotune.bench.load import MAX_BYTES
from autotune.bench.manual import ManualBench, parse_manual_bench
from autotune.cli.wording import say
from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import resistances_ohm, show_frequency
from autotune.inputs.text import read_text
from autotune.runner import manual_run, reducing
from autotune.theory.analyser import Conditions
from autotune.theory.manual_budget import COVERAGE_FACTOR
from autotune.theory.reduction import Reduced

Option = typer.Option

_NO_UNCERTAINTY = {
    "reflectometer": "An uncertainty needs the column power_limit_percent, or --bench.",
    "analyser": "An uncertainty needs --analyser-uncertainty.",
}


def reduce(
    readings: Annotated[
        Path | None, typer.Argument(metavar="[READINGS]", help="CSV or .xlsx, one row a point.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="Print JSON and nothing else.")] = False,
    bench: Annotated[
        Path | None,
        Option(metavar="BENCH.toml", help="Take corrections and limits from a bench file."),
    ] = None,
    sheet: Annotated[str | None, Option(help="The workbook's sheet, if it has several.")] = None,
    s1p: Annotated[
        list[Path] | None,
        Option("--s1p", help="An analyser's one-port file. Three times: at R1, R2 and R3."),
    ] = None,
    resistances: Annotated[str | None, Option(help="With --s1p: R1,R2,R3 in ohms.")] = None,
    analyser_uncertainty: Annotated[
        float | None,
        Option(help="Standard uncertainty of each reflection's real and imaginary part."),
    ] = None,
    analyser_residuals: Annotated[
        str | None,
        Option(metavar="D,T,M", help="Residual directivity, tracking and source match, linear."),
    ] = None,
    mount: Annotated[str | None, Option(help="The mount's name, where no row gives one.")] = None,
    out: Annotated[
        Path | None, Option(help="Write a run's folder, for `report` and `certify`.")
    ] = None,
    date: Annotated[
        datetime.datetime | None,
        Option(formats=["%Y-%m-%d"], help="With --out: the day of the readings. Default: today."),
    ] = None,
) -> None:
    """Work out efficiencies from readings taken by hand, or from a network analyser's files."""
    bench_text = read_text(bench, max_bytes=MAX_BYTES) if bench else "format = 1\n"
    figures = parse_manual_bench(bench_text, str(bench)) if bench else None
    if readings and not s1p:
        if (resistances, analyser_uncertainty, analyser_residuals) != (None, None, None):
            raise BadInput("--resistances and the --analyser-… options need --s1p")
        done, ignored = reducing.from_readings(readings, sheet, mount, figures)
        if ignored:
            say([f"Columns that are not used: {', '.join(ignored)}."], error=True)
    elif s1p and not readings:
        given = _conditions(resistances, mount, analyser_uncertainty, analyser_residuals)
        done = reducing.from_analyser(s1p, given, figures)
    else:
        raise BadInput("give either a file of readings, or --s1p three times")
    if done.defaults:
        say([f"Not in {bench}, and so taken by default: {', '.join(done.defaults)}."], error=True)
    if out:
        day = date.date() if date else datetime.date.today()
        manual_run.write_run(out, done, bench_text, figures or ManualBench(format=1), day)
        say([f"Wrote a run into {out}, dated {day}{'' if date else ' (see --date)'}."], error=True)

    points = list(done.points)
    if as_json:
        result = {"format": 1, "simulated": False, "status": "complete"}
        say([json.dumps(result | {"points": [_json(point) for point in points]}, indent=1)])
    else:
        # Plain lines and not rich, so that a mount's name can never be taken for markup.
        notes = list(_coverage(points, _NO_UNCERTAINTY[done.instrument]))
        say([*_table(points), *[""] * bool(notes), *notes])
    if any(point.reason for point in points):
        raise typer.Exit(1)


def _conditions(
    resistances: str | None, mount: str | None, uncertainty: float | None, residuals: str | None
) -> Conditions:
    if resistances is None:
        raise BadInput("--s1p needs --resistances R1,R2,R3, in the order of the files")
    if uncertainty is not None and not 0 <= uncertainty < 0.2:
        raise BadInput("--analyser-uncertainty is linear, not dB or per cent: as in 0.0005")
    if residuals is None:
        return Conditions(resistances_ohm(resistances), mount, uncertainty)
    if uncertainty is None:
        raise BadInput("--analyser-residuals needs --analyser-uncertainty, for noise and drift")
    try:
        directivity, tracking, match = map(float, residuals.split(","))
        if not all(0 <= each < 0.2 for each in (directivity, tracking, match)):
            raise ValueError
    except ValueError:
        raise BadInput(
            "--analyser-residuals takes directivity, tracking and source match as linear "
            f"magnitudes, as in 0.003,0.002,0.005, and not {residuals!r}"
        ) from None
    shared = (directivity, tracking, match)
    return Conditions(resistances_ohm(resistances), mount, uncertainty, shared)


def _json(point: Reduced) -> dict[str, object]:
    fields: dict[str, object] = {
        "mount": point.mount,
        "frequency_hz": point.frequency_hz,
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
            point.mount or "-",
            show_frequency(point.frequency_hz),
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


def _coverage(points: list[Reduced], without: str) -> Iterator[str]:
    """What U holds, so that nobody takes a partial budget for a whole one."""
    if any(not point.budget and not point.reason for point in points):
        yield without
    budgets = [point.budget for point in points if point.budget]
    if not budgets:
        return
    omitted = dict.fromkeys(name for budget in budgets for name in budget.omitted)
    covered = dict.fromkeys(name for budget in budgets for name in budget.components)
    yield f"U covers: {', '.join(name for name in covered if name not in omitted)}."
    if omitted:
        yield f"U is too small where it omits, for want of figures: {', '.join(omitted)}."
