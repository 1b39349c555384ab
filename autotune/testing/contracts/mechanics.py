"""The contracts of every instrument, and of axes, switches and thermometers."""

import math
from collections.abc import AsyncIterator, Callable

import anyio
import pytest

from autotune.devices import Axis, AxisSpec, Instrument, MotionError, Switch, Thermometer, Tuner

_ROOMS_CELSIUS = (5.0, 45.0)
"""Any laboratory's, and no reading in kelvin or Fahrenheit."""


@pytest.mark.anyio
class InstrumentContract:
    """Give it `instrument`."""

    async def test_its_identity_is_the_same_each_time(self, instrument: Instrument) -> None:
        assert await instrument.connect() == await instrument.connect() != ""


def _along(spec: AxisSpec, share: float) -> float:
    """A whole step, so far along the travel."""
    return round((spec.minimum + share * (spec.maximum - spec.minimum)) / spec.step) * spec.step


@pytest.mark.anyio
class AxisContract:
    """Give it `axis` and its `spec`, and if you can `true_position`, a function.

    It homes the axis, sets its limits, and moves it over the lower three quarters of the spec's.
    """

    @pytest.fixture
    def true_position(self) -> Callable[[], float]:
        pytest.skip("there is no fixture true_position")

    @pytest.fixture
    async def homed(self, axis: Axis) -> AsyncIterator[Axis]:
        try:
            await axis.prepare()
            await axis.home()
            yield axis
        finally:
            await axis.stop()

    async def test_a_stop_needs_no_preparing(self, axis: Axis, spec: AxisSpec) -> None:
        with anyio.move_on_after(spec.settle_s + 5) as waiting:
            await axis.stop()
        assert not waiting.cancelled_caught

    async def test_the_controller_agrees_with_the_spec(self, homed: Axis) -> None:
        assert await homed.inspect() == []

    async def test_a_position_past_the_limits_is_refused(self, homed: Axis, spec: AxisSpec) -> None:
        # Only just past, in case it does go.
        for position in (spec.minimum - 2 * spec.step, spec.maximum + 2 * spec.step, math.nan):
            with pytest.raises(MotionError):
                await homed.move_to(position)

    async def test_being_there_costs_no_move(self, homed: Axis, spec: AxisSpec) -> None:
        goal, start = _along(spec, 0.25), anyio.current_time()
        await homed.move_to(goal)
        arrived = anyio.current_time()
        await homed.move_to(goal + 0.2 * spec.step)
        assert anyio.current_time() - arrived < min((arrived - start) / 10, spec.settle_s or 0.01)

    async def test_preparing_and_inspecting_move_nothing(
        self, true_position: Callable[[], float], axis: Axis, spec: AxisSpec
    ) -> None:
        before = true_position()
        await axis.prepare()
        await axis.inspect()
        await anyio.sleep(2 * spec.settle_s)
        assert true_position() == pytest.approx(before, abs=spec.step)

    async def test_a_position_is_the_same_from_either_side(
        self, true_position: Callable[[], float], homed: Axis, spec: AxisSpec
    ) -> None:
        goal = _along(spec, 0.25)
        for start in (_along(spec, 0.05), _along(spec, 0.75), goal + 3 * spec.step):
            await homed.move_to(start)
            await homed.move_to(goal + 0.4 * spec.step)
            assert true_position() == pytest.approx(goal, abs=1.5 * spec.step)

    async def test_a_stop_gets_through_after_a_cancelled_move(
        self, true_position: Callable[[], float], homed: Axis, spec: AxisSpec
    ) -> None:
        await _abandon_a_move(homed, spec)
        await homed.stop()
        stopped_at = true_position()
        await anyio.sleep(_seconds(spec, 0.25))
        assert true_position() == pytest.approx(stopped_at, abs=spec.step)
        assert stopped_at < _along(spec, 0.7)

    async def test_a_cancelled_move_forgets_the_position(
        self, true_position: Callable[[], float], homed: Axis, spec: AxisSpec
    ) -> None:
        await _abandon_a_move(homed, spec)
        await homed.move_to(_along(spec, 0.1))
        assert true_position() == pytest.approx(_along(spec, 0.1), abs=1.5 * spec.step)


def _seconds(spec: AxisSpec, share: float) -> float:
    return spec.settle_s / 2 + share * (spec.maximum - spec.minimum) / spec.speed


async def _abandon_a_move(axis: Axis, spec: AxisSpec) -> None:
    await axis.move_to(_along(spec, 0.1))
    with anyio.move_on_after(_seconds(spec, 0.15)):
        await axis.move_to(_along(spec, 0.75))


@pytest.mark.anyio
class TunerContract:
    """Give it `tuner`, and put its axes through `AxisContract`. It homes and moves the carriage."""

    async def test_it_tells_axes_that_count_up_from_home(self, tuner: Tuner) -> None:
        told = tuner.describe()
        axes = [spec for spec in (told.carriage, told.probe, told.high_probe) if spec]
        assert [spec.number for spec in axes] == [1, 2, 3][: len(axes)]
        assert all(spec.minimum == 0 < spec.step < spec.maximum for spec in axes)
        assert (told.high_probe is None) == (told.crossover_hz is None)
        assert 0 < told.band_hz[0] < told.band_hz[1]

    async def test_it_confirms_a_position_and_objects_to_no_move(self, tuner: Tuner) -> None:
        spec = tuner.describe().carriage
        axis = tuner.axis(spec)
        await axis.prepare()
        await axis.home()
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(axis.move_to, _along(spec, 0.1))
            await anyio.sleep(_seconds(spec, 0.05))
            await tuner.confirm()
        await tuner.confirm()


@pytest.mark.anyio
class SwitchContract:
    """Give it `switch`, on a channel that is safe to close, and if you can `is_closed`."""

    settle_s = 0.05
    """What the switch was made with."""

    @pytest.fixture
    def is_closed(self) -> Callable[[], bool]:
        pytest.skip("there is no fixture is_closed")

    async def test_it_waits_for_the_switch_to_settle(self, switch: Switch) -> None:
        start = anyio.current_time()
        await switch.set(True)
        await switch.set(False)
        assert anyio.current_time() - start >= 2 * self.settle_s

    async def test_it_sets_and_never_toggles(
        self, is_closed: Callable[[], bool], switch: Switch
    ) -> None:
        seen, asked = [], [False, True, True, False, False]
        for closed in asked:
            await switch.set(closed)
            seen.append(is_closed())
        assert seen == asked


@pytest.mark.anyio
class ThermometerContract:
    """Give it `thermometer`."""

    async def test_it_reads_a_room_in_celsius(self, thermometer: Thermometer) -> None:
        assert _ROOMS_CELSIUS[0] < await thermometer.read_celsius() < _ROOMS_CELSIUS[1]
