"""The nulls are there, and stay there; and the switches do as they are told."""

from collections.abc import Sequence

from autotune.bench.power import to_db
from autotune.control.errors import Rejected
from autotune.control.loop import Goal
from autotune.record.checks import Check
from autotune.record.states import Converged

_LARGEST_TOUCH_UP = 0.02
"""A reconnection adds 0.003 at most. More is another mount, or a T_x that has lost steps."""
_NULL_NOISE_DB = 3.0
"""A null that was only just accepted must not fail for its noise."""
_RETURN_FACTOR = 2.0
"""A tuner that has been away comes back to within its own repeatability, which Accept holds."""
_LEAST_W1 = 0.05
"""Of a perfect mount's. The method is of no use at an efficiency as low as that."""
_ARM_SETTINGS, _ARM_EFFECT = 3, 0.02
"""Three settings of the arm, far apart, cannot all leave the level within 2 %."""


def t_x_is_near(watts: float, short_w: float) -> None:
    if watts > _LARGEST_TOUCH_UP**2 * short_w:
        raise Rejected(
            f"T_x's null is only {to_db(watts / short_w):.0f} dB after the reconnection, too "
            "far off for T_y's setting to hold",
            Check.NULL_HOLDS,
        )


def null_holds(state: Converged, goal: Goal, now_db: float) -> None:
    assert state.null_db is not None
    if now_db > max(goal.quoted(goal.accept), state.null_db + _NULL_NOISE_DB):
        raise Rejected(
            f"the {state.loop} null drifted from {state.null_db:.0f} to {now_db:.0f} dB in the "
            "measurement",
            Check.NULL_HOLDS,
        )


def tuner_has_returned(name: str, goal: Goal, figure: float) -> None:
    if figure > _RETURN_FACTOR * goal.accept:
        raise Rejected(
            f"{name} has moved since it converged: it now has {goal.show(figure)}", Check.NULL_HOLDS
        )


def r1_is_seen(w1: float, g1: float) -> None:
    if w1 < _LEAST_W1 * abs(g1):
        raise Rejected(
            "the null detector sees no reflection at R1: its switch may not have closed",
            Check.NULL_SWITCH,
        )


def arm_has_effect(figures: Sequence[float]) -> None:
    if len(figures) == _ARM_SETTINGS and all(abs(figure - 1) < _ARM_EFFECT for figure in figures):
        raise Rejected(
            "the auxiliary arm makes no difference: its switch may not have closed",
            Check.AUXILIARY_SWITCH,
        )


def arm_is_off(watts: float, without_arm_w: float) -> None:
    """With the arm still on, R1 would still be nulled."""
    if watts < without_arm_w / 2:
        raise Rejected("the auxiliary switch has not opened", Check.AUXILIARY_SWITCH)
