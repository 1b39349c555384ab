"""Reading the detectors, with the checks that no single reading can make of itself."""

import cmath
import math
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from statistics import fmean

import anyio

from autotune.bench.assembly import Bench
from autotune.bench.power import from_db, noise_share
from autotune.control.tasks import together
from autotune.devices import BadReading, CoherentDetector, Detector
from autotune.interlock.interlock import Interlock
from autotune.method.checks import level, nulls
from autotune.method.settling import Settling
from autotune.theory.readings import Series

_FROZEN_AFTER = 3
_MOST_READINGS = 40
"""12 s of them. In a longer series the bench drifts by more than is gained."""
SETTLED = 2e-4
"""Of a power: what may be left of a detector's tail. It is 0.01 % of η."""
_OF_NOISE, _LEAST_W = 0.25, 1e-9
"""Near zero, a tail is waited for until it is lost in the mean of a series."""
_WORTH_WAITING_S = 0.1
"""A reading itself takes longer."""
_TAIL_SIGMAS, _TAIL_READINGS = 4.0, 8
"""A tail must stand so far out of the noise, and is then followed for so many readings."""


class Meters:
    def __init__(self, bench: Bench, interlock: Callable[[], Interlock]) -> None:
        """The interlock reads through these meters, and so is made after them."""
        self._bench, self._file, self._interlock = bench, bench.file, interlock
        self._all: dict[str, Detector] = {**bench.power_detectors, **bench.null_detectors}
        self._null = "null_detector_3" if bench.file.null_detector_3 else "detector_3"
        self._coherent = {n: d for n, d in self._all.items() if isinstance(d, CoherentDetector)}
        self._phases: dict[str, float] = {}
        self._last: dict[str, float] = {}
        self.settling = {name: Settling() for name in bench.power_detectors}
        self._zeroed_at = -math.inf
        self._null_switch_doubted = False
        self.knows_settling = False
        self.steady: level.Steady | None = None
        """What detector 4 is to go on reading."""

    async def prepare(self) -> None:
        await together(*(detector.prepare() for detector in self._all.values()))
        await self.open_null_switch()
        self._zeroed_at, self.steady = -math.inf, None

    async def check_health(self) -> None:
        """Two readings of each: an overloaded or frozen detector raises."""
        for _ in range(2):
            await self._read_together(list(self._all))

    async def set_frequency(self, frequency_hz: float) -> None:
        await together(*(each.set_frequency(frequency_hz) for each in self._all.values()))

    async def zero_if_due(self) -> None:
        """The RF must be off."""
        if anyio.current_time() - self._zeroed_at > self._file.supervision.zero_every_s:
            await self.settle()
            await together(*(each.zero() for each in self._bench.power_detectors.values()))
            self._zeroed_at = anyio.current_time()

    # Readings.

    async def read_one(self, name: str) -> float:
        return (await self._read_together([name]))[0]

    async def _read_together(self, names: list[str]) -> list[float]:
        """If one reply is spoilt all are read again, so that they still cover one interval."""
        return await self._bench.rereader.read(
            lambda: together(*map(self._read_live, names)), *(self._all[name] for name in names)
        )

    async def _read_live(self, name: str) -> float:
        """Noise keeps a live detector from giving one number over and over."""
        for _ in range(_FROZEN_AFTER):
            watts = await self._read_w(name)
            if watts != self._last.get(name) or not self._file.detector_3.noise_w:
                self._last[name] = watts
                return watts
        raise BadReading(f"{name} is frozen: it keeps reading exactly {watts:.9g} W")

    async def _read_w(self, name: str) -> float:
        if name not in self._coherent:
            return await self._all[name].read_w()
        size, self._phases[name] = cmath.polar(await self._coherent[name].read_wave())
        return float(f"{size**2:.12g}")  # Or turning a frozen wave would make it seem alive.

    def phase(self, name: str | None = None) -> float:
        """Of a detector's last reading, by default the null detector's. Zero if it has none."""
        return self._phases.get(name or self._null, 0.0)

    async def null_w(self) -> float:
        return await self.read_one(self._null)

    async def leakage_w(self) -> float:
        """What reaches the null detector past its open switch, and so does not reach detector 3."""
        return max(await self.null_w(), 0.0) if self._file.null_detector_3 else 0.0

    async def read(self) -> tuple[float, float | None]:
        """Detectors 3 and 4, over one interval."""
        interlock, began = self._interlock(), anyio.current_time()
        names = [*self.settling, *["null_detector_3"] * self._null_switch_doubted]
        watts = dict(zip(names, await self._read_together(names), strict=True))
        p3, p4 = watts["detector_3"], watts.get("detector_4")
        if interlock.level_dbm is None:
            return p3, p4
        interlock.guard(p3, p4)
        await self._bench.confirm_tuners()
        for name, settling in self.settling.items():
            settling.moved_to(watts[name], began)
        short_w = interlock.expected_w(interlock.budget.short)
        if "null_detector_3" in watts and nulls.can_judge_switch(p3, short_w, self._noise_w()):
            nulls.null_switch_is_open(watts["null_detector_3"], self.at_null_detector(p3))
            self._null_switch_doubted = False
        if p4 is not None and self.steady:
            level.is_steady(self.steady, interlock.level_dbm, p4)
        return p3, p4

    async def series(self, count: int, precision: float = math.inf) -> Series:
        """At least `count` settled readings, and more if detector 3's noise calls for them."""
        pairs = [await self.read()]
        if await self.settle():
            pairs = [await self.read()]
        if precision < math.inf:
            noise = self._noise_w() / max(pairs[0][0], 1e-12)
            noise = math.hypot(noise, noise_share(self._file))
            count = max(count, math.ceil(min((noise / precision) ** 2, _MOST_READINGS)))
        pairs += [await self.read() for _ in range(count - 1)]
        return as_series(pairs)

    # The detectors' tails.

    def level_changed(self, factor: float) -> None:
        for settling in self.settling.values():
            settling.scaled(factor, anyio.current_time())

    async def settle(self) -> bool:
        """Wait out the tails of every step so far. Returns whether there was any need."""
        if wait_s := self.unsettled_s():
            await anyio.sleep(wait_s)
        return wait_s > 0

    def unsettled_s(self) -> float:
        now, lit = anyio.current_time(), self._interlock().level_dbm is not None
        waits_s = []
        for name, settling in self.settling.items():
            tolerance_w = SETTLED * self._last.get(name, 0.0) * lit
            tolerance_w = max(tolerance_w, _OF_NOISE * self._noise_w(name), _LEAST_W)
            waits_s.append(settling.wait_s(tolerance_w, now))
        return max(waits_s) if max(waits_s) > _WORTH_WAITING_S else 0.0

    @property
    def settling_limit(self) -> float:
        return min(max(each.share for each in self.settling.values()), SETTLED)

    async def learn_settling(self, before: Series) -> None:
        """Just after the RF has gone off from the levels in `before`."""
        off_at, names = anyio.current_time(), list(self.settling)
        steps_w = dict(zip(names, (before.p3_w, before.p4_w), strict=False))
        tails: dict[str, list[tuple[float, float]]] = {name: [] for name in names}

        def shows(name: str) -> bool:
            least_w = _TAIL_SIGMAS * self._noise_w(name) / math.sqrt(len(tails[name]))
            least_w = max(least_w, SETTLED * fmean(steps_w[name]) / 2)
            return abs(fmean(watts for _, watts in tails[name])) > least_w

        for count in range(1, _TAIL_READINGS + 1):
            began, pair = anyio.current_time(), await self.read()
            for name, watts in zip(names, pair, strict=False):
                tails[name].append(((began + anyio.current_time()) / 2 - off_at, watts or 0.0))
            if count == 2 and not (names := [name for name in names if shows(name)] and names):
                break
        for name in filter(shows, names):
            self.settling[name].learn(fmean(steps_w[name]), tails[name], self._noise_w(name))
        self.knows_settling = True

    # The null detector.

    def at_null_detector(self, detector_3_w: float) -> float:
        """What the null detector should read beside such a power, with its switch closed."""
        return detector_3_w * from_db(-self._file.couplers.null_db * (self._null != "detector_3"))

    @asynccontextmanager
    async def null_detector(self) -> AsyncIterator[None]:
        """Switched in only for nulling, since its match disturbs everything else."""
        self._null_switch_doubted = False
        await self._bench.null_switch.set(True)
        yield
        await self.open_null_switch()

    async def live_null_w(self, detector_3_w: float) -> float:
        """A reading of the null detector that has to agree with one of detector 3."""
        watts = await self.null_w()
        nulls.null_switch_is_closed(watts, self.at_null_detector(max(detector_3_w, 1e-15)))
        return watts

    async def open_null_switch(self) -> None:
        await self._bench.null_switch.set(False)
        self._null_switch_doubted = self._null != "detector_3"

    def _noise_w(self, name: str = "detector_3") -> float:
        noise_w: float = getattr(self._file, name).noise_w
        return noise_w


def as_series(pairs: list[tuple[float, float | None]]) -> Series:
    p4_w = tuple(p4 for _, p4 in pairs if p4 is not None)
    level.monitor_is_lit(p4_w)
    return Series(p3_w=tuple(p3 for p3, _ in pairs), p4_w=p4_w)
