"""Reading the detectors, with the checks that no single reading can make of itself."""

import math
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import anyio

from autotune.bench.assembly import Bench
from autotune.bench.power import from_db, to_db
from autotune.control.errors import Rejected
from autotune.control.tasks import together
from autotune.devices import BadReading, Detector
from autotune.interlock.errors import LevelOutOfLimits
from autotune.theory.readings import Series

_FROZEN_AFTER = 3
_MOST_READINGS = 40


class Meters:
    def __init__(self, bench: Bench, level_dbm: Callable[[], float | None]) -> None:
        self._bench, self._file, self._level_dbm = bench, bench.file, level_dbm
        self._all: dict[str, Detector] = {**bench.power_detectors, **bench.null_detectors}
        self._last: dict[str, float] = {}
        self._zeroed_at = -math.inf
        self._null_switch_doubted = False
        self.steady_w: tuple[float, float] | None = None
        """A level of the source's dial, and what detector 4 is to go on reading at it."""

    async def prepare(self) -> None:
        await together(*(detector.prepare() for detector in self._all.values()))
        await self.open_null_switch()
        self._zeroed_at, self.steady_w = -math.inf, None

    async def check_health(self) -> None:
        """Two readings of each: an overloaded or frozen detector raises."""
        for _ in range(2):
            await together(*(self.read_one(name) for name in self._all))

    async def set_frequency(self, frequency_hz: float) -> None:
        await together(*(each.set_frequency(frequency_hz) for each in self._all.values()))

    async def zero_if_due(self) -> None:
        """The RF must be off."""
        if anyio.current_time() - self._zeroed_at > self._file.supervision.zero_every_s:
            await together(*(each.zero() for each in self._bench.power_detectors.values()))
            self._zeroed_at = anyio.current_time()

    async def read_one(self, name: str) -> float:
        """Noise keeps a live detector from giving one number over and over."""
        for _ in range(_FROZEN_AFTER):
            watts = await self._all[name].read_w()
            if watts != self._last.get(name) or not self._file.detector_3.noise_w:
                self._last[name] = watts
                return watts
        raise BadReading(f"{name} is frozen: it keeps reading exactly {watts:.9g} W")

    async def null_w(self) -> float:
        return await self.read_one("null_detector_3")

    async def read(self) -> tuple[float, float | None]:
        """Detectors 3 and 4, over one interval."""
        names = list(self._bench.power_detectors)
        names += ["null_detector_3"] if self._null_switch_doubted else []
        watts = dict(zip(names, await together(*map(self.read_one, names)), strict=True))
        p3, p4 = watts["detector_3"], watts.get("detector_4")
        if self._null_switch_doubted and p3 > 1e-6 + 10 * self._file.detector_3.noise_w:
            if watts["null_detector_3"] > 0.01 * self.at_null_detector(p3):
                raise Rejected("the null detector's switch has not opened")
            self._null_switch_doubted = False
        if p4 is not None and self.steady_w and self.steady_w[0] == self._level_dbm():
            moved_db = to_db(p4 / self.steady_w[1])
            if abs(moved_db) > self._file.supervision.level_limit_db:
                raise LevelOutOfLimits(f"the level at detector 4 moved by {moved_db:+.2f} dB")
        return p3, p4

    async def series(self, count: int, precision: float = math.inf) -> Series:
        """At least `count` readings, and more if detector 3's noise calls for them."""
        pairs = [await self.read()]
        if precision < math.inf:
            noise = self._file.detector_3.noise_w / max(pairs[0][0], 1e-12)
            count = max(count, math.ceil(min((noise / precision) ** 2, _MOST_READINGS)))
        pairs += [await self.read() for _ in range(count - 1)]
        p4_w = tuple(p4 for _, p4 in pairs if p4 is not None)
        if min(p4_w, default=1.0) <= 0:
            raise LevelOutOfLimits("detector 4 reads no power")
        return Series(p3_w=tuple(p3 for p3, _ in pairs), p4_w=p4_w)

    def at_null_detector(self, detector_3_w: float) -> float:
        """What the null detector should read beside such a power, with its switch closed."""
        return detector_3_w * from_db(-self._file.couplers.null_db)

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
        gap_db = to_db(watts / self.at_null_detector(max(detector_3_w, 1e-15)))
        if abs(gap_db) > 10:
            raise Rejected(
                f"the null detector is {gap_db:+.0f} dB from what detector 3 implies: "
                "its switch may not have closed"
            )
        return watts

    async def open_null_switch(self) -> None:
        await self._bench.null_switch.set(False)
        self._null_switch_doubted = True
