"""Characterising a bench's tuners."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import anyio

from autotune.bench.assembly import Bench
from autotune.bench.schema import BenchFile
from autotune.commissioning.characterisation import Characterisation, connections, in_order
from autotune.commissioning.depth_table import Table
from autotune.control.errors import Rejected
from autotune.control.tasks import beside
from autotune.devices import DeviceError
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion
from autotune.interlock.errors import OutOfLimits
from autotune.interlock.safe_state import make_safe
from autotune.method.experience import Experience
from autotune.method.station import Halt, Station, identify
from autotune.night.plan import check_band, check_power
from autotune.night.supervision import Supervisor
from autotune.record import events
from autotune.runner import locks
from autotune.runner.backends import Simulator, opened
from autotune.runner.execution import RunControl
from autotune.runner.runs import limit_problems, refuse_problems, with_operator

_ATTEMPTS = 2


@dataclass
class Survey:
    """What became of each tuner. One that was not reached has neither a table nor a failure."""

    tables: dict[str, Table] = field(default_factory=dict)
    failures: dict[str, str] = field(default_factory=dict)
    stopped: str | None = None
    unsafe: Sequence[str] = ()

    @property
    def exit_status(self) -> int:
        return 1 if self.unsafe else 3 if self.stopped else int(bool(self.failures))


async def characterise(
    file: BenchFile,
    names: Sequence[str],
    frequency_hz: float,
    control: RunControl,
    simulator: Simulator | None = None,
) -> Survey:
    """Raises `BadInput` only before anything has moved. With no `names`, every tuner."""
    for name in (name for name in names if name not in file.tuners):
        raise BadInput(f"the bench has no tuner {name!r}. {suggestion(name, file.tuners)}")
    names = in_order(names or file.tuners)
    check_band([frequency_hz], file.guide.band_ghz, "the guide's band")
    check_power(file)
    requests = 0 if file.changer else connections(names)
    with_operator(control, simulator, requests)
    survey = Survey()
    with locks.holding_bench(file):
        async with opened(file, simulator) as bench:
            identities, problems = await identify(bench)
            refuse_problems(problems or await limit_problems(bench))
            station = _station(bench, control)
            if requests:
                message = f"this asks for {requests} connection(s), and more if any goes wrong"
                station.stream.emit(events.Notice(kind="notice", message=message))
            try:
                async with beside(control.watch):
                    await _survey(
                        station, Supervisor(station, identities), names, frequency_hz, survey
                    )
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


async def _survey(
    station: Station,
    supervisor: Supervisor,
    names: Sequence[str],
    frequency_hz: float,
    survey: Survey,
) -> None:
    characterisation = Characterisation(station, supervisor, frequency_hz)
    for name in names:
        for _ in range(_ATTEMPTS):
            try:
                table = survey.tables[name] = await characterisation.measure(name)
            except (Rejected, OutOfLimits, DeviceError) as error:
                await make_safe(station.bench)
                supervisor.ready, survey.failures[name] = False, str(error)
                supervisor.report(error, None, frequency_hz)
            else:
                survey.failures.pop(name, None)
                depth_mm, reflection = table[-1]
                message = f"{name} reaches a reflection of {reflection:.2f}, at {depth_mm:g} mm"
                station.stream.emit(events.Notice(kind="notice", message=message))
                break
