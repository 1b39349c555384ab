import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from autotune.theory.analyser import Conditions, efficiency, reduce_reflections
from tests.theory.passive_mounts import ONE_SIDED, PAPER, SYMMETRIC, Mount, mounts, quick

MOUNT = Mount(0.3j, 0.9 * 0.91, 0.05 + 0.27j)


def reflections(mount, resistances=PAPER):
    return tuple(complex(mount.reflection(r, resistances[1])) for r in resistances)


@pytest.mark.parametrize("resistances", [PAPER, SYMMETRIC, ONE_SIDED])
@quick
@given(mount=mounts(lowest_efficiency=0.02, highest_reflection=0.9))
def test_eq_1_gives_the_truth_and_no_passive_mount_is_flagged(mount, resistances):
    found = reduce_reflections(9.4e9, reflections(mount, resistances), Conditions(resistances))
    assert found.efficiency == approx(mount.efficiency, abs=1e-12)
    assert found.reason is None


@pytest.mark.parametrize("order", [(2, 1, 0), (1, 0, 2), (0, 2, 1), (1, 2, 0), (2, 0, 1)])
def test_files_in_the_wrong_order_are_flagged(order):
    swapped = tuple(reflections(MOUNT)[n] for n in order)
    assert "in the order" in reduce_reflections(9.4e9, swapped, Conditions(PAPER)).reason


def test_each_part_of_the_budget_agrees_with_a_monte_carlo():
    random, true = np.random.default_rng(1), np.array(reflections(MOUNT))[:, None]
    conditions = Conditions(PAPER, uncertainty=5e-4, residuals=(0.003, 0.002, 0.005))
    budget = reduce_reflections(9.4e9, reflections(MOUNT), conditions).budget
    turns = np.exp(2j * np.pi * random.random(20_000))
    errors = {
        "analyser": 5e-4 * random.normal(size=(3, 20_000, 2)) @ [1, 1j],
        "directivity": 0.003 * turns,
        "tracking": 0.002 * turns * true,
        "source_match": 0.005 * turns * true**2,
    }
    spread = {name: efficiency(PAPER, true + error).std() for name, error in errors.items()}
    assert budget.components == approx(spread, rel=0.03)
    assert budget.omitted == ("resistances", "leads", "rf_resistance")
