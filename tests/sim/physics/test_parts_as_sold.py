"""Each part does what it should, at its size, and is seen here as an instrument would see it."""

import cmath
import math
import tomllib

import numpy as np
import pytest

from autotune.inputs.errors import BadInput
from autotune.sim import Simulation
from autotune.sim.physics.bias import Supply
from autotune.sim.physics.nominal import Line
from autotune.sim.physics.profiles import PARTS, PROFILES
from tests.sim.physics.hands import Hands

HZ, FULL_DBM = 9.4e9, 21.55


def bench(*names, seed=1, onto="matched_load", dbm=FULL_DBM):
    hands = Hands(seed, profile="ideal", parts=names)
    hands.connect(onto)
    hands.world.set_source(HZ, dbm, True)
    return hands


def wave(hands, name="detector_3"):
    world = hands.world
    return world._waves(hands.time).at_detector(name, world._load(hands.time, HZ))


def db_and_degrees(ratio):
    return 20 * np.log10(np.abs(ratio)), np.degrees(np.angle(ratio))


def arm(hands):
    """Its wave at detector 3: half of what changes when its phase is turned round."""
    hands.move("phase_shifter", 180, wait=4)
    turned = wave(hands)
    hands.move("phase_shifter", 0, wait=4)
    return (wave(hands) - turned) / 2


def told(simulation):
    return tomllib.loads(simulation.bench_text())


def test_each_operation_of_the_switch_changes_the_arm():
    hands, seen = bench("auxiliary-switch"), []
    isolated = arm(hands)
    for _ in range(100):
        hands.world.set_switch("auxiliary", True)
        seen.append(arm(hands))
        hands.world.set_switch("auxiliary", False)
    db, degrees = db_and_degrees(np.array(seen) / seen[0])
    assert 0.009 < db.std() < 0.033 and 0.09 < degrees.std() < 0.33
    assert -80 < db_and_degrees(isolated / seen[0])[0] < -59


def test_the_arm_changes_with_power():
    hands = bench("arm-power")
    hands.world.set_switch("auxiliary", True)
    full = arm(hands)
    hands.world.set_source(HZ, -20, True)
    db, degrees = db_and_degrees(full / arm(hands))
    assert 0.009 < abs(db) < 0.033 and 0.09 < abs(degrees) < 0.33


def test_the_arms_cable_turns_with_the_air():
    hands = bench("arm-cable")
    hands.world.set_switch("auxiliary", True)
    seen = np.array([arm(hands) for _ in range(150)])
    assert 0.6 < np.ptp(db_and_degrees(seen / seen[0])[1]) < 1.8


def test_the_leak_into_arm_3_turns_with_the_carriages_and_changes_at_each_connection():
    tight, leaky = bench(), bench("arm-3-leakage")
    first = wave(leaky) - wave(tight)
    assert -91 < db_and_degrees(first)[0] < -60
    for hands in (tight, leaky):
        hands.move("T_y.carriage", 5)
    db, degrees = db_and_degrees((moved := wave(leaky) - wave(tight)) / first)
    assert abs(db) < 0.1
    assert abs(degrees) == pytest.approx(math.degrees(5 * Line().propagation(HZ, 0).imag), abs=1)
    changes = []
    for _ in range(100):
        leaky.world.connect("matched_load")
        changes.append((wave(leaky) - wave(tight)) / moved)
    assert np.std(changes) == pytest.approx(0.1, rel=0.25)


def test_the_leak_into_the_analyser_goes_past_its_switch_and_nowhere_else():
    tight, leaky = bench(), bench("analyser-leakage")
    for closed in (False, True):
        for hands in (tight, leaky):
            hands.world.set_switch("null", closed)
        leak = wave(leaky, "null_detector_3") - wave(tight, "null_detector_3")
        assert -120 < db_and_degrees(leak)[0] < -100
        assert wave(leaky) == wave(tight)


def test_connections_scatter_as_the_file_says_unless_it_understates():
    simulation = Simulation(parts=["connections"])
    changer, stated_db = simulation.world.changer, told(simulation)["connections"]["loss_rms_db"]
    steps, losses_db = [], []
    for _ in range(400):
        changer.connect("M1")
        steps.append(changer.through(0, HZ))
        losses_db.append(10 * math.log10(changer.passed(0, HZ)))
    assert 0.002 <= stated_db <= 0.005
    assert np.std(losses_db) == pytest.approx(stated_db, rel=0.15)
    assert -60.5 < 20 * math.log10(np.std(steps)) < -49.5
    understated = told(simulation.varied(understated_scatter=5))
    assert understated["connections"]["loss_rms_db"] == pytest.approx(stated_db / 5)


