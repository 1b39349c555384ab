from dataclasses import replace

import pytest
import trio

from autotune.bench.load import parse_bench
from autotune.bench.rewriting import with_parts, with_tables
from autotune.bench.schema.characterised import Characterised, Mechanics
from autotune.commissioning.forecast import forecast
from autotune.control.law import reflection_of
from autotune.runner import commissioning, runs
from autotune.runner.execution import RunControl
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation
from tests.support import HZ, run


def simulated(topology="figure6", *, faults=(), changer=True, **untold):
    simulation = Simulation(3, topology=topology, faults=faults).varied(changer=changer)
    simulation.profile = replace(simulation.profile, **untold)
    return simulation


def characterised(simulation, *names, control=None):
    _, file = runs.load(simulation)
    survey = run_in_virtual_time(
        lambda: commissioning.characterise(
            file, names, [10.3e9], control or RunControl(), simulation
        )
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


def test_a_workshops_parts_are_measured_and_the_forecast_is_what_a_run_gets(monkeypatch, tmp_path):
    simulation = Simulation(3, "workshop", tuners=2).varied(understated_scatter=5.0)
    simulation.profile = replace(simulation.profile, law_error=2.0)
    survey, world = characterised(simulation), simulation.world
    assert set(survey.tables) == {"T_x", "T_y"} and not survey.failures

    found = survey.parts
    assert set(found.axes) == set(world.motors) - {"changer"}
    for name in ("T_x.carriage", "T_y.carriage", "sliding_short"):
        assert found.axes[name].backlash == pytest.approx(world.motors[name]._backlash, abs=0.004)
    assert 0.001 < found.axes["T_x.carriage"].repeatability < 0.007
    assert found.loss_rms_db == pytest.approx(world.changer.connection_rms_db, rel=0.5)
    assert 0.007 < found.auxiliary_switch_rms_db < 0.04
    assert 0.0002 < found.short_wander < 0.003
    assert -70 < found.harmonics_db < -30 and -100 < found.leakage_db < -60
    assert found.detectors["detector_3"].noise_w == pytest.approx(157e-9, rel=0.3)
    assert found.detectors["detector_4"].settling_s == pytest.approx(2.0, rel=0.3)

    text = with_parts(with_tables(simulation.bench_text(), survey.tables, "today"), found)
    expected = forecast(parse_bench(text, "the new file"), HZ, survey.bias)
    monkeypatch.setattr(simulation, "bench_text", lambda: text)
    point = run(tmp_path, simulation).point
    assert expected.largest[0][0] == point.budget.components[0].source == "Connections"
    got = point.expanded_uncertainty / point.efficiency
    assert expected.expanded_uncertainty == pytest.approx(got, rel=0.25)


def test_backlash_that_the_file_does_not_take_up_is_written_into_it():
    text = Simulation().bench_text()
    axes = {
        "T_x.probe": Mechanics(backlash=0.1, repeatability=0, resolution=0.001),
        "sliding_short": Mechanics(backlash=0.2, repeatability=0, resolution=0.001),
        "attenuator": Mechanics(backlash=0.002, repeatability=0, resolution=0.001),
    }
    file = parse_bench(with_parts(text, Characterised(axes=axes)), "the new file")
    take_ups = {name: entry.take_up for name, entry in file.axes() if name in axes}
    assert take_ups == {"T_x.probe": 0.15, "sliding_short": 0.3, "attenuator": 0.0}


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


def test_a_probe_that_resonates_with_the_short_leaves_the_detectors_in_their_rating():
    simulation = simulated(law_error=30.0)
    characterised(simulation, "T_u", "T_y")
    assert 0.010 < max(simulation.world.peak_w.values()) < 0.025


def test_a_hot_source_with_no_detector_4_leaves_detector_3_in_its_rating():
    hot = ["level-step@0,size=3,seconds=forever"]
    simulation = simulated("reduced", faults=hot).varied(tuners=2)
    assert_true_to_the_hidden_law(simulation, characterised(simulation, "T_y"), ["T_y"])
    assert max(simulation.world.peak_w.values()) < 0.025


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


def test_a_table_that_spans_a_gap_is_measured_again_and_a_finished_one_is_not():
    steps, simulation = [], simulated(law_error=30.0).varied(tuners=2)

    def fall_asleep_in_the_second(at_s, event):
        if event.kind == "step":
            steps.append(event.name)
        if event.kind == "trial" and event.loop == "T_x":
            if steps.count("characterising T_x") == 1:
                trio.lowlevel.current_clock().jump(30)
            else:
                control.ask_to_stop("Ctrl-C")

    control = RunControl([fall_asleep_in_the_second])
    assert list(characterised(simulation, "T_y", "T_x", control=control).tables) == ["T_y"]
    assert steps.count("homing and zeroing") == 2 and steps.count("characterising T_y") == 1
