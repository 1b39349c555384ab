import anyio
import pytest

from autotune.interlock.errors import BarretterOpen, LevelOutOfLimits, Overheated, WrongConnection
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation, rig
from tests.support import HZ, station_on


def holding(simulation, act, connection="M1"):
    """Runs `act(station, holder)` with the mount at 200 Ω and 10 mW."""

    async def job():
        async with station_on(simulation) as station:
            await station.set_up(connection, HZ, {})
            async with station.interlock.biased(200.0) as holder:
                await station.interlock.set_working_rf()
                return await act(station, holder)

    return run_in_virtual_time(job)


def element(simulation):
    return simulation.world.mounts["M1"].barretter


@pytest.mark.parametrize("bias", ["k2450", "k2400", "bridge"])
def test_the_resistance_is_held_and_substitution_finds_the_rf(bias):
    simulation = Simulation().varied(models=rig.Models(bias=bias))

    async def act(station, holder):
        rf_mw = holder.rf_mw
        await holder.hold(260.0)
        await anyio.sleep(2)
        barretter, warming_k = element(simulation), simulation.world.room_celsius() - 23
        ohms = barretter.resistance_ohm(barretter.heat_w, warming_k) + barretter.leads_ohm
        return rf_mw, ohms

    rf_mw, ohms = holding(simulation, act)
    assert 7 < rf_mw <= 10.1
    assert ohms == pytest.approx(260, rel=3e-4)
    assert element(simulation).peak_w < 0.029


def test_a_source_that_is_a_little_hot_is_raised_only_to_ten_milliwatts():
    simulation = Simulation(faults=["level-step@0,size=1.5,seconds=forever"])

    async def act(station, holder):
        return holder.rf_mw

    assert 8 < holding(simulation, act) < 10.2


def step_at_260_ohms(simulation, step_db):
    async def act(station, holder):
        await holder.hold(260.0)
        simulation.world.advance()
        simulation.world.level_step_db = step_db
        await anyio.sleep(3)
        simulation.world.advance()
        simulation.world.level_step_db = 0.0
        await anyio.sleep(1)

    holding(simulation, act)


def test_the_ceiling_trips_below_burn_out():
    simulation = Simulation()
    with pytest.raises(Overheated, match="over its ceiling of 30 mW"):
        step_at_260_ohms(simulation, 1.6)
    assert not element(simulation).burnt


def test_dc_does_not_fill_in_for_rf_that_may_come_back():
    simulation = Simulation()
    with pytest.raises(LevelOutOfLimits, match="RF in the barretter fell"):
        step_at_260_ohms(simulation, -3.0)
    assert element(simulation).peak_w < 0.029


@pytest.mark.parametrize("bias", ["k2450", "bridge"])
def test_an_open_barretter_is_named(bias):
    simulation = Simulation(faults=["open-barretter@0"]).varied(models=rig.Models(bias=bias))
    with pytest.raises(BarretterOpen):
        holding(simulation, None)


def test_no_rf_is_raised_into_a_mount_that_does_not_answer_it():
    simulation = Simulation(faults=["wrong-port@5,seconds=forever"])
    with pytest.raises(WrongConnection, match="no RF reaches"):
        holding(simulation, None)
    assert simulation.world.level_dbm < 12
