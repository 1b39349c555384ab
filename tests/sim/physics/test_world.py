import math

import numpy as np
import pytest

from autotune.sim import Simulation
from autotune.sim.physics import mounts
from autotune.sim.physics.bias import Supply
from tests.sim.physics.hands import Hands


def test_the_levels_are_those_of_the_paper_less_the_losses():
    levels = []
    for seed in range(12):
        hands = Hands(seed)
        hands.connect("reference_short")
        hands.world.set_source(9.4e9, 21.7, True)
        levels.append(hands.read("detector_3", "detector_4"))
    p3, p4 = np.median(levels, axis=0)
    assert p4 == pytest.approx(12e-3, rel=0.1)
    # The paper's lossless 80 % of 10 mW, through three couplers of about 0.22 dB and the guide.
    assert p3 == pytest.approx(0.8 * 10e-3 * 0.83, rel=0.1)


def test_ten_milliwatts_of_rf_alone_heat_the_element_past_r1():
    hands = Hands()
    hands.connect("M1")
    hands.world.set_source(9.4e9, 21.7, True)
    hands.world.set_supply(Supply("voltage", 0.01, 0.01))
    assert hands.ohms() == pytest.approx(172, abs=8)


def test_rf_on_top_of_dc_at_260_ohms_burns_the_element_for_good():
    hands = Hands()
    hands.connect("M1")
    hands.world.set_supply(Supply("current", 0.0103, 5.0))
    assert hands.ohms() == pytest.approx(260, abs=10)
    hands.world.set_source(9.4e9, 21.7, True)
    hands.wait(0.005)
    hands.world.set_source(9.4e9, 21.7, False)
    hands.wait(100)
    assert hands.world.mounts["M1"].barretter.burnt
    assert hands.ohms() == math.inf


@pytest.mark.parametrize(("volts", "amps"), [(1.7, 0.012), (2.0, 0.015), (2.6, 0.0105)])
def test_a_supply_that_starts_in_compliance_settles_without_harm(volts, amps):
    hands = Hands()
    hands.connect("M1")
    hands.world.set_supply(Supply("voltage", volts, amps))
    ohms = hands.ohms()
    assert hands.world.mounts["M1"].barretter.peak_w == pytest.approx(volts**2 / ohms, rel=0.01)


def test_the_element_follows_with_its_time_constant():
    hands = Hands()
    hands.connect("M1")
    barretter = hands.world.mounts["M1"].barretter
    hands.world.set_supply(Supply("voltage", 1.5, 0.02))
    hands.wait(350e-6)
    early_w = barretter.heat_w
    hands.wait(1)
    assert early_w / barretter.heat_w == pytest.approx(1 - 1 / math.e)


def test_a_reading_during_a_move_sees_the_moving_bench():
    hands = Hands(profile="ideal")
    hands.connect("matched_load")
    hands.world.set_source(9.4e9, 21.7, True)
    hands.move("T_x.probe", 3.0)
    (before,) = hands.read("detector_3")
    hands.move("T_x.probe", 5.0, wait=0.9)
    (during,) = hands.read("detector_3")
    hands.wait(5)
    assert 1.2 * before < during < hands.read("detector_3")[0] / 1.2


def test_backlash_makes_the_approach_matter():
    hands = Hands(profile="ideal")
    motor, reached = hands.world.motors["T_x.carriage"], []
    for start in (5, 15):
        hands.move("T_x.carriage", start)
        hands.move("T_x.carriage", 10)
        reached.append(motor.true_at(hands.time))
    assert 0.001 < reached[1] - reached[0] < 0.021


def test_source_noise_is_shared_only_by_readings_that_overlap():
    hands = Hands()
    hands.connect("reference_short")
    hands.world.set_source(9.4e9, 21.7, True)
    p3, p4 = np.log([hands.read("detector_3", "detector_4") for _ in range(200)]).T
    assert np.std(p4) == pytest.approx(0.001 * math.log(10) / 10, rel=0.2)
    assert np.std(p3 - p4) < 0.4 * np.std(p4)
    assert np.std(p3[1:] - p4[:-1]) > np.std(p4)


@pytest.mark.parametrize("seed", range(10))
def test_drawn_mounts_are_passive_in_range_and_smooth(seed):
    two_port = mounts.random_two_port(np.random.default_rng(seed), (0.9, 0.995), (0.0, 0.2))
    band = np.linspace(8.2e9, 12.4e9, 85)
    for s11, product, s22 in map(two_port, band):
        assert np.linalg.norm([[s11, product**0.5], [product**0.5, s22]], 2) <= 1 + 1e-12
        assert abs(s11) <= 0.2
    etas = np.array([mounts.efficiency(two_port, hz, 200.0) for hz in band])
    assert etas.min() >= 0.9 and etas.max() <= 0.995
    assert np.abs(np.diff(etas)).max() < 0.002


def test_the_bench_file_is_the_same_whatever_is_hidden():
    def without_stated_ports(seed):
        lines = Simulation(seed).bench_text().splitlines()
        return [line for line in lines if not line.startswith("port_loss_db")]

    assert without_stated_ports(1) == without_stated_ports(2)
