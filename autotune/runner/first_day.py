"""Trying a bench a part at a time: exercising it, moving one axis, and reading it."""

import contextlib
import datetime
import itertools
from collections.abc import AsyncIterator, Callable, Collection
from dataclasses import dataclass, field
from pathlib import Path

import anyio

from autotune.bench.assembly import Bench
from autotune.bench.schema import BenchFile
from autotune.commissioning import jogging
from autotune.commissioning.exercise import Exercise
from autotune.commissioning.findings import Finding
from autotune.commissioning.inspection import inspect
from autotune.commissioning.readout import Readout, Request, Value
from autotune.control.errors import CheckFailed
from autotune.control.tasks import beside, together
from autotune.devices import DeviceError
from autotune.inputs.errors import BadInput
from autotune.interlock.safe_state import make_safe
from autotune.method.station import Halt, identify
from autotune.runner import locks
from autotune.runner.backends import Simulator, assembled, close_links, opened, visa_links
from autotune.runner.execution import RunControl
from autotune.runner.guardian import guarded
from autotune.runner.runs import refuse_problems
from autotune.runner.tracing import tracing


@dataclass
class Outcome:
    findings: list[Finding] = field(default_factory=list)
    stopped: str | None = None
    """Why it was cut short from outside."""
    failure: str | None = None
    unsafe: list[str] = field(default_factory=list)


async def check(
    file: BenchFile,
    control: RunControl,
    simulator: Simulator | None = None,
    *,
    set_limits: bool = False,
    exercise: bool = False,
    trace: Path | None = None,
) -> Outcome:
    outcome = Outcome()
    with locks.holding_bench(file):
        async with opened(file, simulator) as bench:
            with _traced(bench, trace, control):
                usable, outcome.findings = await inspect(
                    bench, datetime.date.today(), set_limits=set_limits
                )
                if exercise:
                    async with _powered(bench, control, outcome, usable):
                        await Exercise(bench, usable, outcome.findings).run()
    return outcome


async def read(
    file: BenchFile,
    request: Request,
    count: int | None,
    show: Callable[[dict[str, Value], float | None], None],
    control: RunControl,
    simulator: Simulator | None = None,
) -> Outcome:
    """`show` is given each set of readings, and the source's dial if the RF is on."""
    outcome = Outcome()
    with locks.holding_bench(file):
        async with opened(file, simulator) as bench:
            refuse_problems((await identify(bench))[1])
            readout = Readout(bench, request)
            async with _powered(bench, control, outcome, file.instruments):
                await readout.start()
                for _ in itertools.count() if count is None else range(count):
                    # A reader that stalls must not keep Ctrl-C from making the bench safe.
                    shown = (await readout.read(), readout.level_dbm)
                    await anyio.to_thread.run_sync(show, *shown, abandon_on_cancel=True)
            with contextlib.suppress(DeviceError):  # The next program sets it anyway.
                await bench.null_switch.set(False)
    return outcome


async def jog(
    file: BenchFile,
    axis: str,
    position: float | None,
    tell: Callable[[str], None],
    control: RunControl,
) -> Outcome:
    """Of the instruments, only the axis's own controller needs an address."""
    jogging.check_target(file, axis, position)
    controller, present = dict(file.axes())[axis].instrument, locks.real_instruments(file)
    if controller not in present:
        raise BadInput(f"{axis} is on {controller}, which has no address yet. Give it one")
    needed = {controller, file.source.instrument, *jogging.bias_instruments(file)} & set(present)
    outcome, links = Outcome(), visa_links(file)
    with locks.holding_bench(file):
        try:
            bench = assembled(file, links)
            await _connect(bench, sorted(needed))
            jogging.check_target(bench.file, axis, position)  # A tuner has now told its travel.
            async with _stoppable(control, outcome):
                await jogging.make_ready(bench, axis, present, tell)
                try:
                    await jogging.move(bench, axis, position, tell)
                finally:
                    with anyio.CancelScope(shield=True):
                        outcome.unsafe = await _stop(bench, axis)
        finally:
            await close_links(links)
    return outcome


async def _connect(bench: Bench, names: Collection[str]) -> None:
    async def connect(name: str) -> list[str]:
        try:
            await bench.connect(name)
        except DeviceError as error:
            return [f"{bench.describe(name)}: {error}"]
        return []

    if problems := [each for some in await together(*map(connect, names)) for each in some]:
        heading = "nothing was moved. It needs its controller, and RF and bias confirmed off:"
        raise BadInput("\n  ".join([heading, *problems]))


async def _stop(bench: Bench, axis: str) -> list[str]:
    """The controller's other axes may not be wired yet, so they are left alone."""
    doubt = ""
    for _ in range(2):  # The first may only find that the link is out of step.
        try:
            await bench.axes[axis].stop()
        except DeviceError as error:
            doubt = f"{axis} may still be moving: {error}"
        else:
            return []
    return [doubt]


def _traced(
    bench: Bench, path: Path | None, control: RunControl
) -> contextlib.AbstractContextManager[None]:
    if path is None:
        return contextlib.nullcontext()
    return tracing(bench.traffic, path, anyio.current_time(), control.warnings.append)


@contextlib.asynccontextmanager
async def _powered(
    bench: Bench, control: RunControl, outcome: Outcome, among: Collection[str]
) -> AsyncIterator[None]:
    """However the block ends, this program's death included, the bench is made safe."""
    with guarded(bench.file, None, control.notify, control.warnings.append):
        try:
            async with _stoppable(control, outcome):
                yield
        finally:
            outcome.unsafe = await make_safe(bench, among=among)


@contextlib.asynccontextmanager
async def _stoppable(control: RunControl, outcome: Outcome) -> AsyncIterator[None]:
    try:
        async with beside(control.watch):
            yield
    except Halt as halt:
        outcome.stopped = str(halt)
    except (DeviceError, CheckFailed) as error:
        outcome.failure = str(error)
