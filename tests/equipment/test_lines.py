import numpy as np
import pytest
import skrf

from autotune.bench import lines
from autotune.bench.load import parse_bench
from autotune.bench.power import cutoff_hz, loss_per_mm, phase_per_mm
from autotune.bench.rewriting import with_tables
from autotune.bench.schema import Guide
from autotune.bench.tuners import depth_law
from autotune.control.law import susceptance_of
from autotune.inputs.errors import BadInput
from autotune.sim import Simulation
from tests import support

COAX = Simulation(line="coax").bench_text()


@pytest.mark.parametrize("name", [name for name in lines.SIZES if name != lines.COAX])
def test_a_guide_by_name_has_its_own_width_and_carries_one_mode(name):
    guide = Guide(name=name.lower().replace("-", " "))
    assert guide.width_mm == pytest.approx(int(name[3:]) * 0.254, rel=0.02)
    assert (
        1.2
        < guide.band_ghz[0] * 1e9 / cutoff_hz(guide)
        < guide.band_ghz[1] * 1e9 / cutoff_hz(guide)
        < 2
    )
    hz = guide.band_ghz[0] * 1e9
    theirs = skrf.media.RectangularWaveguide(
        skrf.Frequency(hz, hz, 1, "Hz"), a=guide.width_mm / 1e3, rho=None
    )
    assert phase_per_mm(guide, hz) == pytest.approx(2e-3 * theirs.gamma.imag[0], rel=1e-6)


def test_coax_has_no_dispersion_and_a_loss_that_grows_as_the_root():
    guide = Guide(name="Coax")
    assert 2 * np.pi / phase_per_mm(guide, 2e9) == pytest.approx(74.948, abs=1e-3)
    assert loss_per_mm(guide, 16e9) == pytest.approx(2 * 0.8e-3 / 8.686, rel=1e-3)


def test_a_coaxial_file_that_says_nothing_of_its_connections_gets_cautious_ones():
    file = parse_bench(COAX.replace("loss_rms_db = 0.002\n", ""), "it")
    assert file.connections.loss_rms_db >= 0.002


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ('name = "coax"', 'name = "WR-91"', "guide.name: the size 'WR-91' is not known"),
        ('name = "coax"', 'name = "coaxial"', "Did you mean 'coax'"),
        ('name = "coax"', 'name = "coax"\nwidth_mm = 7.0', "coaxial line has no width"),
        ("    80.0,", "    50.0,", "half a guide wavelength at 2 GHz is 74.9 mm"),
    ],
)
def test_a_slip_in_the_line_is_named(old, new, complaint):
    with pytest.raises(BadInput, match=complaint):
        parse_bench(COAX.replace(old, new), "it")


def test_measured_tables_are_written_and_read_between_their_frequencies():
    def rows(top):
        return [(0.0, 0.0), (2.0, top / 4), (4.0, top / 2), (7.0, top)]

    text = with_tables(COAX, {"T_x": {12e9: rows(0.8), 4e9: rows(0.3)}}, "today")
    tuner = parse_bench(text, "it").tuners["T_x"]
    at_4, at_8, at_12 = (depth_law(tuner, hz).susceptance(7.0) for hz in (4e9, 8e9, 12e9))
    assert (at_4, at_12) == pytest.approx((susceptance_of(0.3), susceptance_of(0.8)))
    assert at_8 / 8 == pytest.approx((at_4 / 4 + at_12 / 12) / 2)
    assert parse_bench(with_tables(text, {"T_x": rows(0.5)}, ""), "it").tuners["T_x"].tables is None


def test_a_connector_makes_no_power_and_loses_none():
    changer = Simulation(profile="ideal", line="coax").varied(connector_vswr=1.1).world.changer
    changer.connect("M1")
    assert abs(changer.through(0j, 9e9)) == pytest.approx(0.1 / 2.1)
    load = 0.3 + 0.4j
    taken = changer.passed(load, 9e9) * (1 - abs(load) ** 2)
    assert taken + abs(changer.through(load, 9e9)) ** 2 == pytest.approx(1.0)


def test_connectors_reach_the_reflection_and_not_the_efficiency(tmp_path):
    """The paper's central claim."""
    made = Simulation(4, "ideal", line="coax").varied(connector_vswr=1.1)
    ran = support.run(tmp_path, made, (17e9,))
    off = abs(ran.point.reflection.value - made.true_reflection("M1", 17e9))
    assert ran.error() < 3e-4
    assert 0.01 < off < ran.point.reflection.expanded_uncertainty
    assert "Connectors" in {each.source for each in ran.point.budget.components}
