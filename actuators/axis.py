"""What every motor axis does, whichever controller drives it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import ClassVar, NamedTuple

from autotune.devices import AxisSpec, MotionError
from autotune.links import waiting

_SLOWEST_POLL_S = 0.25
_FASTEST_POLL_S = 0.002
# A move is given up once it has taken so many times its predicted time, and so much longer.
_PATIENCE, _GRACE_S = 2.0, 2.0
# Controllers look for home more slowly than they travel.
_HOMING_PATIENCE = 5.0
# Dividing a limit by the step can miss a whole number by rounding alone.
_ROUNDING = 1e-6


class Status(NamedTuple):
    moving: bool
    step: int
    fault: str | None = None
    """Why the position is not to be trusted."""


class Setup(NamedTuple):
    """How a controller is configured, in steps."""

    low: float
    high: float
    per_second: float


class SteppedAxis(ABC):
    """Soft limits, backlash and deadlines. A subclass only talks to its controller, in steps.

    All moves are absolute, so a command that is repeated or lost cannot add up to a collision.
    """

    tolerance: ClassVar[int] = 0
    """How many steps from its target an axis may come to rest."""

    def __init__(self, spec: AxisSpec, name: str) -> None:
        self._spec, self._name = spec, name
        self._low = math.ceil(spec.minimum / spec.step - _ROUNDING)
        self._high = math.floor(spec.maximum / spec.step + _ROUNDING)
        self._take_up = math.ceil(spec.take_up / spec.step - _ROUNDING)
        self._count: int | None = None
        """Where the axis is, if it is known to be at rest with its backlash taken up."""
        self._stops = 0
        self._listener: Callable[[float], None] = lambda position: None

    def __str__(self) -> str:
        return self._name

    @abstractmethod
    async def _set_limits(self, low: int, high: int) -> None: ...

    @abstractmethod
    async def _setup(self) -> Setup: ...

    @abstractmethod
    async def _clear_faults(self) -> None: ...

    @abstractmethod
    async def _start_homing(self) -> None: ...

    @abstractmethod
    async def _start_move(self, count: int) -> None: ...

    @abstractmethod
    async def _start_stopping(self) -> None: ...

    @abstractmethod
    async def _status(self) -> Status: ...

    def report_to(self, listener: Callable[[float], None]) -> None:
        self._listener = listener

    async def prepare(self) -> None:
        self._count = None
        await self._set_limits(self._low, self._high)

    async def inspect(self) -> list[str]:
        spec, problems = self._spec, []
        low, high, per_second = await self._setup()
        if low > self._low + 1 or high < self._high - 1:
            problems.append(
                f"the controller allows {low * spec.step:g} to {high * spec.step:g},"
                f" which is less than {spec.minimum:g} to {spec.maximum:g}"
            )
        speed = per_second * spec.step
        if not 1 / _PATIENCE < speed / spec.speed < _PATIENCE:
            problems.append(
                f"the controller moves at {speed:g} a second, not {spec.speed:g}:"
                " check the speed and the step"
            )
        return problems

    async def home(self) -> None:
        self._count, stops = None, self._stops
        await self._clear_faults()
        self._unless_stopped(stops)
        await self._start_homing()
        longest_s = self._seconds(self._high - min(self._low, 0))
        status = await self._rest(longest_s, _HOMING_PATIENCE)
        self._check(status, 0, stops)
        # Homing ends going down. From the bottom, though, there is no better way to set out.
        self._count = 0 if self._low >= 0 else None

    async def move_to(self, position: float) -> None:
        target = self._nearest_step(position)
        if target == self._count:
            return
        here, self._count, stops = self._count, None, self._stops
        run_up = 0
        if here is None:
            here, run_up = await self._find(stops), self._take_up
        legs = [target] if target - here >= run_up else [target - self._take_up, target]
        for leg in legs:
            if (goal := max(leg, self._low)) != here:
                await self._go(here, goal, stops)
                here = goal
        self._count = target

    async def move_directly(self, position: float) -> None:
        """With the backlash left in, so that it can be measured."""
        target = self._nearest_step(position)
        here, self._count, stops = self._count, None, self._stops
        await self._go(await self._find(stops) if here is None else here, target, stops)

    async def position_now(self) -> float:
        """By the controller's count. It may be asked while a move is under way."""
        status = await self._reported()
        if status.fault:  # A controller may tell of it only once, and the move would never learn.
            raise MotionError(f"{self._name}: {status.fault}")
        return status.step * self._spec.step

    async def stop(self) -> None:
        self._stops += 1
        await self._start_stopping()
        await self._poll(self._spec.settle_s, _PATIENCE)

    def _nearest_step(self, position: float) -> int:
        spec = self._spec
        slack = _ROUNDING * spec.step
        if not spec.minimum - slack <= position <= spec.maximum + slack:
            raise MotionError(
                f"{self._name}: {position:g} is outside {spec.minimum:g} to {spec.maximum:g}"
            )
        return min(max(round(position / spec.step), self._low), self._high)

    def _seconds(self, steps: int) -> float:
        return self._spec.settle_s + abs(steps) * self._spec.step / self._spec.speed

    async def _find(self, stops: int) -> int:
        """Where the axis is, once any move that was abandoned has ended."""
        status = await self._rest(self._seconds(self._high - self._low), _PATIENCE)
        self._check(status, status.step, stops)
        return status.step

    async def _go(self, here: int, goal: int, stops: int) -> None:
        seconds = self._seconds(goal - here)
        await self._start_move(goal)
        await waiting.sleep(seconds)
        self._check(await self._rest(seconds, _PATIENCE - 1), goal, stops)

    async def _rest(self, seconds: float, patience: float) -> Status:
        """Wait for the axis to come to rest, and stop it if it does not."""
        try:
            return await self._poll(seconds, patience)
        except MotionError:
            await self._start_stopping()
            raise

    async def _poll(self, seconds: float, patience: float) -> Status:
        deadline = waiting.current_time() + patience * seconds + _GRACE_S
        while (status := await self._reported()).moving:
            if waiting.current_time() > deadline:
                raise MotionError(f"{self._name} did not come to rest in time")
            await waiting.sleep(min(max(seconds / 20, _FASTEST_POLL_S), _SLOWEST_POLL_S))
        return status

    async def _reported(self) -> Status:
        status = await self._status()
        self._listener(status.step * self._spec.step)
        return status

    def _unless_stopped(self, stops: int) -> None:
        """Without this, the second leg of a move could follow the stop that ended its first."""
        if stops != self._stops:
            raise MotionError(f"{self._name} was stopped")

    def _check(self, status: Status, goal: int, stops: int) -> None:
        self._unless_stopped(stops)
        if status.fault:
            raise MotionError(f"{self._name}: {status.fault}")
        if abs(status.step - goal) > self.tolerance:
            raise MotionError(f"{self._name} came to rest at step {status.step}, not {goal}")
