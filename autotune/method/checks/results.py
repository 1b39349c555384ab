"""A measurement's readings fit together, and give a result that a passive mount could have."""

import math

from autotune.control.errors import Rejected
from autotune.interlock.errors import LevelOutOfLimits
from autotune.record.checks import Check
from autotune.theory import consistency, scale
from autotune.theory.influences import Influences
from autotune.theory.model import LEVELS
from autotune.theory.readings import LowLevel, Readings

_SURPRISING = 2.5
"""In standard deviations. Honest shorts pass it at one point in 80, which then costs a survey."""
_ABOVE_ONE_SIGMAS = 4.0


def follow_the_element(readings: Readings) -> None:
    """Everything else divides by these levels, or takes their roots."""
    both: tuple[Readings | LowLevel | None, ...] = (readings, readings.low)
    for levels in filter(None, both):
        dark = max(levels.background.ratios) if levels.background else 0.0
        lit = [series for name in LEVELS if (series := getattr(levels, name))]
        if min(sum(each.ratios) / len(each.ratios) for each in lit) <= max(dark, 0.0):
            raise Rejected("detector 3 does not follow the barretter's resistance", Check.PASSIVITY)


def shorts_are_surprising(inputs: Influences) -> bool:
    return any(abs(gap) > _SURPRISING * u for _, gap, u in consistency.short_gaps(inputs))


def agree(inputs: Influences) -> None:
    if found := list(consistency.shorts_disagree(inputs)):
        raise Rejected("; ".join(found), Check.SHORTS_AGREE)
    r = inputs.readings
    unmonitored = not r.w_diff.p4_w and r.reached.t_v_db is not None
    if unmonitored and scale.alignment_surprise(inputs) > consistency.SIGMAS:
        message = "the circles differ though T_z and T_v are set: the level moved between them"
        raise LevelOutOfLimits(message, Check.LEVEL_STEADY)
    if found := list(consistency.not_passive(inputs)):
        raise Rejected("; ".join(found), Check.PASSIVITY)
    efficiency, u = inputs.model.efficiency(inputs.values()), inputs.spread(inputs.model.efficiency)
    if isinstance(efficiency, complex) or not math.isfinite(u):
        raise Rejected("the readings are lost in the detector's noise", Check.PASSIVITY)
    if efficiency - 1 > _ABOVE_ONE_SIGMAS * u:
        raise Rejected(f"no passive mount has an efficiency of {efficiency:.4f}", Check.PASSIVITY)
