"""The sliding short has gone once round a circle, and the right one."""

from autotune.control.errors import Rejected
from autotune.control.loop import Goal
from autotune.interlock.errors import WrongConnection
from autotune.record.checks import Check
from autotune.theory.circle import Circle

_RATE_TOLERANCE = 0.03
"""T_y's sweeps need the turn to a few per cent. No lead screw or guide is so far out."""
_LARGEST_MISFIT = 0.01
"""Of the power. A short as sold, with 0.3° of wander, leaves a fifth of this."""
_OF_W1, _WANDER = 0.1, 0.01
"""How far the arm's wave may be from |w1|: harmonics in a small reading, and a short's wander."""


def goes_round(circle: Circle, w1: float) -> None:
    """The arm puts the null |w1| off the centre, so the level swings by that once a turn."""
    swing_is_right = abs(circle.arm_off_centre - w1) <= _OF_W1 * w1 + _WANDER + circle.off_centre
    if abs(circle.rate - 1) > _RATE_TOLERANCE or circle.misfit > _LARGEST_MISFIT:
        raise WrongConnection(
            "by RF the sliding short does not travel half a guide wavelength where its motor does: "
            f"the best fit has {circle.rate:.0%} of that, and misses by {circle.misfit:.1%} where "
            f"{_LARGEST_MISFIT:.0%} is allowed",
            Check.SHORT_TRAVEL,
        )
    if not swing_is_right:
        raise WrongConnection(
            f"beside the auxiliary arm the short's level swings by {circle.arm_off_centre:.3f}, "
            f"where |w1| is {w1:.3f}: it does not travel a whole turn, or the arm is not on",
            Check.SHORT_TRAVEL,
        )


def is_centred(circle: Circle, goal: Goal) -> None:
    ripple = 4 * circle.off_centre
    if ripple > goal.accept + 4 * _WANDER:
        raise Rejected(
            f"the sweep now has {ripple:.1%} of ripple: T_x or T_y has moved, or the auxiliary "
            "switch has not opened",
            Check.NULL_HOLDS,
        )
