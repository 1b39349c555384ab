"""Beginning a run."""

import contextlib
import datetime
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path

import anyio
from pydantic import TypeAdapter

from autotune.bench.assembly import Bench
from autotune.bench.load import parse_bench, read_bench
from autotune.bench.schema import BenchFile
from autotune.devices import DeviceError
from autotune.inputs.errors import BadInput
from autotune.interlock import limits
from autotune.method.station import identify
from autotune.night import schedule
from autotune.night.plan import Plan, check_reach, checked
from autotune.record import events
from autotune.record.files import replace_text, require_local
from autotune.record.journal import JOURNAL_FILE, RESULT_FILE, Journal, Setup
from autotune.record.notify import Notifier
from autotune.record.results import Result
from autotune.record.states import Converged
from autotune.runner import locks, steering
from autotune.runner.backends import Simulator, in_virtual_time, opened
from autotune.runner.execution import DISK_ERRORS, Execution, RunControl
from autotune.runner.looking import look as look
from autotune.runner.outputs import Reporter, notifying
from autotune.runner.threads import CANCELLED, in_thread
from autotune.runner.virtual_clock import run_in_virtual_time

BENCH_COPY = "bench.as-run.toml"

PLAN = TypeAdapter(Plan)
_NOTIFY_DEADLINE_S = 10.0


def load(bench: Path | Simulator, kept: BenchFile | None = None) -> tuple[str, BenchFile]:
    if isinstance(bench, Path):
        text = read_bench(bench, kept)
        return text, parse_bench(text, str(bench))
    text = bench.bench_text()
    return text, parse_bench(text, "the simulated bench")


async def begin(
    where: Path | Simulator,
    plan: Plan,
    folder: Path,
    control: RunControl,
    states: Sequence[Converged] = (),
) -> Result:
    """Raises `BadInput` only before anything has moved."""
    text, file = load(where)
    simulator = None if isinstance(where, Path) else where
    now = datetime.datetime.now().astimezone()
    plan = checked(plan, file).beginning(now)
    require_local(folder)
    _refuse_used(folder)
    control = with_operator(control, simulator, schedule.requests(plan, file))

    async def night(reporter: Reporter | None) -> Result:
        async with opened(file, simulator) as bench:
            identities, problems = await identify(bench)
            refuse_problems(problems or await limit_problems(bench))
            check_reach(plan.frequencies_hz, bench.file)
            setup = Setup(
                version=version("engen-autotune"),
                started_at=now,
                simulated=file.simulated,
                bench=text,
                bench_path=str(where.resolve()) if isinstance(where, Path) else None,
                simulation=simulator.recipe() if simulator else None,
                plan=PLAN.dump_json(plan).decode(),
                points_planned=plan.points,
                identities=identities,
            )
            try:
                folder.mkdir(parents=True, exist_ok=True)
                held.enter_context(steering.taking_over(folder))
                _refuse_used(folder)
                replace_text(folder / BENCH_COPY, [text])
                journal = held.enter_context(contextlib.closing(Journal.create(folder, setup)))
            except DISK_ERRORS as error:
                raise BadInput(f"cannot write a run into {folder}: {error}") from error
            greeting = started("began", now)
            return await Execution(bench, journal, plan, control, states, reporter, greeting).run()

    with contextlib.ExitStack() as held:
        held.enter_context(locks.holding_bench(file))
        return await execute(night, folder, file, simulator, control)


async def execute(
    night: Callable[[Reporter | None], Awaitable[Result]],
    folder: Path,
    file: BenchFile,
    simulator: Simulator | None,
    control: RunControl,
) -> Result:
    """Run on the right clock, and afterwards do what can wait until the bench is safe."""
    notifier = Notifier(control.notify)
    control.listeners.append(notifying(notifier, file.name))
    reporter = Reporter(folder) if control.report else None
    try:
        job = partial(night, reporter)
        if in_virtual_time(simulator):
            result = await in_thread(partial(run_in_virtual_time, job), control.ask_to_stop)
        else:
            result = await job()
        title = f"{file.name}: {result.status}"
        notifier.send(title, result.headline(), "failure" if result.exit_status else "success")
        awaited = reporter if control.stop != CANCELLED else None
        if awaited and not await anyio.to_thread.run_sync(awaited.finish):
            control.warnings.append(f"the report was not written: try autotune report {folder}")
    finally:
        with anyio.CancelScope(shield=True):
            if lost := await anyio.to_thread.run_sync(notifier.close, _NOTIFY_DEADLINE_S):
                control.warnings.append(f"{lost} notification(s) could not be delivered")
    return result


def with_operator(control: RunControl, simulator: Simulator | None, count: int) -> RunControl:
    if simulator:
        control.operator = simulator.operator
    if control.operator is None and count:
        raise BadInput(
            f"this plan needs {count} connections made by hand, and nobody is at the terminal"
        )
    return control


def _refuse_used(folder: Path) -> None:
    if any((folder / name).exists() for name in (JOURNAL_FILE, RESULT_FILE)):
        raise BadInput(
            f"{folder} already holds a run. Choose another folder, or carry that run on with: "
            f"autotune resume {folder}"
        )


async def limit_problems(bench: Bench) -> list[str]:
    try:
        return await limits.objections(bench)
    except DeviceError:
        return []  # The interlock looks again before it sets any, and there a fault is got over.


def refuse_problems(problems: Sequence[str]) -> None:
    if problems:
        raise BadInput("\n  ".join(["the bench is not as its file says:", *problems]))


def started(how: str, now: datetime.datetime, changes: Sequence[str] = ()) -> events.Notice:
    accepted = f", accepting that {'; '.join(changes)}" if changes else ""
    return events.Notice(
        kind="started", message=f"{how} at {now:%Y-%m-%d %H:%M}{accepted}", when=now
    )
