"""Carrying on a run that was stopped, or whose program died."""

import contextlib
import datetime
import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from autotune.bench.assembly import Bench
from autotune.bench.load import parse_bench
from autotune.bench.schema import BenchFile
from autotune.inputs.errors import BadInput
from autotune.interlock.safe_state import make_safe
from autotune.method.station import identify
from autotune.night import schedule
from autotune.night.plan import Plan, check_reach, checked
from autotune.night.sequence import TIME_TO_STOP
from autotune.record.files import replace_text
from autotune.record.journal import RESULT_FILE, Journal, Setup, Superseded
from autotune.record.results import Result
from autotune.runner import locks, runs, steering
from autotune.runner.backends import Simulator, in_virtual_time, opened
from autotune.runner.execution import DISK_ERRORS, Execution, RunControl
from autotune.runner.outputs import Reporter

_UNSAFE = "NOT CONFIRMED SAFE"


@dataclass(frozen=True)
class ResumeOptions:
    """What the user asks to be different from here on."""

    bench_path: Path | None = None
    accept_changes: bool = False
    stop_by: datetime.datetime | datetime.timedelta | None = None


async def carry_on(
    folder: Path,
    control: RunControl,
    simulators: Callable[[str], Simulator] | None,
    options: Callable[[], ResumeOptions],
    retry_failed: bool = False,
) -> Result:
    """`options` is called only once the bench is safe, since a mistake in them ends the program."""
    Journal.open(folder).close()  # What is no good journal is refused before a lock is made.
    with (
        steering.taking_over(folder),
        contextlib.closing(Journal.open(folder, write=True)) as journal,
    ):
        setup, summary = journal.setup(), journal.summary()
        if retry_failed and not journal.has_failures():
            control.warnings.append("no mount's point has failed, so none is measured again")
            retry_failed = False
        if retry_failed and "by_hand" in json.loads(setup.plan):
            raise BadInput(f"the readings in {folder} were taken by hand, and cannot be retried")
        if summary.status == "complete" and not summary.unsafe and not retry_failed:
            with _warning(control, RESULT_FILE):
                journal.write_result()
            return journal.result()
        if setup.simulation:
            if simulators is None:
                raise BadInput("this run is simulated: pass simulator=Simulation.from_recipe")
            return await _go_on(
                journal, control, simulators(setup.simulation), options(), retry_failed
            )

        kept, doubts = _kept(setup), []
        if summary.status == "running" or summary.unsafe:
            with locks.holding_bench(kept):
                async with opened(kept) as bench:
                    await identify(bench)
                    doubts = await _doubts(bench)
        try:
            return await _go_on(journal, control, None, options(), retry_failed)
        except BadInput as error:
            unsaid = [doubt for doubt in doubts if _UNSAFE not in str(error)]
            raise BadInput("\n  ".join([str(error), *unsaid])) from error


@contextlib.contextmanager
def _warning(control: RunControl, name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        control.warnings.append(f"{name} is not up to date: {error}")


async def _doubts(bench: Bench) -> list[str]:
    return [f"{_UNSAFE}: {doubt}" for doubt in await make_safe(bench)]


async def _go_on(
    journal: Journal,
    control: RunControl,
    simulator: Simulator | None,
    options: ResumeOptions,
    retry_failed: bool,
) -> Result:
    setup, folder, elapsed_s = journal.setup(), journal.folder, journal.bench_seconds()
    text, file, changes = _bench_now(setup, options)
    before = journal.summary()
    how = "resumed to retry the failed points" if retry_failed else "resumed"
    if before.status == "running":
        how = f"{before.reason or 'its program died'}; {how}"
    now = datetime.datetime.now().astimezone()
    if in_virtual_time(simulator):
        now = setup.started_at + datetime.timedelta(seconds=elapsed_s)
    plan = _plan_now(journal, file, options, now)

    async def night(reporter: Reporter | None) -> Result:
        async with opened(file, simulator, elapsed_s) as bench:
            identities, problems = await identify(bench)
            runs.refuse_problems(problems + await _doubts(bench))
            runs.refuse_problems(await runs.limit_problems(bench))
            check_reach(plan.frequencies_hz, bench.file)
            runs.with_operator(control, simulator, schedule.requests(plan, file))
            changes.extend(
                f"{name} was {setup.identities.get(name, 'not there')} and is now {identity}"
                for name, identity in identities.items()
                if identity != setup.identities.get(name)
            )
            if changes and not options.accept_changes:
                raise BadInput(
                    f"{'; '.join(changes)}. The bench is safe, and nothing has moved. Go on with "
                    f"--accept-changes, or with the file as it was: "
                    f"--bench {folder / runs.BENCH_COPY}. Good points keep the figures that they "
                    "were taken under: if those were wrong, begin a new run"
                )
            update: dict[str, object] = {"plan": runs.PLAN.dump_json(plan).decode()}
            if changes:
                old = Superseded(until_s=elapsed_s, bench=setup.bench, identities=setup.identities)
                update |= {
                    "bench": text,
                    "identities": identities,
                    "simulated": setup.simulated or file.simulated,
                    "earlier": (*setup.earlier, old),
                }
            if options.bench_path:
                update["bench_path"] = str(options.bench_path.resolve())
            try:
                journal.set_setup(setup.model_copy(update=update))
                if retry_failed:
                    journal.retry_failed()
            except DISK_ERRORS as error:
                raise BadInput(f"cannot write into {folder}: {error}") from error
            with _warning(control, runs.BENCH_COPY):
                replace_text(folder / runs.BENCH_COPY, [text])
            greeting = runs.started(how, now, changes)
            return await Execution(bench, journal, plan, control, (), reporter, greeting).run()

    with locks.holding_bench(file):
        return await runs.execute(night, folder, file, simulator, control)


def _plan_now(
    journal: Journal, file: BenchFile, options: ResumeOptions, now: datetime.datetime
) -> Plan:
    """A time to stop by that has done its work, or has passed, is dropped."""
    plan = checked(runs.PLAN.validate_json(journal.setup().plan), file)
    if options.stop_by or journal.summary().reason == TIME_TO_STOP or plan.seconds_left(now) <= 0:
        return replace(plan, stop_by=options.stop_by).beginning(now)
    return plan


def _kept(setup: Setup) -> BenchFile:
    return parse_bench(setup.bench, "the journal's bench file")


def _bench_now(setup: Setup, options: ResumeOptions) -> tuple[str, BenchFile, list[str]]:
    """The bench file to go on with, and how the one on the disk differs from the run's own."""
    kept, given, accept_changes = _kept(setup), options.bench_path, options.accept_changes
    if given and setup.simulation:
        raise BadInput("a run with --sim has no bench file to replace")
    path = given or (Path(setup.bench_path) if setup.bench_path else None)
    if path is None or not (given or path.exists()):
        return setup.bench, kept, []
    try:
        text, file = runs.load(path, kept)
    except BadInput:
        if given or accept_changes:
            raise
        return setup.bench, kept, [f"{path} has changed, and no longer reads as a bench file"]
    keys = ", ".join(key for key, value in file if value != getattr(kept, key))
    changes = [f"{path} has changed ({keys})"] if keys else []
    return (text, file, changes) if changes and accept_changes else (setup.bench, kept, changes)
