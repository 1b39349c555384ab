"""What each loop aims for, and what it accepts."""

from autotune.bench.schema import Loops, NullGoal, RippleGoal
from autotune.control.loop import Goal

GOALS = {
    "T_v": Goal.null(-70, -40),
    "T_u": Goal.flat(0.001, 0.04),
    "T_z": Goal.flat(0.001, 0.04),
    "T_x": Goal.null(-80, -40),
    "T_y": Goal.flat(0.001, 0.04),
    "auxiliary": Goal.null(-70, -45),
}
"""The aims are the paper's. What is accepted leaves a wave of 1 %, which the short's circle makes
an error of 0.01 %. The arm's null is against |w1| and counts in full on a bridge, so it is held
closer."""


def goals(loops: Loops) -> dict[str, Goal]:
    return {name: _given(usual, getattr(loops, name)) for name, usual in GOALS.items()}


def _given(usual: Goal, entry: NullGoal | RippleGoal) -> Goal:
    """An aim is never worse than what is accepted. The one that was left out gives way."""
    if isinstance(entry, NullGoal):
        aim, accept = (db and 10 ** (db / 20) for db in (entry.aim_db, entry.accept_db))
    else:
        aim, accept = entry.aim, entry.accept
    accept = accept or max(usual.accept, aim or 0.0)
    return Goal(usual.is_null, min(aim or usual.aim, accept), accept)
