"""Where a null really is, from the null detector's readings at resistances round it.

Near a null the power is a parabola in the element's reflection g. Its lowest point is the part of
the residual that lies along the element's own path, which is the only part that counts at first
order. Its height is the part across.
"""

import math
from statistics import fmean, stdev
from typing import NamedTuple

import numpy as np

from autotune.theory.equations import Resistances, element_reflection, element_reflections
from autotune.theory.readings import NullScan, Scan, Series

_ANALYSER = 0.02
"""Of a power: an analyser's noise and its scale's fidelity, 0.09 dB, over the few dB of a scan."""
_FAR_CURVATURE = 0.1
"""The curvature at R3 is not quite that at R2."""


class Null(NamedTuple):
    ohm: float
    ohm_u: float
    across: float
    """The square of what no resistance would cancel, in units of g."""


def null_of(scan: Scan, r2: float) -> Null | None:
    """None if the three readings make no valley."""
    g = np.array([element_reflection(fmean(side.ohms), r2) for side in scan])
    step = float(np.ptp(g)) / 2
    watts = np.array([fmean(side.p3_w) for side in scan])
    if min(np.diff(np.sort(g))) < step / 4 or watts.min() <= 0:
        return None
    a, b, c = np.polyfit((g - g[0]) / step, watts / watts.max(), 2).tolist()
    if a < 5 * _ANALYSER:
        return None
    offset = -b / (2 * a)
    g_u = step * _ANALYSER / a * math.hypot(offset, 0.25)
    g_u = math.hypot(g_u, *(_holding_u(side) / 2 for side in scan[1:]))
    return _at(g[0] + offset * step, g_u, max(c / a - offset**2, 0.0) * step**2, r2)


def null_of_two_sides(scan: NullScan, resistances: Resistances) -> Null:
    """The curvature comes from the reading at R3."""
    r2, sides = resistances[1], (scan.above, scan.below)
    curvature = scan.at_r3_w / element_reflections(resistances)[1] ** 2
    high, low = (element_reflection(fmean(side.ohms), r2) for side in sides)
    per_watt = 1 / (2 * curvature * (high - low))
    offset = (fmean(scan.above.p3_w) - fmean(scan.below.p3_w)) * per_watt
    noise = [stdev(side.p3_w) * per_watt / math.sqrt(len(side.p3_w)) for side in sides]
    g_u = math.hypot(_FAR_CURVATURE * offset, *noise, *(_holding_u(side) / 2 for side in sides))
    return _at((high + low) / 2 - offset, g_u, 0.0, r2)


def _holding_u(side: Series) -> float:
    count = len(side.ohms)
    return stdev(side.ohms) / (2 * fmean(side.ohms)) / math.sqrt(count) if count > 1 else 0.0


def _at(g: float, g_u: float, across: float, r2: float) -> Null:
    ohm = float(r2 * (1 + g) / (1 - g))
    return Null(ohm, 2 * ohm * g_u, across)
