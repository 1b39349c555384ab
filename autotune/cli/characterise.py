"""`autotune characterise`."""

import datetime
import os
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from autotune.bench.load import parse_bench
from autotune.bench.schema import Rows
from autotune.cli.run import in_terminal
from autotune.cli.wording import doubts, say
from autotune.commissioning.forecast import EFFICIENCY, REFLECTION, forecast
from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import frequencies_hz, show_frequency
from autotune.runner import commissioning, runs
from autotune.theory.readings import BiasErrors

Option = typer.Option
_MOST_FREQUENCIES = 40


def characterise(
    bench: Annotated[Path, typer.Argument(metavar="BENCH.toml")],
    out: Annotated[Path, Option(metavar="NEW.toml", help="The bench file to write.")],
    tuner: Annotated[list[str] | None, Option(help="Only this tuner. Repeatable.")] = None,
    freq: Annotated[
        list[str] | None,
        Option(
            help="Repeatable, or a range. Default: the middle of a guide's band, or across coax."
        ),
    ] = None,
) -> None:
    """Measure the bench's own parts, write them into a new bench file, and say what U to expect."""
    from autotune.bench.rewriting import with_parts, with_tables

    text, file = runs.load(bench)
    wanted_hz = frequencies_hz(freq or (), limit=_MOST_FREQUENCIES, band_ghz=file.guide.band_ghz)
    _refuse_unwritable(out)
    survey = in_terminal(
        lambda them: commissioning.characterise(file, tuner or (), wanted_hz, them),
        as_json=False,
        report=False,
    )
    if survey.unsafe:
        say(doubts(survey.unsafe), error=True)
    lines = [f"{name} FAILED: {reason}" for name, reason in survey.failures.items()]
    lines += [f"Stopped: {survey.stopped}"] if survey.stopped else []
    status = survey.exit_status
    hz = survey.frequency_hz
    tables: dict[str, Rows | dict[float, Rows]] = {**survey.tables, **survey.by_frequency}
    if tables or survey.parts.model_dump(exclude_defaults=True):
        today = datetime.date.today()
        where = "" if survey.by_frequency else f"at {show_frequency(hz)} "
        text = with_tables(text, tables, f"{where}on {today}")
        dated = survey.parts.model_copy(update={"date": today, "frequency_ghz": hz / 1e9})
        text = with_parts(text, dated)
        try:
            with out.open("x", encoding="utf-8") as new:
                new.write(text)
        except OSError as error:
            status = 3
            lines += [f"{out} cannot be written: {error.strerror}. This is its text:", text]
        else:
            lines.append(f"Wrote {out}, with tables for {', '.join(tables) or 'no tuner'}")
        if not tuner:
            lines += _expected(text, hz, survey.bias)
    say(lines)
    raise typer.Exit(status)


def _expected(text: str, hz: float, bias: BiasErrors | None) -> list[str]:
    expected = forecast(parse_bench(text, "the new bench file"), hz, bias)
    return [
        f"Expect U = {expected.expanded_uncertainty:.2%} for a mount with an efficiency of "
        f"{EFFICIENCY:g} that reflects {REFLECTION:g}. The largest standard uncertainties in it:",
        *(f"  {source}, {u:.3%}: {advice}" for source, u, advice in expected.largest),
    ]


def _refuse_unwritable(out: Path) -> None:
    """Found out now, and not after half an hour of measuring."""
    if os.path.lexists(out):
        raise BadInput(f"{out} already exists, and is left as it is. Give another --out.")
    try:
        tempfile.TemporaryFile(dir=out.parent).close()
    except OSError as error:
        raise BadInput(f"{out} cannot be written: {error.strerror}.") from None
