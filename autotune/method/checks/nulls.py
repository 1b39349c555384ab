"""The nulls are there, and stay there; and the switches do as they are told."""

from collections.abc import Sequence

from autotune.bench.power import to_db
from autotune.control.errors import Rejected
from autotune.control.loop import Goal
from autotune.record.checks import Check
from autotune.record.states import Converged

_LARGEST_TOUCH_UP = 0.04
"""T_x may have left 0.01, and each of two flanges as much. More is another mount, or lost steps."""
_DRIFT_DB = 10.0
"""A null may drift this far past what is accepted of its loop: a cable that turns by 1°."""
_LEAST_SIGNAL, _NOISE_SIGMAS = 0.003, 10.0
"""Of a short's power. Less at detector 3 may be all harmonics, which the null detector ignores."""
_OPEN_DB, _CLOSED_DB = -13.0, 10.0
"""Against what detector 3 implies. The null detector's gain and coupling are good to 10 dB."""
_LARGEST_LEAKAGE = 0.01
"""Of a short's wave. It shifts T_x's null by as much as T_x itself is allowed to leave."""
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
    if now_db > goal.quoted(goal.accept) + _DRIFT_DB:
        raise Rejected(
            f"the {state.loop} null drifted from {state.null_db:.0f} to {now_db:.0f} dB in the "
            "measurement",
            Check.NULL_HOLDS,
        )


def r1_is_seen(w1: float, g1: float, *, switched: bool = True) -> None:
    if w1 >= _LEAST_W1 * abs(g1):
        return
    if switched:
        message = "the null detector sees no reflection at R1: its switch may not have closed"
        raise Rejected(message, Check.NULL_SWITCH)
    message = "detector 3 sees no reflection at R1: the mount that is biased is not connected"
    raise Rejected(message, Check.MOUNT_CONNECTED)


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


def can_judge_switch(detector_3_w: float, short_w: float, noise_w: float) -> bool:
    return detector_3_w > _LEAST_SIGNAL * short_w + _NOISE_SIGMAS * noise_w


def null_switch_is_open(watts: float, if_closed_w: float) -> None:
    if (gap_db := to_db(watts / if_closed_w)) > _OPEN_DB:
        raise Rejected(
            f"the null detector's switch has not opened, or RF leaks past it: it reads "
            f"{gap_db:+.0f} dB of what it would closed",
            Check.NULL_SWITCH,
        )


def null_switch_is_closed(watts: float, expected_w: float) -> None:
    if abs(gap_db := to_db(watts / expected_w)) > _CLOSED_DB:
        raise Rejected(
            f"the null detector is {gap_db:+.0f} dB from what detector 3 implies: "
            "its switch may not have closed",
            Check.NULL_SWITCH,
        )


def leakage_is_small(leakage: float) -> None:
    if leakage > _LARGEST_LEAKAGE**2:
        raise Rejected(
            f"with its switch open the null detector reads {to_db(leakage):.0f} dB of a short, "
            f"where {to_db(_LARGEST_LEAKAGE**2):.0f} dB is allowed: RF leaks into it",
            Check.LEAKAGE,
        )
