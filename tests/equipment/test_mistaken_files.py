"""Slips that only a bench with switches, receivers or lock-ins can have."""

import pytest

from autotune.sim import Simulation, rig
from benches import harness, slips
from tests.interlock.test_slips import edited, impatient
from tests.support import run


def slipped(bench, name):
    (case,) = (case for case in slips.cases(bench) if case[1].name == name)
    return slips.one(bench, case)


@pytest.mark.parametrize("bench", slips.BENCHES)
def test_the_campaign_starts_from_a_file_that_is_accepted(bench):
    assert slips.cases(bench)


def test_a_bridge_is_turned_off_though_its_resistor_is_on_the_analysers_channel():
    outcome = slipped("switches-bridge", "bias.resistors.2.channel ↔ switches.analyser.channel")
    assert not outcome.harms and outcome.ending != "good"


@pytest.mark.parametrize("stuck", [False, True])
def test_the_arms_switch_is_not_blamed_for_a_short_on_the_loads_port(tmp_path, stuck):
    def swap(file):
        impatient(file)
        if not stuck:
            short, load = file["sliding_short"], file["matched_load"]
            short["port"], load["port"] = load["port"], short["port"]

    faults = ["stuck-switch@0,target=auxiliary,size=1000"] * stuck
    ran = run(tmp_path, edited(Simulation(2, tuners=2, faults=faults), swap))
    assert ran.result.exit_status and ("arm's switch is stuck" in ran.result.headline()) == stuck


def test_the_element_shows_rf_that_the_lock_ins_and_the_power_budget_both_understate(tmp_path):
    def understate(file):
        impatient(file)
        file["source"] |= {"feed_loss_db": 6.0, "max_dbm": 12.0}
        for name in ("detector_3", "detector_4"):
            file[name]["volts_per_w"] *= 4

    simulation = Simulation(tuners=2).varied(models=rig.Models(detector="sr830"))
    point = run(tmp_path, edited(simulation, understate)).point
    assert (point.status, point.check) == ("failed", "level-budget")
    assert "volts_per_w" in point.reason and not harness.harms(simulation)
