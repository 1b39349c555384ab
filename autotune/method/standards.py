"""The fixed shorts and the matched load, read on the tuned bench.

They come after the mount. The two kinds of short then lie on either side of the measurement, so
their agreement shows that nothing moved in the course of it.
"""

import math
from statistics import fmean, geometric_mean

from autotune.bench.power import from_db
from autotune.method.checks import connections
from autotune.method.level import full_rf
from autotune.method.station import Station
from autotune.method.values import Tuned
from autotune.theory.readings import Series

_LOWER_DB = 6.0
"""Enough to cool a barretter that has no bias by 40 Ω."""


async def read_short(station: Station, point: Tuned, name: str) -> Series:
    station.step(f"reading the {name.replace('_', ' ')}", point.mount, point.frequency_hz)
    await station.set_up(name, point.frequency_hz, station.settings_of(point))
    await full_rf(station, point.level)
    series = await station.meters.series(4)
    await station.rf_off()
    connections.is_short(_reflection(point, fmean(series.ratios)))
    return series


async def read_load(station: Station, point: Tuned) -> Series:
    """A matched load reads |w| = |Γ2|."""
    station.step("reading the matched load", point.mount, point.frequency_hz)
    await station.set_up("matched_load", point.frequency_hz, station.settings_of(point))
    await full_rf(station, point.level)
    series = await station.meters.series(2)
    await station.set_rf(point.level.dial_dbm - _LOWER_DB)
    lower = await station.meters.series(1)
    await station.rf_off()

    seen = _reflection(point, fmean(series.ratios))
    again = _reflection(point, lower.ratios[0] * (1 if lower.p4_w else from_db(_LOWER_DB)))
    noise = from_db(_LOWER_DB) * station.file.detector_3.noise_w / fmean(point.sweep.p3_w)
    connections.is_load(seen, point.mismatch)
    connections.load_ignores_power(seen, again, noise)
    return series


def _reflection(point: Tuned, ratio: float) -> float:
    return math.sqrt(max(ratio, 0.0) / geometric_mean(point.sweep.ratios))
