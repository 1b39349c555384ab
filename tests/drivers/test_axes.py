"""What every `Axis` does."""

from dataclasses import dataclass, replace

import anyio
import pytest

from autotune.control.tasks import together
from autotune.devices import Axis, DeviceError, MotionError
from autotune.sim.physics.motor import Motor
from autotune.sim.port import Port
from tests.drivers.lab import MESSAGE_S, Lab

pytestmark = pytest.mark.anyio

NAME = "T_x.carriage"


@dataclass
class Stage:
    lab: Lab
    axis: Axis
    motor: Motor
    instrument: str

    @property
    def true_mm(self) -> float:
        return self.motor.true_at(self.lab.world.advance())

    @property
    def port(self) -> Port:
        return self.lab.ports[self.instrument]

    async def as_if(self, **changes: float) -> Axis:
        """The same motor, described otherwise."""
        spec = replace(dict(self.lab.file.axes())[NAME].spec, **changes)
        return (await self.lab.driver(self.instrument)).axis(spec)


@pytest.fixture(params=["zaber", "esp301"])
async def cold(request: pytest.FixtureRequest) -> Stage:
    lab = Lab(motion=request.param)
    instrument = dict(lab.file.axes())[NAME].instrument
    return Stage(lab, await lab.axis(NAME), lab.world.motors[NAME], instrument)


@pytest.fixture
async def stage(cold: Stage) -> Stage:
    await cold.axis.home()
    return cold


async def test_an_axis_that_is_not_homed_does_not_move(cold):
    with pytest.raises(MotionError, match="not homed"):
        await cold.axis.move_to(10.0)
    assert cold.motor.travelled == 0


async def test_a_position_is_the_same_from_either_side(stage):
    for start in (2.0, 30.0, 10.003):
        await stage.axis.move_to(start)
        await stage.axis.move_to(10.0004)
        assert stage.motor.count == 10_000
        assert stage.true_mm == pytest.approx(10.0, abs=0.001)


async def test_the_overshoot_ends_at_the_lower_limit(stage):
    await stage.axis.move_to(1.0)
    before = stage.motor.travelled
    await stage.axis.move_to(0.05)
    assert stage.motor.travelled - before == pytest.approx(1.05)


async def test_a_move_costs_what_the_motor_takes_and_a_few_messages(stage):
    start = anyio.current_time()
    await stage.axis.move_to(10.0)
    assert anyio.current_time() - start == pytest.approx(0.2 + 10 / 5, abs=6 * MESSAGE_S)


async def test_being_there_costs_nothing(stage):
    await stage.axis.move_to(10.0)
    start = anyio.current_time()
    await stage.axis.move_to(10.0002)
    assert anyio.current_time() == start


@pytest.mark.parametrize("position", [-0.01, 40.01, float("nan"), float("inf")])
async def test_a_position_past_the_limits_is_refused(stage, position):
    with pytest.raises(MotionError, match="outside 0 to 40"):
        await stage.axis.move_to(position)
    assert stage.motor.count == 0


async def test_the_controller_holds_the_limits_too(stage):
    await (await stage.as_if(maximum=20.0)).prepare()
    assert "allows 0 to 20" in (await stage.axis.inspect())[0]
    with pytest.raises(MotionError):
        await stage.axis.move_to(21.0)
    assert stage.motor.count == 0


async def test_inspection_notices_a_wrong_speed_and_moves_nothing(cold):
    assert await cold.axis.inspect() == []
    assert "moves at 5 a second" in (await (await cold.as_if(speed=50.0)).inspect())[0]
    assert cold.motor.travelled == 0


async def test_a_stall_is_an_error_until_the_axis_is_homed(stage):
    stage.motor.stall_next = True
    for _ in range(2):
        with pytest.raises(MotionError):
            await stage.axis.move_to(10.0)
    await stage.axis.home()
    await stage.axis.move_to(10.0)
    assert stage.motor.count == 10_000


async def test_a_stall_is_not_blamed_on_a_neighbour(stage):
    entries = dict(stage.lab.file.axes())
    name = next(n for n, e in entries.items() if e.instrument == stage.instrument and n != NAME)
    neighbour = await stage.lab.axis(name)
    await neighbour.home()
    stage.motor.stall_next = True
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(neighbour.move_to, 6.0)
        with pytest.raises(MotionError, match=r"stalled|FOLLOWING"):
            await stage.axis.move_to(40.0)
    assert stage.lab.world.motors[name].count * entries[name].step == pytest.approx(6.0)


async def test_a_move_that_takes_too_long_is_stopped(stage):
    stage.motor.drive = replace(stage.motor.drive, speed=0.1)
    with pytest.raises(MotionError, match="in time"):
        await stage.axis.move_to(10.0)
    assert not stage.motor.moving


@pytest.mark.parametrize("after_s", [MESSAGE_S / 2, 1.0])
async def test_a_stop_gets_through_after_a_cancellation(stage, after_s):
    """The shorter time cancels in the middle of an exchange, so the link has to reconnect."""
    with anyio.move_on_after(1.0):
        await stage.axis.move_to(30.0)
    with anyio.move_on_after(after_s):
        await stage.axis.move_to(20.0)
    assert stage.motor.moving
    await stage.axis.stop()
    assert not stage.motor.moving


async def test_a_cancelled_move_forgets_the_position(stage):
    await stage.axis.move_to(10.0)
    with anyio.move_on_after(1.0):
        await stage.axis.move_to(30.0)
    await stage.axis.move_to(10.0)
    assert stage.true_mm == pytest.approx(10.0, abs=0.001)


async def test_nothing_moves_after_a_stop(stage):
    """The stop comes as the first leg ends, or between the two messages that start a homing."""

    async def stop_after(seconds):
        await anyio.sleep(seconds)
        await stage.axis.stop()

    await stage.axis.move_to(10.0)
    first_leg_s = MESSAGE_S + 0.2 + 5.12 / 5
    for seconds, move in (first_leg_s, lambda: stage.axis.move_to(5.0)), (0.001, stage.axis.home):
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(stop_after, seconds)
            with pytest.raises(MotionError, match="was stopped"):
                await move()
        assert stage.motor.count == 4880


async def test_a_rebooted_controller_stops_but_does_not_move(stage):
    stage.port.emulator.reboot()
    await stage.axis.stop()
    await stage.axis.prepare()
    before = stage.motor.travelled
    with pytest.raises(MotionError, match="not homed"):
        await stage.axis.move_to(10.0)
    assert stage.motor.travelled == before


@pytest.mark.parametrize("glitch", ["late", "missing", "garbled", "unsolicited"])
async def test_a_spoilt_reply_fails_one_move_only(stage, glitch):
    stage.port.glitch(glitch, 3.0)
    with pytest.raises(DeviceError):
        await stage.axis.move_to(30.0)
    await stage.axis.move_to(10.0)
    assert stage.true_mm == pytest.approx(10.0, abs=0.001)


async def test_asking_the_way_during_a_move_does_not_use_up_its_fault(stage):
    async def keep_asking():
        while True:
            await stage.axis.position_now()

    stage.motor.stall_next = True
    with pytest.raises(MotionError, match=r"stalled|FOLLOWING"):
        await together(stage.axis.move_to(10.0), keep_asking())
