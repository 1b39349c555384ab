"""The order of `characterise`'s measurements, and what became of each."""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import partial

from autotune.bench.characterised import Characterised
from autotune.bench.schema import BenchFile
from autotune.commissioning import parts
from autotune.commissioning.characterisation import Characterisation, connections, ending_on
from autotune.commissioning.depth_table import Table
from autotune.control.errors import Rejected
from autotune.control.law import DepthLaw
from autotune.devices import DeviceError
from autotune.interlock.errors import OutOfLimits
from autotune.interlock.safe_state import make_safe
from autotune.method.station import ALIGNMENT, Station
from autotune.night.supervision import Supervisor
from autotune.theory.readings import BiasErrors

_ATTEMPTS = 2


@dataclass
class Survey:
    """What was not reached has neither a result nor a failure."""

    tables: dict[str, Table] = field(default_factory=dict)
    parts: Characterised = field(default_factory=Characterised)
    bias: BiasErrors | None = None
    failures: dict[str, str] = field(default_factory=dict)
    stopped: str | None = None
    unsafe: Collection[str] = ()

    @property
    def exit_status(self) -> int:
        return 1 if self.unsafe else 3 if self.stopped else int(bool(self.failures))


def requests(file: BenchFile, tuners: Collection[str], whole: bool) -> int:
    """How often the operator is needed, if nothing has to be done again."""
    return (
        0 if file.changer else connections(tuners) + whole * (2 * parts.RECONNECTIONS_BY_HAND - 1)
    )


class Surveyor:
    def __init__(
        self, station: Station, supervisor: Supervisor, frequency_hz: float, survey: Survey
    ) -> None:
        self._station, self._supervisor, self._survey = station, supervisor, survey
        self._frequency_hz = frequency_hz
        self._tuners = Characterisation(station, supervisor, frequency_hz)
        self._parts = parts.Parts(station, self._tuners, frequency_hz)

    async def run(self, tuners: Collection[str], whole: bool) -> None:
        """In an order that makes no connection twice. `whole` adds the parts that are no tuner."""
        for connection in (ALIGNMENT, "sliding_short", "matched_load"):
            for name in ending_on(connection, tuners):
                await self._attempt(name, partial(self._table, name))
            sound = [name for name in tuners if name not in self._survey.failures]
            for name, stage in self._parts.stages(connection, sound, whole).items():
                await self._attempt(name, stage)

    async def _table(self, name: str) -> None:
        table = self._survey.tables[name] = await self._tuners.measure(name)
        self._parts.laws[name] = DepthLaw.from_table(table)
        depth_mm, reflection = table[-1]
        self._station.say(f"{name} reaches a reflection of {reflection:.2f}, at {depth_mm:g} mm")

    async def _attempt(self, name: str, stage: parts.Stage) -> None:
        station, supervisor, survey = self._station, self._supervisor, self._survey
        for _ in range(_ATTEMPTS):
            try:
                await supervisor.bring_up()
                survey.bias = station.interlock.expected_bias_errors()
                station.step(f"characterising {name}", None, self._frequency_hz)
                await stage()
                await station.rest()
            except (Rejected, OutOfLimits, DeviceError) as error:
                await make_safe(station.bench)
                supervisor.ready, survey.failures[name] = False, str(error)
                supervisor.report(error, None, self._frequency_hz)
            else:
                survey.failures.pop(name, None)
                return
            finally:
                survey.parts = self._parts.found
