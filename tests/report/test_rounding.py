from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from autotune.record.rounding import degrees, stated


@pytest.mark.parametrize(
    ("value", "uncertainty", "expected"),
    [
        (0.961234, 0.001301, ("0.9612", "0.0014")),
        (0.961234, 0.0009, ("0.96123", "0.00090")),
        (0.961234, 3 * 0.0001 * 3, ("0.96123", "0.00090")),
        (0.961264, 0.000991, ("0.9613", "0.0010")),
        (0.96125, 0.0012, ("0.9612", "0.0012")),
        (1234.5, 121.0, ("1230", "130")),
        (-0.0123, 0.0021, ("−0.0123", "0.0021")),
        (-0.000001, 0.0021, ("0.0000", "0.0021")),
    ],
)
def test_a_result_is_rounded_as_on_a_certificate(value, uncertainty, expected):
    assert stated(value, uncertainty) == expected


@given(st.floats(0, 2), st.floats(1e-7, 0.9))
def test_the_uncertainty_is_never_understated_and_sets_the_last_place(value, uncertainty):
    shown, u = map(Decimal, stated(value, uncertainty))
    assert uncertainty * (1 - 1e-11) <= u <= uncertainty * 1.1
    assert len(u.as_tuple().digits) == 2
    assert shown.as_tuple().exponent == u.as_tuple().exponent


def test_degrees_of_freedom_are_never_overstated():
    assert [degrees(each) for each in (4.9, 1000.0, 5e4, None)] == ["4", "1000", ">1000", "∞"]