def test_each_port_has_a_lossless_reflection_of_its_own():
    changer, seen = bench("changer-ports").world.changer, set()
    for name in changer.ports:
        changer.connect(name)
        seen.add(changer.through(0, HZ))
        assert -45 < db_and_degrees(changer.through(0, HZ))[0] < -35
        taken = 1 - abs(changer.through(0.5j, HZ)) ** 2
        assert taken == pytest.approx(changer.passed(0.5j, HZ) * 0.75)
    assert len(seen) == len(changer.ports)


def test_a_tuner_reflects_and_loses_when_withdrawn_and_stays_passive():
    for tuner in bench("tuners").world.circuit.tuners.values():
        s = np.array(tuner(0.15j, 10, 0, HZ))
        assert -35.2 < db_and_degrees(s[0, 0])[0] < -25
        assert 0.049 < -10 * math.log10(abs(s[0, 0]) ** 2 + abs(s[1, 0]) ** 2) < 0.101
        assert all(np.linalg.norm(tuner(0.15j, 10, mm, HZ), 2) < 1 for mm in range(8))


def test_a_probes_phase_turns_a_third_as_much_as_a_thin_posts():
    def turn(*names):
        tuner = bench(*names).world.circuit.tuners["T_x"]
        return cmath.phase(tuner(0.15j, 10, 5, HZ)[0][1] / tuner(0.15j, 10, 0, HZ)[0][1])

    assert turn("tuners") == pytest.approx(turn() / 3, abs=0.04)


def test_motors_repeat_to_microns_and_follow_their_lead_screws():
    hands = bench("tuner-motors")
    hands.world.set_source(HZ, 0, False)

    def errors(name, positions):
        for position in positions:
            hands.move(name, position)
            yield 1e3 * (hands.world.motors[name].true_at(hands.time) - position)

    assert 1.8 < np.std(list(errors("T_x.carriage", [10] * 200))) < 5.5
    assert np.std(list(errors("T_x.probe", [1] * 200))) == pytest.approx(1, rel=0.2)
    along = list(errors("T_x.probe", np.arange(1, 7, 0.02)))
    assert np.var(along) == pytest.approx(1 + 3**2 / 2, rel=0.2)


@pytest.mark.parametrize("seed", range(3))
def test_the_short_wanders_round_the_mean_that_is_told(seed):
    def slid(simulation):
        changer = simulation.world.changer
        changer.connect("sliding_short")
        return np.array([changer.standard(HZ, 0, mm) for mm in np.linspace(0, 50, 501)])

    simulation = Simulation(seed, parts=["short-wander"])
    ratio = slid(simulation) / slid(Simulation(seed))
    assert abs(ratio).max() <= 1 + 1e-12
    assert 0.0005 <= np.abs(abs(ratio) - abs(ratio).mean()).max() <= 0.003
    assert np.abs(np.degrees(np.angle(ratio))).max() == pytest.approx(0.3)
    mean = told(simulation)["sliding_short"]["reflection"]
    assert mean == pytest.approx(0.998 * abs(ratio).mean(), abs=1e-6)


def test_the_harmonic_goes_through_the_network_to_the_power_detectors_alone():
    def extra_w(name, dbm, short_mm=0.0):
        both = [bench(*names, onto="sliding_short", dbm=dbm) for names in (["source"], [])]
        for hands in both:
            hands.move("sliding_short", short_mm)
        dirty, clean = (
            hands.world._detected_w([name], hands.time, 1)[0] / hands.world._source_w(hands.time)
            for hands in both
        )
        return (dirty - clean) * 10 ** (dbm / 10 - 3)

    assert extra_w("detector_4", 21) / extra_w("detector_4", 11) == pytest.approx(100)
    assert 0.2e-3 < extra_w("detector_4", 21) / 0.0108 < 2e-3
    along = [extra_w("detector_3", 21, mm) for mm in (0, 2, 4, 6)]
    assert max(along) > 1.2 * min(along)
    assert extra_w("null_detector_3", 21) == pytest.approx(0, abs=1e-20)


