"""`autotune check` and `jog`."""

from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated

import anyio
import typer

from autotune.bench import oddities
from autotune.bench.load import parse_unfinished, read_bench
from autotune.cli.signals import stopping_on_signals
from autotune.cli.wording import columns, doubts, say
from autotune.commissioning import jogging
from autotune.runner import first_day, runs
from autotune.runner.execution import RunControl

Option = typer.Option
BenchPath = Annotated[Path, typer.Argument(metavar="BENCH.toml")]


def check(
    bench: BenchPath,
    set_limits: Annotated[
        bool, Option("--set-limits", help="Give the controllers the file's limits, even if wider.")
    ] = False,
    exercise: Annotated[
        bool,
        Option(
            "--exercise",
            help="Also send every kind of command that a run will. Each axis homes and moves a "
            "little, and the RF comes on 31 dB down.",
        ),
    ] = False,
    trace: Annotated[
        bool, Option("--trace", help="Keep every line exchanged, beside the bench file.")
    ] = False,
) -> None:
    """Compare the instruments with the bench file. Only --exercise moves anything."""
    _, file = runs.load(bench)
    path = bench.with_suffix(".trace.log") if trace else None
    outcome = at_the_bench(
        lambda control: first_day.check(
            file, control, set_limits=set_limits, exercise=exercise, trace=path
        )
    )
    rows = [
        [verdict.upper() if verdict == "wrong" else verdict, subject, detail]
        for verdict, subject, detail in outcome.findings
    ]
    wrong = sum(finding.verdict == "wrong" for finding in outcome.findings)
    ending = f"{wrong} thing(s) to put right." if wrong else "The bench is as its file says."
    if not wrong and oddities.warnings(file):
        ending = "The instruments are as the file says, but heed its WARNING."
    if outcome.stopped or outcome.failure:
        ending = "The exercise was not finished."
    say([*columns(rows), "", ending, *([f"The trace is in {path}"] if path else [])])
    end(outcome, 2 if wrong else 0)


def jog(
    bench: BenchPath,
    axis: Annotated[str, typer.Argument(metavar="AXIS", help="Such as T_x.probe or attenuator.")],
    position: Annotated[
        str, typer.Argument(metavar="POSITION", help="In the axis's own unit, or the word home.")
    ],
) -> None:
    """Move or home one axis, within its limits, with the RF and the bias off."""
    file = parse_unfinished(read_bench(bench), str(bench))
    target = jogging.position_of(position, axis)

    def tell(line: str) -> None:
        say([line])

    end(at_the_bench(lambda control: first_day.jog(file, axis, target, tell, control)))


def at_the_bench(job: Callable[[RunControl], Awaitable[first_day.Outcome]]) -> first_day.Outcome:
    control = RunControl()
    with stopping_on_signals(control.ask_to_stop):
        outcome = anyio.run(job, control, backend="trio")
    for warning in control.warnings:
        say([f"autotune: {warning}"], error=True)
    return outcome


def end(outcome: first_day.Outcome, status: int = 0) -> None:
    if outcome.failure:
        say([f"autotune: {outcome.failure}"], error=True)
    if outcome.stopped:
        say([f"Stopped: {outcome.stopped}"], error=True)
    if outcome.unsafe:
        say(doubts(outcome.unsafe), error=True)
    failed = outcome.unsafe or outcome.failure
    raise typer.Exit(status or (1 if failed else 3 if outcome.stopped else 0))
