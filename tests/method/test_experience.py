import cmath

import pytest

from autotune.control.prediction import predict
from autotune.record.states import read_states
from autotune.sim import Simulation
from tests.support import run


def echoes(turn):
    return 0.10 * cmath.exp(1j * (0.3 - 310 * turn)) + 0.03 * cmath.exp(1j * (2.0 + 120 * turn))


def test_a_sum_of_echoes_is_predicted_although_it_turns_a_third_of_a_circle_a_step():
    value, error = predict([(-0.006 * n, echoes(-0.006 * n)) for n in range(1, 9)])
    assert abs(value - echoes(0)) < 0.015
    assert error < 0.03


def test_one_distant_neighbour_predicts_nothing():
    assert predict([(0.05, echoes(0.05))]) is None
    assert predict([]) is None


def total_settings(point):
    return sum(loop.settings for loop in point.loops.values())


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    return run(tmp_path_factory.mktemp("earlier"), Simulation(4))


def test_an_earlier_nights_states_save_settings_and_time(earlier, tmp_path):
    warm = run(tmp_path, Simulation(4), states=read_states(earlier.folder))
    assert warm.error() < 0.003
    assert total_settings(warm.point) < total_settings(earlier.point)
    assert warm.result.bench_seconds < 0.9 * earlier.result.bench_seconds


def test_another_benchs_states_cost_only_time(earlier, tmp_path):
    foreign = run(tmp_path, Simulation(5), states=read_states(earlier.folder))
    assert foreign.error() < 0.003
    assert foreign.point.attempts == 1


def test_nonsense_in_saved_states_is_passed_over(earlier, tmp_path):
    wild = {"root": (float("nan"), 1e30), "law": (1.0,)}
    states = [
        state.model_copy(update={"lesson": state.lesson.model_copy(update=wild)})
        for state in read_states(earlier.folder)
    ]
    assert run(tmp_path, Simulation(4), states=states).error() < 0.003


def test_states_of_an_unknown_format_are_not_read(tmp_path):
    (tmp_path / "states.json").write_text('{"format": 2, "states": []}')
    assert read_states(tmp_path) is None
