"""Questions put to the bench outside a measurement, at an RF level that is safe in any case."""

import math
from statistics import fmean

from autotune.bench.power import to_db
from autotune.devices import Switch
from autotune.interlock.levels import off_budget
from autotune.method.station import Station

_READINGS, _PRECISION = 2, 0.005
"""0.02 dB, a fifth of what the level must be steady to."""
_HOMED_DB = 0.3
"""With the tuners home, mismatch pulls the level a little."""
_OPERATIONS = 4
"""A switch that misses so many in a row is not going to free itself."""
_CHANGE_DB = 3.0
"""Into a load, the open arm gives ten times what the couplers leak, and a short more. The null
switch makes 60 dB."""
_MORE_THAN_ARM = 3.0
"""A short gives six times the arm's power, and the arm with a poor load twice."""
_DARK = 0.01
"""Of a short's power. Two readings of less may differ by noise alone."""


async def level_db(station: Station, frequency_hz: float) -> float:
    """The source against the power budget, 20 dB down into the matched load. Leaves the RF off."""
    interlock, budget, arm = station.interlock, station.budget, station.open_arm()
    await station.set_up("matched_load", frequency_hz, {"auxiliary": arm})
    await station.bench.auxiliary_switch.set(station.file.detector_4 is None)
    try:
        await interlock.start_rf()
        series = await station.meters.series(
            _READINGS, math.inf if station.file.detector_4 else _PRECISION
        )
        if series.p4_w:
            name, slack_db = "detector 4", 0.0
            error_db = to_db(fmean(series.p4_w) / interlock.expected_w(budget.detector_4))
        else:
            name, slack_db = "detector 3", _HOMED_DB
            error_db = to_db(fmean(series.p3_w) / interlock.expected_w(budget.auxiliary - arm[0]))
    finally:
        await interlock.rf_off()
    if abs(error_db) > station.file.supervision.budget_limit_db + slack_db:
        raise off_budget(name, error_db)
    return error_db


async def stuck_switch(station: Station, frequency_hz: float) -> str | None:
    """Which RF switch, or the changer, makes no difference, if any. The tuners must be home."""
    bench, meters = station.bench, station.meters
    station.step("trying the switches", None, frequency_hz)
    await station.set_up("matched_load", frequency_hz, {"auxiliary": station.open_arm()})
    await station.interlock.start_rf()

    async def follows(switch: Switch, detector: str) -> bool:
        for _ in range(_OPERATIONS):
            powers = []
            for closed in (False, True):
                await switch.set(closed)
                powers.append(await meters.read_one(detector))
            if _rises(*powers):
                return True
        return False

    arm_w = station.interlock.expected_w(station.budget.auxiliary - station.open_arm()[0])
    stuck = None
    if await meters.read_one("detector_3") > _MORE_THAN_ARM * arm_w:
        pass  # No load is there, and beside such a wave a sound switch may make little difference.
    elif not await follows(bench.auxiliary_switch, "detector_3"):
        stuck = "the auxiliary arm's switch"
    elif station.file.switches.null and not await follows(bench.null_switch, "null_detector_3"):
        stuck = "the null detector's switch"
    await station.rest()
    return stuck or (None if await _changer_follows(station, frequency_hz) else "the changer")


async def _changer_follows(station: Station, frequency_hz: float) -> bool:
    for _ in range(_OPERATIONS):
        powers = []
        for standard in ("matched_load", "reference_short"):
            await station.set_up(standard, frequency_hz, {})
            await station.interlock.start_rf()
            powers.append(await station.meters.read_one("detector_3"))
        dark_w = _DARK * station.interlock.expected_w(station.budget.short)
        await station.rest()
        if _rises(max(powers[0], dark_w), powers[1]):
            return True
    return False


def _rises(before_w: float, after_w: float) -> bool:
    return after_w > 0 and to_db(after_w / max(before_w, 1e-30)) > _CHANGE_DB
