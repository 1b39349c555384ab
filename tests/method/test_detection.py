"""Whole points by heterodyne and by audio detection."""

import tomllib

import pytest
import tomli_w

from autotune.bench import starter
from autotune.bench.load import parse_bench
from autotune.inputs.errors import BadInput
from autotune.sim import Simulation, rig
from tests import support


def bench(detector, seed=1, **changes):
    return Simulation(seed).varied(models=rig.Models(detector=detector), **changes)


def sources(ran):
    return {each.source: each.standard_uncertainty for each in ran.point.budget.components}


def assert_within_u(ran):
    assert ran.error() < ran.point.expanded_uncertainty / ran.point.efficiency


def test_receivers_null_by_phase_and_come_through_a_reboot_with_their_source_off(tmp_path):
    ran = support.run(tmp_path, bench("zna", faults=("reboot@5,target=receivers,seconds=3",)))
    assert ran.of_kind("fault")
    assert not ran.simulation.world.analyser_source_on
    assert_within_u(ran)
    assert ran.error() < 0.002
    nulls = [loop for loop in ran.point.loops.values() if loop.null_db]
    assert [(loop.met_aim, loop.settings <= 5) for loop in nulls] == [(True, True)] * 3
    assert sources(ran)["Receiver crosstalk"] > 0


def test_audio_holds_r1_directly_and_budgets_the_envelope(tmp_path):
    # This element would pass the supply's current limit at 260 Ω, with no RF to help.
    ran = support.run(tmp_path, bench("sr830", 2, tuners=2, parts=("barretter",)))
    assert_within_u(ran)
    assert 250 < ran.point.resistances_ohm[2] < 260
    with ran.journal() as journal:
        (measured,) = journal.measurements("M1", support.HZ)
    assert measured.readings.low is None
    assert 0.007 < measured.readings.w1.rf_mw / 15.3 < 0.012
    assert sources(ran)["The detectors' square law"] > 0.001
    (envelope,) = (each for each in ran.point.budget.corrections if each.name == "The envelope")
    assert envelope.change > envelope.leaves > 0


@pytest.mark.parametrize(("detector", "tuners"), [("znb", "2"), ("sr860", "5")])
def test_a_new_file_is_rehearsed_as_it_stands(tmp_path, detector, tuners):
    path = tmp_path / "bench.toml"
    path.write_text(
        starter.bench_text(starter.kind_of({"detector": detector, "tuners": tuners})), "utf-8"
    )
    assert_within_u(support.run(tmp_path / "run", Simulation(bench=path)))


MISTAKES = [
    ("zna", "detector_4.receiver", None, "detector_4.receiver: is missing"),
    ("zna", "detector_4.receiver", 2, "port 2 of 'receivers' is taken"),
    ("zna", "detector_3.noise_w", None, "noise_w: is missing"),
    ("zna", "detector_3.volts_per_w", 1.0, "has both receiver and volts_per_w"),
    ("zna", "switches.null", {"instrument": "switches", "channel": 109}, "own null detector"),
    ("zna", "source.modulation_hz", 1000.0, "is for lock-ins"),
    ("zna", "topology", "reduced", "has no detector 4"),
    ("sr830", "source.modulation_hz", None, "sees only a modulated source"),
    ("sr830", "barretter.rf_mw", 10.0, "near 1 % of the bias"),
    ("sr830", "detector_3.pad_db", 10.0, "is for a network analyser"),
    ("sr830", "detector_3.instrument", "source", "is not a lock-in"),
    ("sr830", "mounts.A", {"behind_adaptor": "M1", "port": 95.0}, "cannot be checked"),
    ("n1914a", "null_detector_3", None, "cannot see a null"),
    ("n1914a", "switches.null", None, "cannot see a null"),
    ("n1914a", "null_detector_x.receiver", 2, "detector_3 is not"),
]


@pytest.mark.parametrize(("detector", "key", "value", "words"), MISTAKES)
def test_a_mistake_in_the_detection_is_named(detector, key, value, words):
    table = data = tomllib.loads(bench(detector).bench_text())
    *tables, last = key.split(".")
    for name in tables:
        table = table[name]
    table.pop(last, None)
    table |= {} if value is None else {last: value}
    with pytest.raises(BadInput, match=words):
        parse_bench(tomli_w.dumps(data), "bench.toml")
