"""The fixed shorts and the matched load, read on the tuned bench.

They come after the mount. The two kinds of short then lie on either side of the measurement, so
their agreement shows that nothing moved in the course of it.
"""

import math
from statistics import fmean, geometric_mean

from autotune.bench.power import from_db
from autotune.interlock.errors import WrongConnection
from autotune.method.station import Station
from autotune.method.work import Work

_LOWER_DB = 6.0


async def read_short(station: Station, work: Work, name: str) -> None:
    station.step(f"reading the {name.replace('_', ' ')}", work.mount, work.frequency_hz)
    await station.set_up(name, work.frequency_hz, work.settings(station))
    await work.full_rf(station)
    series = work.series[name] = await station.meters.series(4)
    await station.rf_off()
    seen = _reflection(work, fmean(series.ratios))
    if abs(seen - 1) > 0.1:
        raise WrongConnection(f"what is connected reflects {seen:.2f}, so it is no short")


async def read_load(station: Station, work: Work) -> None:
    """A matched load reads |w| = |Γ2|."""
    station.step("reading the matched load", work.mount, work.frequency_hz)
    await station.set_up("matched_load", work.frequency_hz, work.settings(station))
    await work.full_rf(station)
    series = work.series["matched_load"] = await station.meters.series(2)
    await station.set_rf(work.level.dial_dbm - _LOWER_DB)
    lower = await station.meters.series(1)
    await station.rf_off()

    seen = _reflection(work, fmean(series.ratios))
    matched = work.mismatch(station)
    # T_x also cancels the coupler's own leak, and its law may be out by a factor of two.
    if not matched / 3 - 0.05 < seen < min(3 * matched + 0.15, 0.95):
        raise WrongConnection(
            f"the matched load shows |Γ2| = {seen:.2f}, but T_x matched about {matched:.2f}"
        )
    # A mount with no bias can pass for a load, but its reflection changes as the RF warms it.
    again = _reflection(work, lower.ratios[0] * (1 if lower.p4_w else from_db(_LOWER_DB)))
    noise = 5 * station.file.detector_3.noise_w / fmean(work.series["sliding_short"].p3_w)
    if abs(again**2 - seen**2) > from_db(_LOWER_DB) * noise + 0.1 * seen**2 + 1e-4:
        raise WrongConnection("the reflection changes with the power, so it is no matched load")


def _reflection(work: Work, ratio: float) -> float:
    return math.sqrt(max(ratio, 0.0) / geometric_mean(work.series["sliding_short"].ratios))
