"""The order of `characterise`'s measurements, and what became of each."""

import itertools
import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from statistics import median_high

import numpy as np

from autotune.bench.schema import BenchFile
from autotune.bench.schema.characterised import Characterised
from autotune.commissioning import parts
from autotune.commissioning.characterisation import Characterisation, connections, ending_on
from autotune.commissioning.depth_table import Table
from autotune.control.errors import Rejected
from autotune.control.law import DepthLaw
from autotune.devices import DeviceError
from autotune.inputs.quantities import show_frequency
from autotune.interlock.errors import OutOfLimits
from autotune.interlock.offsets import expected_bias_errors
from autotune.interlock.safe_state import make_safe
from autotune.method.station import ALIGNMENT, Station
from autotune.night.supervision import Supervisor
from autotune.theory.readings import BiasErrors

_ATTEMPTS = 2
_NARROW = 1.6
"""The ratio of a band's ends that no rectangular guide passes. One table serves over that."""
_SPACING = 2.1
"""Of neighbouring frequencies, at the most: 2 to 18 GHz gets four."""


@dataclass
class Survey:
    """What was not reached has neither a result nor a failure."""

    tables: dict[str, Table] = field(default_factory=dict)
    """At the frequency at which the other parts are measured."""
    by_frequency: dict[str, dict[float, Table]] = field(default_factory=dict)
    """In their place, for a tuner that one table does not describe."""
    frequency_hz: float = 0.0
    parts: Characterised = field(default_factory=Characterised)
    bias: BiasErrors | None = None
    failures: dict[str, str] = field(default_factory=dict)
    stopped: str | None = None
    unsafe: Collection[str] = ()

    @property
    def exit_status(self) -> int:
        return 1 if self.unsafe else 3 if self.stopped else int(bool(self.failures))


def usual_frequencies(file: BenchFile) -> list[float]:
    """The middle of a guide's band. A wider band gets its ends too, and each probe its own."""
    low, high = file.guide.band_ghz
    for ends in (tuner.band_ghz for tuner in file.tuners.values() if tuner.band_ghz):
        low, high = max(low, ends[0]), min(high, ends[1])
    crossovers = {
        t.crossover_ghz for t in file.tuners.values() if low < (t.crossover_ghz or 0) <= high
    }
    if high <= _NARROW * low and not crossovers:
        return [(low + high) / 2 * 1e9]
    count = 1 + max(math.ceil(math.log(high / low, _SPACING)), 1)
    between = np.geomspace(low, high, count)[1:-1].round(2).tolist()
    return sorted(ghz * 1e9 for ghz in {low, *between, high})


def requests(file: BenchFile, tuners: Collection[str], whole: bool, frequencies: int = 1) -> int:
    """How often the operator is needed, if nothing has to be done again."""
    if file.changer:
        return 0
    again = 2 * (frequencies - 1) * ("T_x" in tuners)
    return connections(tuners) + again + whole * (2 * parts.RECONNECTIONS_BY_HAND - 1)


class Surveyor:
    def __init__(
        self,
        station: Station,
        supervisor: Supervisor,
        frequencies_hz: Sequence[float],
        survey: Survey,
    ) -> None:
        """The tuners are measured at each frequency, and the other parts at the middle one."""
        self._station, self._supervisor, self._survey = station, supervisor, survey
        self._tuners = {hz: Characterisation(station, supervisor, hz) for hz in frequencies_hz}
        self._frequency_hz = survey.frequency_hz = median_high(frequencies_hz)
        self._parts = parts.Parts(station, self._tuners[self._frequency_hz], self._frequency_hz)
        self._settled: set[str] = set()

    async def run(self, tuners: Collection[str], whole: bool) -> None:
        """In an order that makes few connections. `whole` adds the parts that are no tuner.

        After an interruption it may be run again, and goes on with what it had not finished.
        """
        for connection in (ALIGNMENT, "sliding_short", "matched_load"):
            for name, hz in itertools.product(ending_on(connection, tuners), sorted(self._tuners)):
                label = name if hz == self._frequency_hz else f"{name} at {show_frequency(hz)}"
                await self._attempt(label, partial(self._table, name, hz))
            sound = [name for name in tuners if name not in self._survey.failures]
            for name, stage in self._parts.stages(connection, sound, whole).items():
                await self._attempt(name, stage)

    async def _table(self, name: str, frequency_hz: float) -> None:
        table, survey = await self._tuners[frequency_hz].measure(name), self._survey
        if frequency_hz == self._frequency_hz:
            survey.tables[name], self._parts.laws[name] = table, DepthLaw.from_table(table)
        if len(self._tuners) > 1 or f"{name}.high_probe" in self._station.bench.axes:
            survey.by_frequency.setdefault(name, {})[frequency_hz] = table
        depth_mm, reflection = table[-1]
        self._station.say(f"{name} reaches a reflection of {reflection:.2f}, at {depth_mm:g} mm")

    async def _attempt(self, name: str, stage: parts.Stage) -> None:
        station, supervisor, survey = self._station, self._supervisor, self._survey
        if name in self._settled:
            return
        for _ in range(_ATTEMPTS):
            try:
                await supervisor.bring_up()
                survey.bias = expected_bias_errors(station.bench.bias)
                station.step(f"characterising {name}", None, self._frequency_hz)
                await stage()
                station.stream.vouch()
                await station.rest()
            except (Rejected, OutOfLimits, DeviceError) as error:
                await make_safe(station.bench)
                supervisor.ready, survey.failures[name] = False, str(error)
                supervisor.report(error, None, self._frequency_hz)
            else:
                survey.failures.pop(name, None)
                break
            finally:
                survey.parts = self._parts.found
        self._settled.add(name)