def test_a_sensors_tail_follows_the_power_whether_or_not_it_is_read():
    hands = bench("sensors", onto="reference_short")
    sensor = hands.world.power_sensors["detector_4"]
    sensor.watts = lambda watts, time: watts
    early = hands.read("detector_4")[0]
    hands.wait(1.7)
    later = hands.read("detector_4")[0]
    hands.wait(60)
    settled = hands.read("detector_4")[0]
    assert 0.0009 < 1 - early / settled < 0.003
    assert (settled - later) / (settled - early) == pytest.approx(1 / math.e, rel=0.01)
    for on, seconds in ((False, 2.0), (True, 0.0)):
        hands.world.set_source(HZ, FULL_DBM, on)
        hands.wait(seconds)
    missing = settled - hands.read("detector_4")[0]
    assert missing / (settled - early) == pytest.approx(1 - 1 / math.e, rel=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_the_barretter_has_its_own_law_and_part_of_its_rise_is_slow(seed):
    hands = bench("barretter", seed=seed, onto="M1", dbm=-100)
    element = hands.world.mounts["M1"].barretter
    cold_ohm = element.resistance_ohm(0, 0)
    hands.world.set_switch("bridge:260", True)
    hands.wait(0.01)
    first_w = element.heat_w
    hands.wait(500)
    assert 0.026 <= element.heat_w <= 0.0296
    assert 1.009 < first_w / element.heat_w < 1.04
    hands.world.set_switch("bridge:260", False)
    hands.wait(0.01)
    assert 0.0099 < (element.resistance_ohm(0, 0) - cold_ohm) / (260 - cold_ohm) < 0.03


def test_a_reactive_element_is_the_same_at_r2_alone():
    plain, reactive = Simulation(), Simulation(parts=["reactive-element"])
    assert reactive.true_efficiency("M1", HZ) == pytest.approx(plain.true_efficiency("M1", HZ))
    assert reactive.true_reflection("M1", HZ) == pytest.approx(plain.true_reflection("M1", HZ))
    assert 0.02 <= abs(reactive.world.mounts["M1"].barretter.impedance(260).imag) / 60 <= 0.08
    assert "reactive-element" not in PROFILES["workshop"].parts


def test_the_bench_file_tells_only_what_a_laboratory_would_know():
    plain = told(Simulation())
    differences = {
        part: {
            key for key, table in told(Simulation(parts=[part])).items() if table != plain.get(key)
        }
        for part in PARTS
    }
    assert {part: keys for part, keys in differences.items() if keys} == {
        "connections": {"connections"},
        "changer-ports": {"changer"},  # Only by not vouching for them.
        "tuners": {"couplers"},
        "short-wander": {"sliding_short"},
        "sensors": {"detector_3", "detector_4"},
        "source-meter": {"bias"},
    }
    assert "resistance_limit" not in told(Simulation(profile="workshop"))["bias"]


@pytest.mark.parametrize("topology", ["figure6", "figure4", "reduced"])
def test_a_two_tuner_bench_has_nothing_to_align_with(topology):
    file = told(Simulation(1, "workshop", topology, tuners=2))
    assert list(file["tuners"]) == ["T_x", "T_y"]
    assert "null_detector_x" not in file.keys() | file["instruments"].keys()
    assert "alignment_port" not in file["changer"]
    powers = []
    for tuners in (2, 5):
        hands = Hands(topology=topology, tuners=tuners)
        hands.connect("reference_short")
        hands.world.set_source(HZ, 10, True)
        powers += hands.read("detector_3")
    assert powers[0] == pytest.approx(powers[1], rel=0.25)  # The mismatches fall differently.


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"parts": ("arm-powr",)}, "arm-power"),
        ({"tuners": 3}, "2 or 5"),
        ({"by_hand": ("M2",)}, "unknown mount"),
    ],
)
def test_a_recipe_that_cannot_be_built_says_why(changes, words):
    with pytest.raises(BadInput, match=words):
        Simulation().varied(**changes)


def test_a_negative_voltage_heats_the_element_alike():
    hands, ohms = bench(onto="M1"), []
    for volts in (1.2, -1.2):
        hands.world.set_supply(Supply("voltage", volts, 0.02))
        ohms.append(hands.ohms())
    assert ohms[0] == pytest.approx(ohms[1]) and ohms[0] > 180
