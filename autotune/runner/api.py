"""The Python API. It works under asyncio and under trio."""

import datetime
import os
from collections.abc import Callable, Sequence
from pathlib import Path

from autotune.method.station import Operator
from autotune.night.plan import Plan
from autotune.record import events
from autotune.record.results import Point, Result
from autotune.record.states import read_states
from autotune.runner import resuming, runs
from autotune.runner.backends import Simulator
from autotune.runner.execution import RunControl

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
    control = _control(on_point, operator, notify, report, trace)
    return await runs.begin(where, plan, Path(out), control, saved)


async def resume(
    out: PathLike,
    *,
    simulator: Callable[[str], Simulator] | None = None,
    bench: PathLike | None = None,
    accept_changes: bool = False,
    stop_by: datetime.datetime | datetime.timedelta | None = None,
    on_point: Callable[[Point], None] | None = None,
    operator: Operator | None = None,
    notify: Sequence[str] = (),
    report: bool = True,
    trace: bool = False,
) -> Result:
    """Carry on the run in `out`. A simulated one needs `simulator=Simulation.from_recipe`.

    A changed instrument or bench file is `BadInput`, unless `accept_changes` is set.
    """
    return await resuming.carry_on(
        Path(out),
        _control(on_point, operator, notify, report, trace),
        simulator,
        lambda: resuming.ResumeOptions(Path(bench) if bench else None, accept_changes, stop_by),
    )


def status(out: PathLike) -> Result:
    """The run in `out` as it stands. It never holds up a run that is going on."""
    return runs.look(Path(out))


def _control(
    on_point: Callable[[Point], None] | None,
    operator: Operator | None,
    notify: Sequence[str],
    report: bool,
    trace: bool,
) -> RunControl:
    def listen(at_s: float, event: events.Event) -> None:
        if on_point and isinstance(event, events.PointFinished):
            on_point(event.point)

    return RunControl([listen], operator, notify, report, trace=trace)
