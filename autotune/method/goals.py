"""What each loop aims for, and what it accepts."""

import math
from collections.abc import Mapping

from autotune.bench.power import from_db, power_budget
from autotune.bench.schema import BenchFile, Loops, NullGoal, RippleGoal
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
_AIM_OVER_FLOOR, _ACCEPT_OVER_FLOOR = math.sqrt(2), math.sqrt(8)
"""At the aim, what is left of a null is no more than its floor. What is accepted leaves room for
harmonics that are 6 dB more than the bench file says."""
_NOISE_SIGMAS = 10.0
_USUAL_W1 = 0.11
"""|w1| at 153.85 Ω, for an efficiency of 0.85."""


def goals(loops: Loops, floors: Mapping[str, float] | None = None) -> dict[str, Goal]:
    found = dict(GOALS)
    for name, floor in (floors or {}).items():
        aim = max(found[name].aim, _AIM_OVER_FLOOR * floor)
        found[name] = Goal(True, aim, max(found[name].accept, _ACCEPT_OVER_FLOOR * floor))
    return {name: _given(usual, getattr(loops, name)) for name, usual in found.items()}


def null_floors(file: BenchFile) -> dict[str, float]:
    """As amplitude ratios. A square-law detector is not tuned, and so sees the harmonics too."""
    if file.detection != "audio":
        return {}
    budget, mount_w = power_budget(file), file.barretter.rf_mw / 1e3
    floor = from_db(file.source.harmonics_db) + _NOISE_SIGMAS * file.detector_3.noise_w / mount_w
    at_3 = math.sqrt(floor * from_db(budget.mount - budget.short))
    floors = {"T_x": at_3, "auxiliary": at_3 / _USUAL_W1}
    if file.null_detector_x and file.null_detector_x.volts_per_w:
        arm_db = budget.auxiliary - file.attenuator.limits[0]
        floors["T_v"] = math.sqrt(floor * from_db(budget.mount - arm_db))
    return floors


def _given(usual: Goal, entry: NullGoal | RippleGoal) -> Goal:
    """An aim is never worse than what is accepted. The one that was left out gives way."""
    if isinstance(entry, NullGoal):
        aim, accept = (db and 10 ** (db / 20) for db in (entry.aim_db, entry.accept_db))
    else:
        aim, accept = entry.aim, entry.accept
    accept = accept or max(usual.accept, aim or 0.0)
    return Goal(usual.is_null, min(aim or usual.aim, accept), accept)
