"""`autotune run` and `resume`."""

import contextlib
import datetime
import itertools
import json
import os
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Annotated, TypeVar

import anyio
import typer

from autotune.bench.schema import BenchFile
from autotune.cli import sim as simulated
from autotune.cli.display import Display
from autotune.cli.signals import stopping_on_signals
from autotune.cli.steer import Folder as Folder
from autotune.cli.steer import Json, as_ascii, faults_of, steer
from autotune.cli.wording import Truth, clock, doubts, say, summary
from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import resistances_ohm, show_frequency
from autotune.night import schedule
from autotune.night.plan import Plan, checked
from autotune.night.plan_file import PlanFile, read_plan, stop_time
from autotune.record.results import Result
from autotune.record.states import read_states
from autotune.runner import resuming, runs, steering
from autotune.runner.execution import RunControl
from autotune.sim import Simulation

T = TypeVar("T")

NOTIFY_VARIABLE = "AUTOTUNE_NOTIFY"

Option = typer.Option
StopBy = Annotated[str | None, Option(help="A time such as 06:30, or a duration such as 8h.")]
Report = Annotated[bool, Option(help="Keep report.html and results.csv up to date.")]
Trace = Annotated[bool, Option("--trace", help="Keep every line exchanged, in trace.log.")]


def run(
    bench: Annotated[Path | None, typer.Argument(metavar="[BENCH.toml]")] = None,
    sim: Annotated[
        bool, Option("--sim", help="Use the simulated bench, or rehearse BENCH.toml.")
    ] = False,
    real: simulated.Real = None,
    freq: Annotated[
        list[str] | None, Option(help="9.4GHz, or a range such as 8.2:12.4:0.1GHz. Repeatable.")
    ] = None,
    mount: Annotated[list[str] | None, Option(help="Repeatable. Default: every mount.")] = None,
    method: Annotated[str | None, Option(help="auto (the default), eq18, exact or sum.")] = None,
    resistances: Annotated[str | None, Option(help="R1,R2,R3 in ohms.")] = None,
    repeats: Annotated[int | None, Option(help="Measurements a point, each reconnected.")] = None,
    check_standard: Annotated[
        str | None, Option(help="A mount to measure at the start and at the end.")
    ] = None,
    stop_by: StopBy = None,
    plan: Annotated[Path | None, Option(help="A plan file. Flags override it.")] = None,
    states: Annotated[Path | None, Option(help="An earlier run to start the loops from.")] = None,
    out: Annotated[
        Path | None, Option(help="The run's folder. Default: a new one in runs/.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Print the plan, and touch nothing.")
    ] = False,
    report: Report = True,
    trace: Trace = False,
    as_json: Json = False,
    seed: simulated.Seed = None,
    profile: simulated.Profile = None,
    topology: simulated.Topology = None,
    sim_mount: simulated.MountFile = None,
    sim_mounts: simulated.Mounts = None,
    sim_adaptor: simulated.AdaptorFile = None,
    sim_model: simulated.Models = None,
    sim_quarter_wave: simulated.QuarterWave = False,
    sim_part: simulated.Parts = None,
    sim_tuners: simulated.Tuners = None,
    sim_line: simulated.Line = None,
    sim_tuner: simulated.TunerFile = None,
    fault: simulated.Faults = None,
) -> None:
    """Align the bench and measure. Notifications go to the URLs in AUTOTUNE_NOTIFY."""
    choices = (
        seed,
        profile,
        topology,
        sim_mount,
        sim_mounts,
        sim_adaptor,
        sim_model,
        fault,
        sim_part,
        sim_tuners,
    )
    if not (sim or bench):
        raise BadInput("give a bench file, or --sim, or both to rehearse that bench")
    if real and not (sim and bench):
        raise BadInput("--real needs a bench file and --sim. Without --sim, everything is real")
    if not sim and (
        sim_quarter_wave or sim_line or sim_tuner or any(choice is not None for choice in choices)
    ):
        raise BadInput("--seed, --profile, --topology, --fault and the --sim-… options need --sim")

    written = read_plan(plan) if plan else PlanFile()
    where = (
        bench
        if bench and not sim
        else simulated.simulation(
            *choices,
            line=sim_line,
            tuner_file=sim_tuner,
            bench=bench,
            real=real,
            quarter_wave=sim_quarter_wave,
        )
    )
    _, file = runs.load(where)
    usual = [simulated.usual_frequency(file.guide.band_ghz)] if sim else None
    flags = {
        "frequencies": freq or written.frequencies or usual,
        "mounts": mount or None,
        "method": None if method is None else method.lower(),
        "resistances": None if resistances is None else resistances_ohm(resistances),
        "repeats": repeats,
        "check_standard": check_standard,
        "stop_by": stop_by,
    }
    written = written.model_copy(update={k: v for k, v in flags.items() if v is not None})
    wanted = written.plan(file.guide.band_ghz)
    if dry_run:
        _print_plan(
            checked(wanted, file).beginning(datetime.datetime.now().astimezone()), file, as_json
        )
        return
    saved = read_states(states) if states else ()
    if saved is None:
        say(
            [f"autotune: {states} holds no states that this release reads; starting cold"],
            error=True,
        )
    folder = out or _new_folder()
    result = in_terminal(
        lambda them: runs.begin(where, wanted, folder, them, saved or ()), as_json, report, trace
    )
    _conclude(result, folder, as_json, None if isinstance(where, Path) else _truth(where))


