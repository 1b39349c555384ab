"""Two axes that make one setting: a tuner, or the auxiliary arm."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from autotune.control.fitting import Floats
from autotune.control.tasks import together

Setting = tuple[float, float]


class Movable(Protocol):
    """All that a loop needs of an axis."""

    async def move_to(self, position: float) -> None: ...


@dataclass(frozen=True)
class Travel:
    """Where an axis can go and how fast, in its own unit: mm, dB or degrees."""

    limits: tuple[float, float]
    step: float
    speed: float = 1.0
    settle_s: float = 0.0
    take_up: float = 0.0
    """How far a move downwards overshoots, to take up backlash."""


class Grid:
    """Where two axes can go, and how long they take."""

    def __init__(self, first: Travel, second: Travel) -> None:
        self.axes = (first, second)

    def snap(self, setting: Setting) -> Setting:
        first, second = (
            _on_step(position, axis) for position, axis in zip(setting, self.axes, strict=True)
        )
        return first, second

    def around(self, setting: Setting) -> list[Setting]:
        """The nearest point of the grid, and its neighbours."""
        x, y = self.snap(setting)
        first, second = self.axes
        steps = (0, -1, 1)
        return [self.snap((x + i * first.step, y + j * second.step)) for i in steps for j in steps]

    def seconds(self, start: ArrayLike, end: ArrayLike) -> Floats:
        """For one move, or for arrays of them. Going down takes a second leg, for the backlash."""
        speed, settle, take_up = np.array([(a.speed, a.settle_s, a.take_up) for a in self.axes]).T
        change = np.subtract(end, start)
        first_leg = np.abs(change) / speed + settle * (change != 0)
        second_leg = (2 * take_up / speed + settle) * (change < 0) * (take_up > 0)
        seconds: Floats = (first_leg + second_leg).max(axis=-1)
        return seconds


def _on_step(position: float, axis: Travel) -> float:
    low, high = axis.limits
    count = round(min(max(position, low), high) / axis.step)
    count += count * axis.step < low - 1e-12
    count -= count * axis.step > high + 1e-12
    return round(count * axis.step, 9)


class Positioner:
    def __init__(self, name: str, grid: Grid, first: Movable, second: Movable) -> None:
        self.name, self.grid = name, grid
        self._axes = (first, second)
        self.position: Setting | None = None
        """None until a move has finished, and after one that did not."""
        self._tried: Setting | None = None

    async def move_to(self, setting: Setting) -> None:
        setting, before = self.grid.snap(setting), self.position
        if setting == before:
            return
        self.position = None
        await together(
            *(
                axis.move_to(setting[n])
                for n, axis in enumerate(self._axes)
                if before is None or before[n] != setting[n]
            )
        )
        self.position = setting

    def note_trial(self) -> bool:
        """Whether a reading taken now is at another position than the last one was."""
        is_new, self._tried = self.position != self._tried, self.position
        return is_new

    def forget(self) -> None:
        self.position = self._tried = None
