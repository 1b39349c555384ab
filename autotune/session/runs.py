"""Beginning a run, resuming one, and looking at one."""

import contextlib
import datetime
import math
import sqlite3
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

import anyio
from pydantic import TypeAdapter

from autotune.bench.assembly import Bench
from autotune.bench.load import parse_bench, read_bench
from autotune.bench.schema import BenchFile
from autotune.inputs.errors import BadInput
from autotune.procedure import schedule
from autotune.procedure.night import TIME_TO_STOP
from autotune.procedure.plan import Plan, checked
from autotune.procedure.safety import make_safe
from autotune.procedure.station import identify
from autotune.record import events
from autotune.record.files import replace_text
from autotune.record.journal import JOURNAL_FILE, RESULT_FILE, Journal, Setup, Superseded
from autotune.record.notify import Notifier
from autotune.record.results import Result
from autotune.record.states import Converged
from autotune.session import locks
from autotune.session.outputs import Reporter, notifying
from autotune.session.sites import Simulator, opened
from autotune.session.sitting import Attendance, Sitting
from autotune.session.virtual_clock import on_virtual_clock

BENCH_COPY = "bench.as-run.toml"

_PLAN = TypeAdapter(Plan)
_NOTIFY_DEADLINE_S = 10.0

StopBy = datetime.datetime | datetime.timedelta | None


def load(bench: Path | Simulator) -> tuple[str, BenchFile]:
    if isinstance(bench, Path):
        text = read_bench(bench)
        return text, parse_bench(text, str(bench))
    text = bench.bench_text()
    return text, parse_bench(text, "the simulated bench")


async def begin(
    where: Path | Simulator,
    plan: Plan,
    folder: Path,
    attendance: Attendance,
    states: Sequence[Converged] = (),
) -> Result:
    """Raises `BadInput` only before anything has moved."""
    text, file = load(where)
    simulator = None if isinstance(where, Path) else where
    plan, now = checked(plan, file), _now()
    plan = replace(plan, stop_by=_deadline(plan.stop_by, now))
    _refuse_used(folder)
    attendance = attended(attendance, simulator, schedule.requests(plan, file))

    async def sit(reporter: Reporter | None) -> Result:
        async with opened(file, simulator) as bench:
            identities, problems = await identify(bench)
            refuse_problems(problems)
            setup = Setup(
                version=version("engen-autotune"),
                started_at=now,
                simulated=file.simulated,
                bench=text,
                bench_path=str(where.resolve()) if isinstance(where, Path) else None,
                simulation=simulator.recipe() if simulator else None,
                plan=_PLAN.dump_json(plan).decode(),
                points_planned=plan.points,
                identities=identities,
            )
            try:
                folder.mkdir(parents=True, exist_ok=True)
                held.enter_context(locks.holding_folder(folder))
                _refuse_used(folder)
                replace_text(folder / BENCH_COPY, [text])
                journal = held.enter_context(contextlib.closing(Journal.create(folder, setup)))
            except (OSError, sqlite3.Error) as error:
                raise BadInput(f"cannot write a run into {folder}: {error}") from error
            sitting = Sitting(bench, journal, plan, attendance, states, reporter)
            return await sitting.run(_started("began", now), _left_s(plan.stop_by, now))

    with contextlib.ExitStack() as held:
        held.enter_context(locks.holding_bench(file))
        return await _attend(sit, folder, file, simulator, attendance)


async def carry_on(
    folder: Path,
    attendance: Attendance,
    simulators: Callable[[str], Simulator] | None,
    *,
    bench_path: Path | None = None,
    accept_changes: bool = False,
    stop_by: StopBy = None,
) -> Result:
    Journal.open(folder).close()  # What is no good journal is refused before a lock is made.
    with (
        locks.holding_folder(folder),
        contextlib.closing(Journal.open(folder, write=True)) as journal,
    ):
        setup, summary = journal.setup(), journal.summary()
        if summary.status == "complete" and not summary.unsafe:
            journal.write_result()
            return journal.result()
        simulator = None
        if setup.simulation:
            if simulators is None:
                raise BadInput("this run is simulated: pass simulator=Simulation.from_recipe")
            simulator = simulators(setup.simulation)
        text, file, changes = _bench_now(setup, bench_path, accept_changes)
        plan = checked(_PLAN.validate_json(setup.plan), file)
        elapsed_s = journal.bench_seconds()
        now = setup.started_at + datetime.timedelta(seconds=elapsed_s) if simulator else _now()
        left_s = _left_s(_deadline(stop_by, now) or plan.stop_by, now)
        if stop_by is None and (summary.reason == TIME_TO_STOP or left_s <= 0):
            left_s = math.inf

        async def sit(reporter: Reporter | None) -> Result:
            async with opened(file, simulator, elapsed_s) as bench:
                identities = await _secure(bench)
                attended(attendance, simulator, schedule.requests(plan, file))
                changes.extend(
                    f"{name} was {setup.identities.get(name, 'not there')} and is now {identity}"
                    for name, identity in identities.items()
                    if identity != setup.identities.get(name)
                )
                if changes and not accept_changes:
                    raise BadInput(
                        f"{'; '.join(changes)}. The bench is safe, and nothing has moved. Go on "
                        f"with --accept-changes, or with the file as it was: "
                        f"--bench {folder / BENCH_COPY}"
                    )
                if changes:
                    old = Superseded(
                        until_s=elapsed_s, bench=setup.bench, identities=setup.identities
                    )
                    update = {
                        "bench": text,
                        "identities": identities,
                        "earlier": (*setup.earlier, old),
                    }
                    if bench_path:
                        update["bench_path"] = str(bench_path.resolve())
                    journal.set_setup(setup.model_copy(update=update))
                    replace_text(folder / BENCH_COPY, [text])
                sitting = Sitting(bench, journal, plan, attendance, (), reporter)
                return await sitting.run(_started("resumed", now, changes), left_s)

        with locks.holding_bench(file):
            return await _attend(sit, folder, file, simulator, attendance)


