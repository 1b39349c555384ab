"""`autotune characterise`."""

import datetime
import os
import tempfile
from pathlib import Path
from typing import Annotated

import typer

from autotune.cli.run import in_terminal
from autotune.cli.wording import doubts, say
from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import frequency_hz, show_frequency
from autotune.runner import commissioning, runs

Option = typer.Option


def characterise(
    bench: Annotated[Path, typer.Argument(metavar="BENCH.toml")],
    out: Annotated[Path, Option(metavar="NEW.toml", help="The bench file to write.")],
    tuner: Annotated[list[str] | None, Option(help="Repeatable. Default: every tuner.")] = None,
    freq: Annotated[str | None, Option(help="Default: the middle of the guide's band.")] = None,
) -> None:
    """Measure each tuner's reflection against depth, and write a bench file with the tables."""
    from autotune.bench.rewriting import with_tables

    text, file = runs.load(bench)
    hz = frequency_hz(freq, file.guide.band_ghz) if freq else sum(file.guide.band_ghz) / 2 * 1e9
    _refuse_unwritable(out)
    survey = in_terminal(
        lambda them: commissioning.characterise(file, tuner or (), hz, them),
        as_json=False,
        report=False,
    )
    if survey.unsafe:
        say(doubts(survey.unsafe), error=True)
    lines = [f"{name} FAILED: {reason}" for name, reason in survey.failures.items()]
    lines += [f"Stopped: {survey.stopped}"] if survey.stopped else []
    status = survey.exit_status
    if survey.tables:
        when = f"at {show_frequency(hz)} on {datetime.date.today()}"
        try:
            with out.open("x", encoding="utf-8") as new:
                new.write(with_tables(text, survey.tables, when))
        except OSError as error:
            status = 3
            lines.append(f"{out} cannot be written: {error.strerror}. These are the tables:")
            lines += [f"{n}: table = {list(map(list, rows))}" for n, rows in survey.tables.items()]
        else:
            lines.append(f"Wrote {out}, with tables for {', '.join(survey.tables)}")
    say(lines)
    raise typer.Exit(status)


def _refuse_unwritable(out: Path) -> None:
    """Found out now, and not after half an hour of measuring."""
    if os.path.lexists(out):
        raise BadInput(f"{out} already exists, and is left as it is. Give another --out.")
    try:
        tempfile.TemporaryFile(dir=out.parent).close()
    except OSError as error:
        raise BadInput(f"{out} cannot be written: {error.strerror}.") from None
