"""Characterising a bench."""

import datetime
from collections.abc import Awaitable, Callable, Sequence
from functools import partial

import anyio

from autotune.bench.assembly import Bench
from autotune.bench.schema import BenchFile
from autotune.commissioning import survey as surveying
from autotune.commissioning.survey import Survey, Surveyor
from autotune.control.tasks import beside
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion
from autotune.interlock.safe_state import make_safe
from autotune.method.experience import Experience
from autotune.method.station import Halt, Station, identify
from autotune.night.plan import check_band, check_power, check_reach
from autotune.night.supervision import Supervisor
from autotune.record import events
from autotune.runner import locks
from autotune.runner.backends import Simulator, opened
from autotune.runner.clocks import NOT_KEPT_AWAKE, Gap, WallClock
from autotune.runner.execution import RunControl
from autotune.runner.guardian import guarded
from autotune.runner.runs import limit_problems, refuse_problems, with_operator

_WATCH_S = 0.2


async def characterise(
    file: BenchFile,
    names: Sequence[str],
    frequencies_hz: Sequence[float],
    control: RunControl,
    simulator: Simulator | None = None,
) -> Survey:
    """Raises `BadInput` only before anything has moved. With no `names`, the whole bench.

    With no `frequencies_hz`, as many as the band calls for.
    """
    for name in (name for name in names if name not in file.tuners):
        raise BadInput(f"the bench has no tuner {name!r}. {suggestion(name, file.tuners)}")
    names, whole = names or list(file.tuners), not names
    check_band(frequencies_hz, file.guide.band_ghz, "the guide's band")
    check_power(file)
    with_operator(control, simulator, surveying.requests(file, names, whole))
    survey = Survey()
    with locks.holding_bench(file):
        async with opened(file, simulator) as bench:
            identities, problems = await identify(bench)
            refuse_problems(problems or await limit_problems(bench))
            frequencies_hz = frequencies_hz or surveying.usual_frequencies(bench.file)
            check_reach(frequencies_hz, bench.file, tables=False)
            station, clock = _station(bench, control), WallClock(datetime.datetime.now())
            if requests := surveying.requests(file, names, whole, len(frequencies_hz)):
                station.say(f"this asks for {requests} connection(s), and more if any goes wrong")
            supervisor = Supervisor(station, identities)
            surveyor = Surveyor(station, supervisor, frequencies_hz, survey)
            with (
                guarded(file, None, control.notify, control.warnings.append),
                clock.running() as awake,
            ):
                while control.warnings:  # That there is no guardian must not wait for the end.
                    station.say(control.warnings.pop(0))
                if not awake:
                    station.say(NOT_KEPT_AWAKE)
                try:
                    async with beside(control.watch):
                        job = partial(surveyor.run, names, whole)
                        await _through_gaps(job, station, supervisor, clock)
                except Halt as halt:
                    survey.stopped = str(halt)
                except Exception as error:  # A bug must not cost the tables that are finished.
                    survey.stopped = f"an internal error: {error!r}"
                finally:
                    survey.unsafe = await make_safe(
                        bench, file.supervision.reconnect_s, lambda: control.stop is not None
                    )
    return survey


async def _through_gaps(
    job: Callable[[], Awaitable[None]], station: Station, supervisor: Supervisor, clock: WallClock
) -> None:
    """The job is begun again after each, from a bench that is identified and homed afresh."""

    async def watch() -> None:
        while True:
            clock.beat()
            if not station.undisturbed.locked():  # Nothing may move under somebody's hands.
                clock.check()
            await anyio.sleep(_WATCH_S)

    station.stream.vouch = clock.check
    while True:
        try:
            async with beside(watch):
                return await job()
        except Gap as gap:
            await make_safe(station.bench)
            station.say(f"{gap}; what was being measured is begun again")
        clock.forget()
        supervisor.doubt_everything()


def _station(bench: Bench, control: RunControl) -> Station:
    origin = anyio.current_time()
    stream = events.Stream(lambda: anyio.current_time() - origin)
    stream.listeners += control.listeners
    return Station(bench, Experience(bench.file.guide, ()), stream, control.operator)
