"""What each loop aims for, and what it accepts."""

from autotune.control.loop import Goal

GOALS = {
    "T_v": Goal.null(-70, -60),
    "T_u": Goal.flat(0.001, 0.01),
    "T_z": Goal.flat(0.001, 0.01),
    "T_x": Goal.null(-80, -60),
    "T_y": Goal.flat(0.001, 0.005),
    "auxiliary": Goal.null(-70, -60),
}
"""From the paper's sections 6 and 8."""
