"""Taking a biased mount from one resistance and RF level to another, and reading it there."""

import math
from collections.abc import Awaitable, Callable
from statistics import fmean

import numpy as np

from autotune.bench.power import to_db
from autotune.interlock.holding import Holder
from autotune.method.checks import level, nulls
from autotune.method.matching import held_null_w
from autotune.method.station import Station
from autotune.method.values import NullCheck, Tuned
from autotune.record.states import Converged
from autotune.theory.equations import Method, element_reflections
from autotune.theory.readings import Series
from autotune.theory.scale import NEPERS_PER_DB

_USED: dict[Method, tuple[str, ...]] = {
    "eq18": ("w_diff",),
    "sum": ("w1", "w3"),
    "exact": ("w1", "w_diff", "w3"),
}
_RF_SHARE_AT_R1 = 0.4
"""More would let the source's noise shake R1; less would sink the readings in the detector's."""
_ONE_LEVEL_DB = 1.0
"""Two levels that are closer than this show nothing of what changes with power."""
_MORE_THAN_BEFORE = 1.25
"""T_y's tuning, a drifting level and a warming mount can each add 0.3 dB to the element's RF."""
_PRECISION = 2.5e-4
"""Of a power that η depends on: a quarter of the rest of a good bench's uncertainty."""
_OF_CONNECTIONS = 0.25
"""Where connections scatter more, a reading need be no better than this share of that."""
_FOR_CLOSURE = 2.0
"""|w1| and |w3| are half of |w3 − w1|, so twice the share of each is the same error."""
_STRAY_SIGMAS = 3.0
_NEGLIGIBLE = 5e-5
"""A stray wave of this share of a short's, −86 dB, is 0.02 % of |w3 − w1|."""
_SCAN = 0.002
"""Of the resistance. It makes a wave of −60 dB, or more if the null itself is shallower."""
_TURN_DEGREES = 0.5
"""It turns the arm's wave by −41 dB, more than a null may have been left with."""


