from dataclasses import replace

import numpy as np
import pytest

from autotune.bench.load import parse_bench
from autotune.bench.power import loss_per_mm, phase_per_mm
from autotune.control.errors import NotConverged
from autotune.control.nulling import seek_null
from autotune.control.ripple import Line, Slider
from autotune.interlock.errors import WrongConnection
from autotune.method import alignment
from autotune.method.flattening import flatten
from autotune.method.matching import match_mount
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation
from tests.support import HZ, aligned, station_on


def null_with_floor(floor_db, **budget):
    """T_v's loop on the real bench, read by a detector that cannot go below a floor."""

    async def job():
        async with station_on(Simulation()) as station:
            await station.set_up("alignment", HZ, {})
            await station.bench.auxiliary_switch.set(True)
            await station.interlock.set_rf(21)
            loop = station.tuning.loop("T_v", None, HZ, station.tuning.tuner_model("T_v", None, HZ))
            loop.goal = replace(loop.goal, **budget)

            async def read_w():
                return await station.meters.read_one("null_detector_x") + 10 ** (floor_db / 10 - 3)

            await seek_null(loop, read_w, 1e-3)
            return station.tuning.conclude(loop, None, HZ)

    return run_in_virtual_time(job)


def test_a_converged_state_says_what_was_reached_and_cannot_be_changed():
    state = null_with_floor(-120)
    assert state.met_aim and state.null_db <= -70
    assert state.frequency_hz == HZ and state.settings == len(state.history)
    with pytest.raises(ValueError, match="frozen"):
        state.null_db = -100


def test_a_loop_that_misses_its_aim_but_is_acceptable_reports_what_it_reached():
    state = null_with_floor(-65)
    assert not state.met_aim
    assert -65.01 < state.null_db <= -60


def test_an_aim_that_was_out_of_reach_is_not_chased():
    patient, wiser = (null_with_floor(-65, in_reach=each) for each in (True, False))
    assert wiser.settings < patient.settings
    assert wiser.null_db == pytest.approx(patient.null_db, abs=3)


@pytest.mark.parametrize("budget", [{"settings": 12}, {"seconds": 15.0}])
def test_a_loop_out_of_budget_says_why(budget):
    with pytest.raises(NotConverged, match=r"T_v reached only -\d+\.\d dB .* it needs -40.0 dB"):
        null_with_floor(-35, **budget)


def test_a_dead_detector_is_not_a_null():
    async def job():
        async with station_on(Simulation()) as station:
            loop = station.tuning.loop("T_v", None, HZ, station.tuning.tuner_model("T_v", None, HZ))

            async def read_w():
                return 1e-14

            await seek_null(loop, read_w, 1e-3)

    with pytest.raises(NotConverged, match="dead or switched out"):
        run_in_virtual_time(job)


def test_a_short_that_does_not_move_is_not_a_flat_sweep_for_t_u():
    simulation = Simulation()

    async def job():
        async with station_on(simulation) as station:
            simulation.world.motors["sliding_short"].jammed = True
            await alignment.align(station, HZ, "M1")

    with pytest.raises(NotConverged, match="not connected or does not move"):
        run_in_virtual_time(job)


@pytest.mark.parametrize(
    ("instead", "complaint"),
    [("jammed", "does not turn"), ("reference_short", "does not turn"), ("matched_load", "little")],
)
def test_a_flat_sweep_alone_does_not_converge_t_y(instead, complaint):
    simulation = Simulation()

    async def job():
        async with station_on(simulation) as station:
            matched = await match_mount(station, await aligned(station))
            ports = simulation.world.changer.ports
            if instead == "jammed":
                simulation.world.motors["sliding_short"].jammed = True
            else:
                ports["sliding_short"], ports[instead] = ports[instead], ports["sliding_short"]
            await flatten(station, matched)

    with pytest.raises(WrongConnection, match=complaint):
        run_in_virtual_time(job)


def test_the_guides_loss_slope_is_not_ripple():
    bench = parse_bench(Simulation().bench_text(), "the simulated bench")
    slider = Slider(
        None, None, Line(phase_per_mm(bench.guide, 8.2e9), loss_per_mm(bench.guide, 8.2e9)), 0.0
    )
    x = slider.positions_mm
    sloping = np.exp(-2 * loss_per_mm(bench.guide, 8.2e9) * x)
    assert np.ptp(sloping) > 0.001
    assert slider.analyse(sloping, reflected=True).figure < 1e-9

    ripple = np.abs(1 + 0.001j * np.exp(-1j * phase_per_mm(bench.guide, 8.2e9) * x)) ** 2
    seen = slider.analyse(sloping * ripple, reflected=True)
    assert seen.figure == pytest.approx(0.004, rel=0.01)
    assert seen.signal == pytest.approx(0.001j, abs=1e-6)