def resume(
    folder: Folder,
    bench: Annotated[Path | None, Option(help="The bench file, if it is now elsewhere.")] = None,
    accept_changes: Annotated[
        bool, Option("--accept-changes", help="Go on with a changed instrument or bench file.")
    ] = False,
    retry_failed: Annotated[
        bool, Option("--retry-failed", help="Measure the failed points again.")
    ] = False,
    stop_by: StopBy = None,
    report: Report = True,
    trace: Trace = False,
    as_json: Json = False,
) -> None:
    """Make the bench safe, then carry on a run that was paused or stopped, or has died."""
    if steering.is_paused(folder):
        if bench or accept_changes or retry_failed or stop_by:
            raise BadInput(steering.PAUSED_AS_IT_IS)
        steer(folder, "go-on", as_json)

    def options() -> resuming.ResumeOptions:
        return resuming.ResumeOptions(bench, accept_changes, stop_time(stop_by))

    result = in_terminal(
        lambda control: resuming.carry_on(
            folder, control, Simulation.from_recipe, options, retry_failed
        ),
        as_json,
        report,
        trace,
    )
    _conclude(result, folder, as_json, None)


def in_terminal(
    job: Callable[[RunControl], Awaitable[T]], as_json: bool, report: bool, trace: bool = False
) -> T:
    display = Display(sys.stderr if as_json else sys.stdout)
    control = RunControl(
        [display.listen],
        display.ask if sys.stdin and sys.stdin.isatty() else None,
        os.environ.get(NOTIFY_VARIABLE, "").split(),
        report,
        trace=trace,
    )
    with stopping_on_signals(control.ask_to_stop), display:
        result = anyio.run(job, control, backend="trio")
    for warning in control.warnings:
        say([f"autotune: {warning}"], error=True)
    return result


def _conclude(result: Result, folder: Path, as_json: bool, truth: Truth | None) -> None:
    if result.unsafe:
        say(doubts(result.unsafe), error=True)
    faults = []
    with contextlib.suppress(BadInput):  # The journal may be why the run ended.
        faults = faults_of(folder)
    lines = [*summary(result, truth, faults), f"Results are in {folder}"]
    if result.status != "complete":
        lines.append(f"Carry on with: autotune resume {folder}")
    # Readings that were taken by hand have no bench time, and cannot be retried.
    closing = result.check_standard.closing if result.check_standard else ()
    if result.bench_seconds and any(point.status != "ok" for point in (*result.points, *closing)):
        lines.append(f"Measure the failed points again: autotune resume {folder} --retry-failed")
    say([as_ascii(result)] if as_json else lines)
    raise typer.Exit(result.exit_status)


def _truth(simulation: Simulation) -> Truth:
    return lambda point: simulation.true_efficiency(
        point.mount, point.frequency_hz, (point.resistances_ohm or (0, 200, 0))[1]
    )


def _new_folder() -> Path:
    stem = f"{datetime.datetime.now():%Y-%m-%d_%H%M%S}"
    names = itertools.chain([stem], (f"{stem}_{n}" for n in itertools.count(2)))
    return next(path for name in names if not (path := Path("runs", name)).exists())


def _print_plan(plan: Plan, bench: BenchFile, as_json: bool) -> None:
    seconds, requests = schedule.estimated_seconds(plan, bench), schedule.requests(plan, bench)
    allowed_s = plan.seconds_left(datetime.datetime.now().astimezone())
    if seconds > allowed_s:
        warning = (
            f"autotune: warning: the plan needs about {clock(seconds)}, and cannot fit the "
            f"{clock(allowed_s)} before the time to stop by. It will stop, resumable, after about "
            f"{int(plan.points * allowed_s / seconds)} of {plan.points} points"
        )
        say([warning], error=True)
    if as_json:
        facts = {key: value for key, value in vars(plan).items() if value is not None}
        facts |= {"points": plan.points, "estimated_seconds": round(seconds), "requests": requests}
        facts |= {"fits": seconds <= allowed_s} if plan.stop_by else {}
        say([json.dumps({"format": 1, "status": "planned", **facts}, default=str)])
        return
    hz = [show_frequency(each) for each in plan.frequencies_hz]
    lines = [
        f"Bench:        {bench.name} ({bench.topology})",
        f"Mounts:       {', '.join(plan.mounts)}",
        f"Frequencies:  {', '.join(hz if len(hz) <= 6 else [*hz[:2], '...', hz[-1]])}",
        f"Method:       {plan.method}, at {'/'.join(f'{r:g}' for r in plan.resistances)} ohms",
        f"Points:       {plan.points}, each measured {plan.repeats} time(s)",
        f"Length:       about {clock(seconds)}",
    ]
    lines += [f"Check:        {plan.check_standard}, first and last"] * bool(plan.check_standard)
    lines += [f"Stop by:      {plan.stop_by:%Y-%m-%d %H:%M}"] if plan.stop_by else []
    lines += [f"By hand:      {requests} connections"] * bool(requests)
    say(lines)
