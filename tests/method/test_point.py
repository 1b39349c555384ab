from dataclasses import replace

import pytest

from autotune.bench.load import parse_bench
from autotune.bench.power import power_budget
from autotune.method import formula, measurement
from autotune.method.checks.states import OLDEST_STATE_S, StaleState
from autotune.method.flattening import flatten
from autotune.method.matching import match_mount
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation, rig
from tests.support import HZ, aligned, run, station_on, write_line


@pytest.mark.parametrize(("method", "r1"), [("eq18", 153.85), ("exact", 140.0), ("sum", 140.0)])
def test_each_method_finds_the_truth_on_the_ideal_bench(tmp_path, method, r1):
    ran = run(tmp_path, Simulation(2, "ideal"), method=method)
    assert ran.error() < 0.0003
    assert (ran.point.method, ran.point.resistances_ohm) == (method, (r1, 200.0, 260.0))


@pytest.mark.parametrize(
    ("topology", "hz"), [("figure6", 8.2e9), ("figure4", 12.4e9), ("reduced", 10e9)]
)
def test_each_topology_is_calibrated_from_cold(tmp_path, topology, hz):
    ran = run(tmp_path, Simulation(3, topology=topology), [hz])
    assert ran.error() < 0.002
    assert ran.point.attempts == 1
    assert set(ran.point.loops) == {*ran.simulation.world.circuit.tuners, "auxiliary"}


def test_auto_goes_on_to_exact_for_a_lossy_mount_and_keeps_the_resistances(tmp_path):
    ran = run(tmp_path, Simulation(6).varied(efficiencies=(0.6, 0.7)))
    assert ran.error() < 0.003
    assert (ran.point.method, ran.point.resistances_ohm) == ("exact", (153.85, 200.0, 260.0))


def test_eq_19s_bound_decides_between_eq18_and_exact():
    assert formula.for_efficiency((153.85, 200.0, 260.0), 0.87) == "eq18"
    assert formula.for_efficiency((153.85, 200.0, 260.0), 0.86) == "exact"


def test_a_badly_matched_mount_is_corrected_for_the_lossy_short(tmp_path):
    ran = run(tmp_path, Simulation(7).varied(reflections=(0.7, 0.7)))
    changes = {each.name: each.change for each in ran.point.budget.corrections}
    assert ran.error() < 0.003
    assert ran.point.reflection.value == pytest.approx(0.7, abs=0.005)
    assert -0.007 < changes["T_y set on a lossy short"] < -0.003


def test_the_rough_bench_has_a_larger_uncertainty_that_still_covers(tmp_path):
    ran = run(tmp_path, Simulation(1, "rough"))
    assert 0.0015 < ran.point.expanded_uncertainty < 0.004
    assert ran.error() < ran.point.expanded_uncertainty


@pytest.mark.parametrize("resistances", [(220.0, 200.0, 260.0), (150.0, 210.0, 250.0)])
def test_other_resistances(tmp_path, resistances):
    ran = run(tmp_path, Simulation(2, "ideal"), method="sum", resistances_ohm=resistances)
    assert ran.error() < 0.001


def test_a_touchstone_file_takes_the_mounts_place(tmp_path):
    simulation = Simulation(mount_file=write_line(tmp_path / "line.s2p", loss_db=0.2))
    assert run(tmp_path / "run", simulation).point.efficiency == pytest.approx(10**-0.02, rel=0.002)


def test_a_flat_and_a_quarter_wave_short_are_averaged(tmp_path):
    def ripple_u(ran):
        return next(c for c in ran.point.budget.components if c.source == "T_y ripple")

    mismatched = Simulation(3).varied(reflections=(0.2, 0.2))
    one, both = (
        run(tmp_path / "a", mismatched),
        run(tmp_path / "b", mismatched.varied(quarter_wave=True)),
    )
    assert both.error() < 0.002
    assert "reading the quarter wave short" in [step.name for step in both.of_kind("step")]
    assert ripple_u(both).standard_uncertainty < ripple_u(one).standard_uncertainty


def test_the_sequencer_refuses_stale_states():
    async def job():
        async with station_on(Simulation()) as station:
            tuned = await flatten(station, await match_mount(station, await aligned(station)))
            station.homed_at_s -= 2 * OLDEST_STATE_S
            for change, complaint in (
                ({"frequency_hz": HZ + 1e6}, "another frequency"),
                ({"mount": "M2"}, "another mount"),
                ({"at_s": -OLDEST_STATE_S}, "min ago"),
                ({"at_s": -3 * OLDEST_STATE_S}, "homed since"),
            ):
                stale = replace(tuned, t_x=tuned.t_x.model_copy(update=change))
                with pytest.raises(StaleState, match=complaint):
                    await measurement.measure(station, stale)
            assert station.interlock.level_dbm is None

    run_in_virtual_time(job)


def test_the_power_budget_gives_the_papers_delivery_figures():
    bench = parse_bench(Simulation().bench_text(), "the simulated bench")
    lossless = bench.guide.model_copy(update={"loss_db_per_m": 0.0})
    for (p, q, r, s), delivered in (
        ((10, 10, 10, 10), 0.81),
        ((10, 10, 3, 20), 0.89),
        ((20, 20, 3, 20), 0.98),
    ):
        values = {"p_db": p, "q_db": q, "r_db": r, "s_db": s, "null_db": 99, "loss_db": 0}
        couplers = bench.couplers.model_copy(update=values)
        budget = power_budget(bench.model_copy(update={"couplers": couplers, "guide": lossless}))
        assert 10 ** ((budget.short - budget.mount) / 10) == pytest.approx(delivered, abs=0.005)


def test_a_sensors_tail_is_not_taken_for_a_mount_without_its_bias(tmp_path):
    simulation = Simulation(1, topology="reduced", tuners=2, parts=["sensors"])
    ran = run(tmp_path, simulation.varied(models=rig.Models(changer="switches")))
    assert not ran.of_kind("fault") and ran.error() < 0.002
