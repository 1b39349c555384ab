import itertools

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from autotune.theory import equations, limits
from tests.theory.passive_mounts import ONE_SIDED, PAPER, SYMMETRIC, mounts, quick, turns

# The limits are first order in the misadjustment.
HIGHER_ORDERS = 1.02
CIRCLE = np.exp(2j * np.pi * np.arange(360) / 360)


def shift(method, resistances, mount, **faults):
    """The relative change in η that `faults` cause."""
    faulty = equations.efficiency(method, resistances, *mount.amplitudes(resistances, **faults))
    tuned = equations.efficiency(method, resistances, *mount.amplitudes(resistances))
    return abs(faulty / tuned - 1)


def test_the_papers_figures():
    assert limits.t_v(-60) == approx(0.015e-2)
    assert limits.t_u(0.01) == approx(0.02e-2)
    assert limits.auxiliary(-60) == approx(0.05e-2)
    assert 0.1e-2 < limits.resistances(PAPER, 0.0002) + 0.1 / 200 < 0.15e-2  # With the leads.


def test_t_x_at_vswr_1_5():
    assert limits.t_x("exact", -60, PAPER, 0.9, 0.2) == approx(3.2e-3, rel=0.01)
    assert limits.t_x("eq18", -60, SYMMETRIC, 0.9, 0.2) == approx(0.42e-3, rel=0.01)


def test_a_reading_above_one_does_not_shrink_t_x():
    assert limits.t_x("sum", -60, SYMMETRIC, 1.001, 0) == limits.t_x("sum", -60, SYMMETRIC, 1, 0)


def test_the_full_form_is_2_4_times_the_papers_on_a_bad_match():
    assert limits.reference_short(0.71, 0.999) / ((1 + 2 * 0.71) * 0.001) == approx(2.4, abs=0.05)


def test_t_y_counts_the_joint():
    assert limits.t_y(0, 0, 1, joint_efficiency=0.999) == approx(0.001)


@pytest.mark.parametrize(
    ("method", "resistances"), [("exact", PAPER), ("sum", PAPER), ("eq18", SYMMETRIC)]
)
@quick
@given(mounts(), turns, turns)
def test_t_x_covers_a_shallow_null(method, resistances, mount, turn, short):
    delta = 1e-5 * turn
    null_db = 20 * np.log10(abs(mount.w(mount.s11, delta)))
    limit = limits.t_x(method, null_db, resistances, mount.efficiency, abs(mount.s11))
    found = shift(method, resistances, mount, delta=delta, short=short)
    assert found <= HIGHER_ORDERS * limit + 1e-8


@quick
@given(mounts(), turns, turns)
def test_t_y_covers_the_ripple_that_is_left(mount, turn, short):
    epsilon = 1e-4 * turn
    sweep = abs(mount.w(CIRCLE, epsilon=epsilon)) ** 2
    limit = limits.t_y(np.ptp(sweep) / sweep.mean(), abs(mount.s11), 1, 1)
    assert shift("exact", PAPER, mount, epsilon=epsilon, short=short) <= HIGHER_ORDERS * limit


@quick
@given(mounts(), turns)
def test_reference_short_covers_its_loss(mount, turn):
    limit = limits.reference_short(abs(mount.s11), 0.999)
    assert shift("exact", PAPER, mount, short=0.999 * turn) <= HIGHER_ORDERS * limit


@quick
@given(mounts(lowest_efficiency=0.9), turns)
def test_auxiliary_covers_what_its_null_leaves(mount, turn):
    w1, w3 = (mount.w(mount.reflection(r, 200)) for r in SYMMETRIC[::2])
    found = abs(w3 - w1 * (1 + 1e-3 * turn)) / abs(w3 - w1) - 1
    assert abs(found) <= HIGHER_ORDERS * limits.auxiliary(-60)


@pytest.mark.parametrize("resistances", [PAPER, SYMMETRIC, ONE_SIDED])
def test_resistances_is_the_worst_corner_of_k(resistances):
    corners = np.array(list(itertools.product((1 - 1e-5, 1 + 1e-5), repeat=3))) * resistances
    worst = max(abs(equations.k_factor(*corners.T) / equations.k_factor(*resistances) - 1))
    assert limits.resistances(resistances, 1e-5) == approx(worst, rel=1e-3)
