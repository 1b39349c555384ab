from dataclasses import replace

import pytest

from autotune.bench.rewriting import with_tables
from autotune.control.law import reflection_of
from autotune.method.meters import Meters
from autotune.runner import commissioning, runs
from autotune.runner.execution import RunControl
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation
from tests.support import run


def simulated(topology="figure6", *, faults=(), changer=True, **untold):
    simulation = Simulation(3, topology=topology, faults=faults).varied(changer=changer)
    simulation.profile = replace(simulation.profile, **untold)
    return simulation


def characterised(simulation, *names, control=None):
    _, file = runs.load(simulation)
    survey = run_in_virtual_time(
        lambda: commissioning.characterise(file, names, 10.3e9, control or RunControl(), simulation)
    )
    assert simulation.world.safe and not survey.unsafe
    assert not simulation.world.live_changes
    return survey


def assert_true_to_the_hidden_law(simulation, survey, names):
    assert (survey.exit_status, set(survey.tables)) == (0, set(names)), survey
    for name, table in survey.tables.items():
        tuner = simulation.world.circuit.tuners[name]
        for depth_mm, reflection in table:
            truth = reflection_of(tuner.susceptance(20.0, depth_mm))
            assert reflection == pytest.approx(truth, rel=0.05, abs=0.01), (name, depth_mm)
        assert table[0][0] == 0 and table[-1][1] >= 0.8


def test_tables_follow_the_hidden_law_and_serve_a_run_better_than_the_wrong_one(
    monkeypatch, tmp_path
):
    def settings_of_a_run(folder):
        ran = run(tmp_path / folder, simulation)
        assert ran.error() < 0.003
        return sum(loop.settings for loop in ran.point.loops.values())

    simulation = simulated(law_error=2.0)
    survey = characterised(simulation)
    assert_true_to_the_hidden_law(simulation, survey, ["T_v", "T_u", "T_z", "T_x", "T_y"])

    with_the_law = settings_of_a_run("law")
    text = with_tables(simulation.bench_text(), survey.tables, "today")
    monkeypatch.setattr(simulation, "bench_text", lambda: text)
    assert settings_of_a_run("tables") <= with_the_law


def test_a_law_of_another_shape_on_figure_4_whose_signals_are_weakest():
    simulation, names = simulated("figure4", depth_power=3.0), ["T_v", "T_y", "T_x"]
    assert_true_to_the_hidden_law(simulation, characterised(simulation, *names), names)


def test_a_steep_probe_on_the_reduced_bench_and_an_operator_who_slips(monkeypatch):
    asked = []
    slips = {"sliding_short": "reference_short", "matched_load": "M1"}

    async def operator(name, request):
        assert simulation.world.safe
        asked.append(name)
        simulation.world.connect(slips.pop(name, name))

    monkeypatch.setattr(Simulation, "operator", staticmethod(operator))
    simulation = simulated("reduced", changer=False, law_error=30.0)
    survey = characterised(simulation, "T_x", "T_z")
    assert_true_to_the_hidden_law(simulation, survey, ["T_x", "T_z"])
    assert asked == ["alignment", *["sliding_short"] * 2, *["matched_load"] * 2]


def test_no_detector_sees_more_than_in_a_run(monkeypatch):
    async def read_one(self, name):
        readings.append((await reading(self, name), name))
        return readings[-1][0]

    readings, reading = [], Meters.read_one
    monkeypatch.setattr(Meters, "read_one", read_one)
    characterised(simulated(law_error=30.0), "T_u", "T_y")
    # With 10 mW in the mount they read 7.4 and 12 mW, and an untuned short pulls that by a fifth.
    for detector, most_w in (("detector_3", 1.25 * 7.4e-3), ("detector_4", 1.25 * 12e-3)):
        assert max(watts for watts, name in readings if name == detector) < most_w


def test_a_step_in_the_level_spoils_no_table():
    simulation = simulated(faults=["level-step@70,size=-0.5,seconds=3000"], law_error=30.0)
    heard = []
    control = RunControl([lambda at_s, event: heard.append(event)])
    survey = characterised(simulation, "T_y", control=control)
    assert any(event.kind == "fault" and "level moved" in event.message for event in heard)
    assert_true_to_the_hidden_law(simulation, survey, ["T_y"])


def test_a_probe_that_does_nothing_gets_no_table():
    survey = characterised(simulated(law_error=0.0), "T_x")
    assert (survey.exit_status, survey.tables) == (1, {})
    assert "right axis" in survey.failures["T_x"]


def test_a_stop_keeps_the_tables_that_are_finished():
    def stop_in_the_second(at_s, event):
        if event.kind == "trial" and event.loop == "T_u":
            control.ask_to_stop("Ctrl-C")

    control = RunControl([stop_in_the_second])
    survey = characterised(simulated(law_error=30.0), control=control)
    assert (survey.exit_status, survey.stopped, list(survey.tables)) == (3, "Ctrl-C", ["T_z"])
