"""Characterising a bench."""

from collections.abc import Sequence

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
from autotune.runner.execution import RunControl
from autotune.runner.runs import limit_problems, refuse_problems, with_operator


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
            station = _station(bench, control)
            if requests := surveying.requests(file, names, whole, len(frequencies_hz)):
                message = f"this asks for {requests} connection(s), and more if any goes wrong"
                station.stream.emit(events.Notice(kind="notice", message=message))
            try:
                async with beside(control.watch):
                    supervisor = Supervisor(station, identities)
                    await Surveyor(station, supervisor, frequencies_hz, survey).run(names, whole)
            except Halt as halt:
                survey.stopped = str(halt)
            except Exception as error:  # A bug must not cost the tables that are finished.
                survey.stopped = f"an internal error: {error!r}"
            finally:
                survey.unsafe = await make_safe(
                    bench, file.supervision.reconnect_s, lambda: control.stop is not None
                )
    return survey


def _station(bench: Bench, control: RunControl) -> Station:
    origin = anyio.current_time()
    stream = events.Stream(lambda: anyio.current_time() - origin)
    stream.listeners += control.listeners
    return Station(bench, Experience(bench.file.guide, ()), stream, control.operator)