class MountReader:
    def __init__(self, station: Station, holder: Holder, point: Tuned) -> None:
        self._station, self.holder, self._point = station, holder, point
        self._ohm = point.resistances[1]
        share = _RF_SHARE_AT_R1 * holder.law.power_mw(point.resistances[0]) / point.level.element_mw
        self._two_levels = to_db(share) < -_ONE_LEVEL_DB
        self.low_dbm = round(point.level.dial_dbm + to_db(share) * self._two_levels, 2)
        scatter = 2 * NEPERS_PER_DB * station.file.connections.loss_rms_db
        self._precision = max(_PRECISION, _OF_CONNECTIONS * scatter)
        self._method: Method = "exact"
        self._used: tuple[str, ...] = ()
        self._harmonics = self._leaky = False

    async def go_to(self, ohm: float, *, full: bool) -> None:
        """The RF changes only at R2, where there is room for it either way."""
        interlock, working = self._station.interlock, self._point.level
        dial_dbm = working.dial_dbm if full else self.low_dbm
        if interlock.level_dbm != dial_dbm:
            await self._hold(self._point.resistances[1])
            await interlock.set_rf(dial_dbm, most_mw=_MORE_THAN_BEFORE * working.element_mw)
            if full:
                self._station.meters.steady = level.steady_for(self._station.file, working)
                level.is_restored(self._station.file, self._point, self.holder.rf_mw)
                level.dial_is_reached(interlock.level_dbm, dial_dbm)
                self.holder.expected_rf_mw = max(self.holder.rf_mw, working.element_mw)
        await self._hold(ohm)

    async def read_strays(self) -> tuple[Series, float]:
        """At T_x's null: what detector 3 reads in any case, and what leaks past the null switch."""
        meters, point = self._station.meters, self._point
        background = await self._series(4)
        leakage = await meters.leakage_w() / point.short_at_null_detector_w
        nulls.leakage_is_small(leakage)
        noise_w = self._station.file.detector_3.noise_w / math.sqrt(len(background.p3_w))
        least_w = max(_STRAY_SIGMAS * noise_w, _NEGLIGIBLE / 5 * fmean(point.short.p3_w))
        self._harmonics = abs(fmean(background.p3_w)) > least_w
        self._leaky = leakage > _NEGLIGIBLE**2
        return background, leakage

    async def read_low_background(self) -> Series | None:
        if not (self._two_levels and self._harmonics):
            return None
        await self.go_to(self._point.resistances[1], full=False)
        return await self._series(8)

    def plan_for(self, method: Method) -> Method:
        """Leakage is found from all three levels, and so is a source that has no monitor."""
        needs_closure = self._leaky or self._station.file.detector_4 is None
        self._used = _USED["exact" if needs_closure else method]
        self._method = method
        return method

    async def read(self, name: str, ohm: float, *, full: bool) -> Series | None:
        """A level that η does not depend on is read at the full RF only, and briefly."""
        if not (full or self._is_wanted_low(name)):
            return None
        await self.go_to(ohm, full=full)
        if name not in self._used:
            return await self._series(2)
        precision = self._precision * (1 if name in _USED[self._method] else _FOR_CLOSURE)
        return await self._series(3, precision)

    async def check_null(
        self, state: Converged, reference_w: float, ohm: float, *, last: bool = False
    ) -> NullCheck:
        """Read a null again, and either side of it. The null detector must be switched in."""
        await self._hold(ohm)
        here = await self._null_series()
        depth_db = to_db(fmean(here.p3_w) / reference_w)
        nulls.null_holds(state, self._station.tuning.goals[state.loop], depth_db)
        is_arm, depth = state.loop == "auxiliary", 10 ** (depth_db / 20)
        if not self.holder.adjustable:
            along_db = await self._along_db(state, reference_w) if last and depth > 1e-3 else None
            return NullCheck(depth_db, along_db=along_db)
        if not (is_arm or "w3" in self._used or depth > 5 * _NEGLIGIBLE):
            return NullCheck(depth_db)
        size = depth * (abs(element_reflections(self._point.resistances)[0]) if is_arm else 1.0)
        sides = []
        for way in (1, -1):
            await self._hold(ohm * (1 + way * max(_SCAN, 3 * size)))
            sides.append(await self._null_series())
        await self._hold(ohm)
        return NullCheck(depth_db, (here, sides[0], sides[1]), amps=here.amps)

    def _is_wanted_low(self, name: str) -> bool:
        if not self._two_levels:
            return False
        if name == "w_diff" or self._station.file.detector_4 is None:
            return True
        # The arm is on for |w1|. In |w3|, and in the closure, only harmonics change with power.
        by_arm = name == "w1" and name in _USED[self._method]
        return by_arm or (self._harmonics and name in self._used)

    async def _along_db(self, arm: Converged, reference_w: float) -> float:
        """A bridge cannot scan its resistance. What no turn of the arm takes away lies along w1."""
        positioner = self._station.tuning.positioners["auxiliary"]
        (loss_db, degrees), (low, high) = arm.position, positioner.grid.axes[1].limits
        middle = min(max(degrees, low + 2 * _TURN_DEGREES), high - _TURN_DEGREES)
        turns, powers = (-1, 0, 1), []
        await positioner.move_to((loss_db, middle - 2 * _TURN_DEGREES))  # Takes up the backlash.
        for turn in turns:
            await positioner.move_to((loss_db, middle + turn * _TURN_DEGREES))
            powers.append(await held_null_w(self._station, self.holder) / reference_w)
        a, b, c = np.polyfit(turns, powers, 2).tolist()
        # The analyser's noise hides what is under a hundredth of these powers.
        return to_db(max(c - b * b / (4 * a), 0.01 * max(powers)) if a > 0 else min(powers))

    async def _hold(self, ohm: float) -> None:
        if ohm != self._ohm:
            await self.holder.hold(ohm)
            self._ohm = ohm

    async def _series(self, count: int, precision: float = math.inf) -> Series:
        meters = self._station.meters
        if meters.settling_limit:  # The resistance counts only from the end of the wait.
            await meters.read()
            await meters.settle()
        return await self._logged(lambda: meters.series(count, precision))

    async def _null_series(self) -> Series:
        async def read() -> Series:
            return Series(p3_w=(await self._station.meters.null_w(),))

        await self.holder.settle()
        return await self._logged(read)

    async def _logged(self, read: Callable[[], Awaitable[Series]]) -> Series:
        with self.holder.logging() as held:
            series = await read()
        ohms, rf_mw, amps = zip(*held, strict=True)
        found = {"ohms": ohms, "rf_mw": fmean(rf_mw), "amps": fmean(amps)}
        return series.model_copy(update=found)
