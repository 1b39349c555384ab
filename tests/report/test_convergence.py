from autotune.record.states import Converged, ModelFit
from autotune.report.convergence import Target, loop_records


def state(loop, settings, frequency_hz=9.4e9):
    return Converged(
        loop=loop,
        mount="M1",
        frequency_hz=frequency_hz,
        at_s=0,
        position=(0, 0),
        met_aim=True,
        settings=settings,
        seconds=1,
        history=(-20, -80 - settings),
        lesson=ModelFit(root=(0, 0), log_gain=0),
    )


def test_a_touch_up_is_told_from_a_second_attempt_and_from_another_frequency():
    states = [
        state("T_x", 9),
        state("T_x", 8),
        state("T_y", 4),
        state("T_x", 7, frequency_hz=10e9),
        state("T_x", 2),
    ]
    targets = dict.fromkeys(("T_x", "T_y"), Target(-80, -60))
    first, _, touch_up = loop_records(states, targets)
    assert (first.is_touch_up, first.settings, first.reached) == (False, (8, 9), (-88, -87))
    assert (touch_up.is_touch_up, touch_up.settings) == (True, (2, 2))
