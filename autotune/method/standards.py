"""The fixed shorts and the matched load, read on the tuned bench.

They come after the mount. The sliding short lies on either side of the measurement, so the
agreement of all the shorts shows that nothing moved in the course of it.
"""

import math
from statistics import fmean

from autotune.bench.power import from_db
from autotune.method.checks import connections, level
from autotune.method.meters import as_series
from autotune.method.station import Station
from autotune.method.values import Matched, Measured, Tuned
from autotune.theory.readings import Series

_LOWER_DB = 6.0
"""Enough to cool a barretter that has no bias by 40 Ω."""
_PRECISION = 1e-4
"""Of a short's power at the low level, which enters η directly."""


async def working_rf(station: Station, point: Matched) -> None:
    """For a connection that has no barretter."""
    await station.interlock.set_rf(point.level.dial_dbm)
    station.meters.steady = level.steady_for(station.file, point.level)


async def read_at_low_level(station: Station, point: Measured) -> Series | None:
    if point.low.w_diff is None:
        return None
    await station.interlock.set_rf(point.low.dial_dbm)
    return await station.meters.series(2, _PRECISION)


async def read_reference_short(station: Station, point: Measured) -> tuple[Series, Series | None]:
    """At the working level, and at the level at which the arm was nulled."""
    await _connect(station, point, "reference_short")
    low = await read_at_low_level(station, point)
    return await _read_short(station, point), low


async def read_quarter_wave_short(station: Station, point: Tuned) -> Series | None:
    if station.file.quarter_wave_short is None:
        return None
    await _connect(station, point, "quarter_wave_short")
    return await _read_short(station, point)


async def read_load(station: Station, point: Tuned) -> Series:
    """A matched load reads |w| = |Γ2|."""
    await _connect(station, point, "matched_load")
    await working_rf(station, point)
    series = await station.meters.series(2)
    # The tail of this step is a hundredth of the load's own power, and need not be waited for.
    await station.interlock.set_rf(point.level.dial_dbm - _LOWER_DB)
    lower = as_series([await station.meters.read()])
    await station.interlock.rf_off()

    seen = _reflection(point, fmean(series.ratios))
    again = _reflection(point, lower.ratios[0] * (1 if lower.p4_w else from_db(_LOWER_DB)))
    noise = from_db(_LOWER_DB) * station.file.detector_3.noise_w / fmean(point.short.p3_w)
    connections.is_load(seen, point.mismatch)
    connections.load_ignores_power(seen, again, noise)
    return series


async def _connect(station: Station, point: Tuned, name: str) -> None:
    station.step(f"reading the {name.replace('_', ' ')}", point.mount, point.frequency_hz)
    await station.set_up(name, point.frequency_hz, station.settings_of(point))


async def _read_short(station: Station, point: Tuned) -> Series:
    await working_rf(station, point)
    series = await station.meters.series(4)
    await station.interlock.rf_off()
    connections.is_short(_reflection(point, fmean(series.ratios)))
    return series


def _reflection(point: Tuned, ratio: float) -> float:
    return math.sqrt(max(ratio, 0.0) / fmean(point.short.ratios))
