"""`autotune check`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import anyio
import typer

from autotune.cli.wording import columns, say
from autotune.runner import commissioning, runs


def check(
    bench: Annotated[Path, typer.Argument(metavar="BENCH.toml")],
    set_limits: Annotated[
        bool,
        typer.Option("--set-limits", help="Give the controllers the file's limits, even if wider."),
    ] = False,
) -> None:
    """Compare the instruments with the bench file. Moves nothing, and leaves the RF off."""
    _, file = runs.load(bench)
    findings = anyio.run(partial(commissioning.check, file, set_limits=set_limits), backend="trio")
    rows = [
        [verdict.upper() if verdict == "wrong" else verdict, subject, detail]
        for verdict, subject, detail in findings
    ]
    wrong = sum(finding.verdict == "wrong" for finding in findings)
    ending = f"{wrong} thing(s) to put right." if wrong else "The bench is as its file says."
    if not wrong and file.warnings():
        ending = "The instruments are as the file says, but heed its WARNING."
    say([*columns(rows), "", ending])
    raise typer.Exit(2 if wrong else 0)
