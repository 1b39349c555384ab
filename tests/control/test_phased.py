"""The search with phase, on an auxiliary arm whose dials are not what they say."""

import cmath
import math

import numpy as np
import pytest

from autotune.control.model_fit import ModelFit
from autotune.control.models import ANY_PHASE, ArmModel, Prior
from autotune.control.phased import PhasedSearch
from autotune.control.positioner import Grid, Travel

AIM = 10 ** (-70 / 20)


def settings_to_the_aim(degrees, spoil=lambda signal: signal):
    grid = Grid(Travel((0.0, 40.0), 0.0005), Travel((0.0, 400.0), 0.005))
    model = ArmModel(grid, Prior(ModelFit(root=(1.1, 0.0), log_gain=0.0), 0.08), ANY_PHASE)
    search = PhasedSearch(model, grid.snap(model.start(None)), aim=AIM, enough=20 * AIM)
    for count in range(1, 41):
        setting = search.ask()
        size = 10 ** (-1.04 * (setting[0] - 10.0) / 20)
        signal = 1 - cmath.rect(size, -0.97 * math.radians(setting[1] - degrees))
        if abs(signal) < AIM:
            return count
        search.tell(setting, spoil(signal))
    return math.inf


@pytest.mark.parametrize("degrees", [30.0, 170.0, 310.0])
def test_it_takes_a_few_settings_whichever_way_the_phase_turns(degrees):
    assert settings_to_the_aim(degrees) <= 4
    assert settings_to_the_aim(degrees, complex.conjugate) <= 6


def test_phases_that_make_no_sense_cost_settings_and_not_the_null():
    rng = np.random.default_rng(0)
    assert settings_to_the_aim(170.0, lambda s: cmath.rect(abs(s), rng.uniform(0, 7))) < 25