def look(folder: Path) -> Result:
    """As the journal has it now. Works during a run and after a crash."""
    was_held = locks.is_held(folder) if (folder / JOURNAL_FILE).is_file() else False
    with contextlib.closing(Journal.open(folder)) as journal:
        result = journal.result()
    if result.status == "running" and not was_held and not locks.is_held(folder):
        reason = "its program died, and the RF and bias may still be on"
        return result.model_copy(update={"status": "interrupted", "reason": reason})
    return result


async def _attend(
    sit: Callable[[Reporter | None], Awaitable[Result]],
    folder: Path,
    file: BenchFile,
    simulator: Simulator | None,
    attendance: Attendance,
) -> Result:
    """Sit on the right clock, and afterwards do what can wait until the bench is safe."""
    notifier = Notifier(attendance.notify)
    attendance.listeners.append(notifying(notifier, file.name))
    reporter = Reporter(folder) if attendance.report else None
    try:
        job = partial(sit, reporter)
        result = await (on_virtual_clock(job, attendance.ask_to_stop) if simulator else job())
        title = f"{file.name}: {result.status}"
        notifier.send(title, result.headline(), "failure" if result.exit_status else "success")
        if reporter and not await anyio.to_thread.run_sync(reporter.finish):
            attendance.warnings.append(f"the report was not written: try autotune report {folder}")
    finally:
        with anyio.CancelScope(shield=True):
            if lost := await anyio.to_thread.run_sync(notifier.close, _NOTIFY_DEADLINE_S):
                attendance.warnings.append(f"{lost} notification(s) could not be delivered")
    return result


async def _secure(bench: Bench) -> dict[str, str]:
    """The RF and bias may still be on, so whatever can be reached is made safe before all else."""
    identities, problems = await identify(bench)
    unsafe = [f"NOT CONFIRMED SAFE: {doubt}" for doubt in await make_safe(bench)]
    refuse_problems(problems + unsafe)
    return identities


def _bench_now(
    setup: Setup, given: Path | None, accept_changes: bool
) -> tuple[str, BenchFile, list[str]]:
    """The bench file to go on with, and how the one on the disk differs from the run's own."""
    kept = parse_bench(setup.bench, "the journal's bench file")
    if given and setup.simulation:
        raise BadInput("a run with --sim has no bench file to replace")
    path = given or (Path(setup.bench_path) if setup.bench_path else None)
    if path is None or not (given or path.exists()):
        return setup.bench, kept, []
    try:
        text, file = load(path)
    except BadInput:
        if given or accept_changes:
            raise
        return setup.bench, kept, [f"{path} has changed, and no longer reads as a bench file"]
    keys = ", ".join(key for key, value in file if value != getattr(kept, key))
    changes = [f"{path} has changed ({keys})"] if keys else []
    return (text, file, changes) if changes and accept_changes else (setup.bench, kept, changes)


def attended(attendance: Attendance, simulator: Simulator | None, count: int) -> Attendance:
    if simulator:
        attendance.operator = simulator.operator
    if attendance.operator is None and count:
        raise BadInput(
            f"this plan needs {count} connections made by hand, and nobody is at the terminal"
        )
    return attendance


def _refuse_used(folder: Path) -> None:
    if any((folder / name).exists() for name in (JOURNAL_FILE, RESULT_FILE)):
        raise BadInput(
            f"{folder} already holds a run. Choose another folder, or carry that run on with: "
            f"autotune resume {folder}"
        )


def refuse_problems(problems: Sequence[str]) -> None:
    if problems:
        raise BadInput("\n  ".join(["the bench is not as its file says:", *problems]))


def _started(how: str, now: datetime.datetime, changes: Sequence[str] = ()) -> events.Notice:
    accepted = f", accepting that {'; '.join(changes)}" if changes else ""
    return events.Notice(
        kind="started", message=f"{how} at {now:%Y-%m-%d %H:%M}{accepted}", when=now
    )


def _now() -> datetime.datetime:
    return datetime.datetime.now().astimezone()


def _deadline(stop_by: StopBy, now: datetime.datetime) -> datetime.datetime | None:
    if stop_by is None:
        return None
    when = now + stop_by if isinstance(stop_by, datetime.timedelta) else stop_by.astimezone()
    if when <= now:
        raise BadInput(f"the time to stop by, {when:%Y-%m-%d %H:%M}, has already passed")
    return when


def _left_s(stop_by: StopBy, now: datetime.datetime) -> float:
    return (stop_by - now).total_seconds() if isinstance(stop_by, datetime.datetime) else math.inf
