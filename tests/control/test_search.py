"""The searches, with no I/O, on signals worked out here from a tuner's scattering parameters."""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from statistics import median

import numpy as np
import pytest

from autotune.bench.load import parse_bench
from autotune.bench.tuners import depth_law
from autotune.control.loop import model_search
from autotune.control.model_fit import ModelFit
from autotune.control.models import ArmModel, Model, Prior, TunerModel
from autotune.control.positioner import Grid, Setting
from autotune.control.search import Search, SimplexSearch
from autotune.method.goals import GOALS
from autotune.sim import Simulation

FILE = parse_bench(Simulation().bench_text(), "the simulated bench")
AXES = dict(FILE.axes())
GRID = Grid(AXES["T_x.carriage"], AXES["T_x.probe"])
TURN_PER_MM = 0.32
COLD = TunerModel(
    GRID,
    depth_law(FILE.tuners["T_x"], 9.4e9),
    TURN_PER_MM,
    Prior(ModelFit(root=(0.0, 0.0), log_gain=0.0), root_width=0.2),
    match_width=0.06,
)
NULL, FLAT = GOALS["T_x"].aim, GOALS["T_y"].aim / 4

Signal = Callable[[Setting], complex]


@dataclass(frozen=True)
class Tuner:
    """A probe in front of a load, seen by a reflectometer that is not quite perfect."""

    load: complex
    gain: complex
    factor: float
    way: int = 1
    cubic: bool = False

    @classmethod
    def drawn(cls, seed: int) -> "Tuner":
        rng = np.random.default_rng(seed)
        load, gain = np.exp(1j * rng.uniform(0, math.tau, 2))
        return cls(
            load * rng.uniform(0.03, 0.2), gain * rng.uniform(0.9, 1.1), rng.uniform(0.8, 1.2)
        )

    def wave(self, setting: Setting) -> complex:
        carriage, depth = setting
        b = self.factor * (7.4 * (depth / 7) ** 3 if self.cubic else 0.05 * math.expm1(depth / 1.4))
        y, turn = complex(0.004 * b * b, b), cmath.exp(-1j * self.way * TURN_PER_MM * carriage)
        s11, s21, behind = -y / (2 + y), 2 / (2 + y), self.load / turn
        seen = turn * (s11 + s21**2 * behind / (1 - s11 * behind))
        return self.gain * (seen - 0.015j) / (1 - 0.05 * seen)

    def size(self, setting: Setting) -> float:
        return abs(self.wave(setting))


def start(name: str, model: Model = COLD) -> Search:
    return model_search(GOALS[name], model, model.grid.snap(model.start(None)))


def follow(search: Search, signal: Signal, aim: float, most: int = 40) -> list[Setting]:
    """The settings tried, up to the first that meets the aim or until the search has no more."""
    tried: list[Setting] = []
    while len(tried) < most and (setting := search.ask()):
        tried.append(setting)
        search.tell(setting, reading := signal(setting))
        if abs(reading) <= aim:
            break
    return tried


@pytest.mark.parametrize(
    ("name", "signal", "aim", "usual"), [("T_x", Tuner.size, NULL, 7), ("T_y", Tuner.wave, FLAT, 4)]
)
def test_a_cold_search_needs_few_settings(
    name: str, signal: Callable[[Tuner, Setting], complex], aim: float, usual: int
) -> None:
    counts = []
    for tuner in map(Tuner.drawn, range(9)):
        tried = follow(start(name), partial(signal, tuner), aim)
        assert tuner.size(tried[-1]) <= aim
        assert all(GRID.snap(setting) == setting for setting in tried)
        counts.append(len(tried))
    assert median(counts) <= usual


def test_the_same_readings_lead_to_the_same_settings() -> None:
    first, second = (follow(start("T_x"), Tuner.drawn(0).size, NULL) for _ in range(2))
    assert first == second


@pytest.mark.parametrize("change", [{"factor": 2.0}, {"factor": 0.5}, {"cubic": True}])
def test_a_wrong_law_costs_only_settings(change: dict[str, float]) -> None:
    tuner = replace(Tuner.drawn(1), **change)
    assert tuner.size(follow(start("T_x"), tuner.size, NULL)[-1]) <= NULL


