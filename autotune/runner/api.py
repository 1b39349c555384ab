"""The Python API. It works under asyncio and under trio."""

import contextlib
import datetime
import logging
import os
from collections.abc import Awaitable, Callable, Sequence
from functools import partial
from pathlib import Path

import anyio

from autotune.inputs.errors import BadInput
from autotune.method.station import Operator
from autotune.night.plan import Plan
from autotune.record import events
from autotune.record.journal import Journal
from autotune.record.results import Point, Result
from autotune.record.states import read_states
from autotune.runner import looking, resuming, runs, steering
from autotune.runner.backends import Simulator
from autotune.runner.execution import RunControl
from autotune.runner.threads import Switchboard

PathLike = str | os.PathLike[str]


async def run(
    bench: PathLike | Simulator,
    plan: Plan,
    out: PathLike,
    *,
    on_point: Callable[[Point], None] | None = None,
    operator: Operator | None = None,
    notify: Sequence[str] = (),
    states: PathLike | None = None,
    report: bool = True,
    trace: bool = False,
) -> Result:
    """Carry out a plan on a bench file's instruments, or on a `Simulation`, into the folder `out`.

    `on_point` is called with each point once it is on the disk; for a simulation, from another
    thread. `operator(name, request)` is awaited for each connection that must be made by hand.
    `notify` are Apprise URLs. `states` is an earlier run's folder, to start the loops from.
    `trace` keeps every line exchanged with the instruments in `trace.log`.

    Raises `BadInput` before anything has moved. Every later trouble is in the result. Cancelling
    the call makes the bench safe, and leaves a run that can be resumed.
    """
    where = Path(bench) if isinstance(bench, str | os.PathLike) else bench
    saved = (read_states(Path(states)) if states else None) or ()
    control = RunControl(notify=notify, report=report, trace=trace)
    job = partial(runs.begin, where, plan, Path(out), control, saved)
    return await _carry_out(job, control, on_point, operator, simulated=not isinstance(where, Path))


async def resume(
    out: PathLike,
    *,
    simulator: Callable[[str], Simulator] | None = None,
    bench: PathLike | None = None,
    accept_changes: bool = False,
    retry_failed: bool = False,
    stop_by: datetime.datetime | datetime.timedelta | None = None,
    on_point: Callable[[Point], None] | None = None,
    operator: Operator | None = None,
    notify: Sequence[str] = (),
    report: bool = True,
    trace: bool = False,
) -> Result:
    """Carry on the run in `out`. A simulated one needs `simulator=Simulation.from_recipe`.

    A changed instrument or bench file is `BadInput`, unless `accept_changes` is set.
    `retry_failed` measures the failed points again. A run that is paused goes on in its own
    program, and this returns as soon as it has.
    """
    if steering.is_paused(Path(out)):
        if bench or accept_changes or retry_failed or stop_by:
            raise BadInput(steering.PAUSED_AS_IT_IS)
        return await _steer(Path(out), "go-on")
    control = RunControl(notify=notify, report=report, trace=trace)
    options = resuming.ResumeOptions(Path(bench) if bench else None, accept_changes, stop_by)
    job = partial(resuming.carry_on, Path(out), control, simulator, lambda: options, retry_failed)
    return await _carry_out(
        job, control, on_point, operator, simulated=_is_simulated(Path(out), simulator)
    )


def status(out: PathLike) -> Result:
    """The run in `out` as it stands. It never holds up a run that is going on."""
    return looking.look(Path(out))


async def pause(out: PathLike, *, now: bool = False) -> Result:
    """Pause the run in `out` after its present point, or `now`, whichever program is running it.

    Returns the status once it is paused with the bench safe, has ended, or is waiting for an
    operator. `BadInput` if it is not going on.
    """
    return await _steer(Path(out), "pause-now" if now else "pause")


async def stop(out: PathLike, *, now: bool = False) -> Result:
    """Stop the run in `out`, in the same way. It can be resumed."""
    return await _steer(Path(out), "stop-now" if now else "stop")


async def _steer(out: Path, verb: steering.Verb) -> Result:
    for _ in steering.steer(out, verb):
        await anyio.sleep(steering.POLL_S)
    return looking.look(out)


def _is_simulated(out: Path, simulator: object) -> bool:
    if simulator is None:
        return False
    with contextlib.closing(Journal.open(out)) as journal:
        return journal.setup().simulation is not None


async def _carry_out(
    job: Callable[[], Awaitable[Result]],
    control: RunControl,
    on_point: Callable[[Point], None] | None,
    operator: Operator | None,
    *,
    simulated: bool,
) -> Result:
    switchboard = Switchboard()
    # A simulation waits for `on_point`, since its clock would otherwise run far ahead.
    tell = on_point if simulated or on_point is None else switchboard.told(on_point)

    def listen(at_s: float, event: events.Event) -> None:
        if tell and isinstance(event, events.PointFinished):
            tell(event.point)

    control.listeners.append(listen)
    control.operator = operator and switchboard.asked(operator)
    try:
        return await switchboard.run(job, control.ask_to_stop)
    finally:
        for warning in control.warnings:
            logging.getLogger("autotune").warning(warning)
