import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from autotune.theory import equations, passivity
from tests.theory.passive_mounts import ONE_SIDED, PAPER, SYMMETRIC, Mount, mounts, quick

any_resistances = st.sampled_from([PAPER, SYMMETRIC, ONE_SIDED, PAPER[::-1], ONE_SIDED[::-1]])


def error(method, resistances, mount):
    found = equations.efficiency(method, resistances, *mount.amplitudes(resistances))
    return found / mount.efficiency - 1


def test_k_has_its_check_values():
    assert equations.k_factor(*PAPER) == approx(40 / 3)
    assert equations.k_factor(*SYMMETRIC) == approx(46 / 3)


def test_a_lossless_mount_reflects_the_papers_powers_from_10_mw():
    microwatts = [1e4 * g**2 for g in equations.element_reflections(PAPER)]
    assert microwatts == approx([311, 170], abs=0.5)


def test_partners():
    assert equations.partner(260, 200) == approx(153.85, abs=0.005)
    assert equations.partner(140, 200) == approx(285.7, abs=0.05)


@pytest.mark.parametrize(
    ("r1", "symmetric"), [(153.85, True), (154.1, True), (154.2, False), (153.5, False)]
)
def test_symmetry_allows_two_parts_in_a_thousand(r1, symmetric):
    assert equations.is_symmetric((r1, 200, 260)) is symmetric


@pytest.mark.parametrize(
    ("method", "resistances", "efficiency", "percent"),
    [
        ("exact", PAPER, 0.5, 0),
        ("sum", PAPER, 0.9, 0.012),
        ("eq18", SYMMETRIC, 0.9, 0.017),
        ("eq18", SYMMETRIC, 0.5, 0.43),
    ],
)
def test_method_limits_match_the_paper(method, resistances, efficiency, percent):
    limit = equations.method_limit(method, resistances, efficiency)
    assert 100 * limit == approx(percent, rel=0.05)


def test_eq18_reads_high_with_140_ohm():
    errors = [100 * error("eq18", PAPER, Mount(0j, 0.9, f)) for f in (0.1, -0.1)]
    assert errors == approx([1.9, 2.8], abs=0.05)


def test_eq19s_bound_is_reached():
    limit = equations.method_limit("eq18", SYMMETRIC, 0.5)
    assert error("eq18", SYMMETRIC, Mount(0j, 0.5, 0.5)) == approx(limit, rel=0.01)


@quick
@given(mounts())
def test_the_random_mounts_are_passive(mount):
    s12 = np.sqrt(complex(mount.s12_squared))
    assert np.linalg.norm([[mount.s11, s12], [s12, mount.s22]], 2) <= 1 + 1e-9


@quick
@given(mounts(), any_resistances)
def test_eq8_is_exact(mount, resistances):
    assert error("exact", resistances, mount) == approx(0, abs=1e-12)


@quick
@given(mounts(), any_resistances)
def test_the_sum_stays_within_eq17(mount, resistances):
    limit = equations.method_limit("sum", resistances, mount.efficiency)
    assert abs(error("sum", resistances, mount)) <= 1.02 * limit + 1e-12


@quick
@given(mounts(), st.floats(153.55, 154.15))
def test_eq18_stays_within_eq19_for_all_that_count_as_symmetric(mount, r1):
    resistances = (r1, 200, 260)
    limit = equations.method_limit("eq18", resistances, mount.efficiency)
    assert abs(error("eq18", resistances, mount)) <= 1.02 * limit + 2e-5


@quick
@given(mounts(lowest_efficiency=0.1), any_resistances)
def test_nothing_is_held_against_a_passive_mount(mount, resistances):
    readings = mount.amplitudes(resistances)
    assert list(passivity.objections(resistances, mount.efficiency, *readings)) == []


def test_a_method_refuses_to_go_without_its_reading():
    assert equations.efficiency("eq18", SYMMETRIC, None, None, 0.24) == approx(0.92)
    with pytest.raises(ValueError, match="exact"):
        equations.efficiency("exact", PAPER, 0.16, 0.12, None)


def test_uncertain_numbers_keep_their_uncertainty():
    from GTC import ureal

    found = equations.efficiency("sum", ONE_SIDED, ureal(0.06, 1e-5), ureal(0.12, 0), None)
    assert found.u / found.x == approx(2 * 1e-5 / 0.06)
    assert equations.k_factor(ureal(230, 0.01), 200, 260).u > 0


def test_arrays_pass_through():
    found = equations.efficiency("eq18", SYMMETRIC, None, None, np.array([0.12, 0.24]))
    assert found == approx([0.46, 0.92])


def test_vswr_and_reflection_are_inverses():
    assert equations.vswr(0.2) == approx(1.5)
    assert equations.reflection(1.5) == approx(0.2)