def test_a_carriage_that_counts_the_other_way_is_found_out() -> None:
    tuner, search = replace(Tuner.drawn(2), way=-1), start("T_y")
    assert tuner.size(follow(search, tuner.wave, FLAT)[-1]) <= FLAT
    assert search.fitted().mirrored


def test_a_null_is_found_with_such_a_carriage_too() -> None:
    tuner = replace(Tuner.drawn(2), way=-1)
    assert tuner.size(follow(start("T_x"), tuner.size, NULL)[-1]) <= NULL


@pytest.mark.parametrize(("after", "lost_mm"), [(2, 1.0), (4, 0.1), (5, 0.02)])
def test_steps_lost_on_the_way(after: int, lost_mm: float) -> None:
    tuner, search = Tuner.drawn(4), start("T_x")
    assert len(follow(search, tuner.size, NULL, most=after)) == after

    def slipped(setting: Setting) -> float:
        return tuner.size((setting[0] - lost_mm, setting[1]))

    assert slipped(follow(search, slipped, NULL)[-1]) <= NULL


def test_a_lesson_leads_straight_back_to_the_root() -> None:
    tuner, search = Tuner.drawn(5), start("T_x")
    root = follow(search, tuner.size, NULL)[-1]
    taught = replace(COLD, expected=Prior(search.fitted(), root_width=0.002))
    assert taught.start(root) == pytest.approx(root, abs=0.01)


def test_a_coarse_grid_ends_the_search_near_its_best_point() -> None:
    carriage, probe = GRID.axes
    grid = Grid(carriage.model_copy(update={"step": 0.05}), probe.model_copy(update={"step": 0.01}))
    tuner = Tuner.drawn(6)
    tried = follow(start("T_x", replace(COLD, grid=grid)), tuner.size, 0.0)
    best = min(tried, key=tuner.size)
    assert len(tried) < 15
    assert tuner.size(best) <= 1.3 * min(map(tuner.size, grid.around(best)))


@pytest.mark.parametrize("degrees", [5.0, 15.0, 100.0, 200.0, 340.0])
def test_the_auxiliary_arm_nulls_at_any_phase(degrees: float) -> None:
    def size(setting: Setting) -> float:
        db, turn = 1.04 * setting[0] - 10.5, 0.96 * setting[1] + 0.1 * setting[0] - degrees
        return abs(1 - cmath.rect(10 ** (-db / 20), math.radians(turn)))

    belief = Prior(ModelFit(root=(1.2, 0.0), log_gain=0.0), root_width=0.08)
    model = ArmModel(Grid(AXES["attenuator"], AXES["phase_shifter"]), belief, 30.0)
    aim = GOALS["auxiliary"].aim
    assert size(follow(start("auxiliary", model), size, aim, most=12)[-1]) <= aim


def trough(setting: Setting) -> float:
    """A null that no tuner would make, so the model cannot describe it."""
    x, y = (setting[0] - 13.0) / 10, setting[1] - 2.0
    return 0.2 * math.hypot(x + 0.9 * y, 0.15 * y) ** 0.8


def test_the_simplex_needs_no_model_and_repeats_no_setting() -> None:
    tried = follow(SimplexSearch(GRID, (10.0, 1.0), 0.1), trough, 1e-3, most=80)
    assert trough(tried[-1]) <= 1e-3
    assert len(set(tried)) == len(tried)


def test_a_search_falls_back_on_the_simplex(monkeypatch: pytest.MonkeyPatch) -> None:
    search = start("T_x")
    # The model leads nowhere, so only the simplex can reach the null.
    monkeypatch.setattr("autotune.control.search.ModelSearch.ask", lambda _: (10.0, 1.0))
    monkeypatch.setattr("autotune.control.search.ModelSearch._refit", lambda _: None)
    assert trough(follow(search, trough, 1e-3, most=120)[-1]) <= 1e-3


@pytest.mark.parametrize("factor", [-900.0, 900.0])
def test_a_fit_that_has_run_off_stays_finite(factor):
    params = COLD.prior()[0]
    params[4] = factor
    with np.errstate(over="raise", invalid="raise"):
        assert np.isfinite(COLD.guesses(params, (10.0, 3.0), 0.1, phased=True)).all()
