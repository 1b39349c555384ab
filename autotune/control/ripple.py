"""Ripple minimisation with the sliding short: T_u, T_z and T_y."""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

import numpy as np

from autotune.control.errors import NotConverged
from autotune.control.fitting import Floats
from autotune.control.loop import Observation
from autotune.control.positioner import Movable

_RESPONSIVE = 0.008
"""More ripple than noise and the guide's loss can make."""
_ALIASED = 0.045
"""The share of the harmonic that aliasing may add. A search then still gains 27 dB a sweep."""


@dataclass(frozen=True)
class Line:
    """What a millimetre of travel does to a reflection."""

    turn_per_mm: float
    """2β, in radians."""
    loss_per_mm: float = 0.0
    """2α, in nepers."""


@dataclass(frozen=True)
class Sweep:
    positions_mm: Floats
    detector_3_w: Floats
    detector_4_w: Floats | None

    @property
    def ratios(self) -> Floats:
        """|b3/b4|², or |b3|² on a bench with no detector 4."""
        p3, p4 = self.detector_3_w, self.detector_4_w
        return p3 if p4 is None else p3 / p4


class Slider:
    """Steps the short evenly round one turn of its reflection, there and back in turn."""

    glides = False

    def __init__(
        self,
        axis: Movable,
        read: Callable[[], Awaitable[tuple[float, float | None]]],
        line: Line,
        start_mm: float,
        reflection: float = 0.0,
    ) -> None:
        """`reflection` is that of whatever T_x is matching, which makes the ripple peaky."""
        self._axis, self._read, self._reflection = axis, read, reflection
        self._turn = line.turn_per_mm
        self._loss = line.loss_per_mm
        # Harmonic n − 1 is taken for the first, and is |Γ|^(n − 2) of its size.
        count = int(
            np.clip(2 + math.log(_ALIASED) / math.log(min(max(reflection, 0.01), 0.9)), 4, 12)
        )
        self.positions_mm = start_mm + np.arange(count) * 2 * np.pi / count / self._turn
        self._backwards = False
        self.last: Sweep

    async def go_to_start(self) -> None:
        await self._axis.move_to(self.position_mm)

    async def sweep(self) -> Sweep:
        way = -1 if self._backwards else 1
        readings = []
        for position in self.positions_mm[::way]:
            await self._axis.move_to(float(position))
            readings.append(await self._read())
        self._backwards = not self._backwards
        return self._keep(self.positions_mm, readings[::way])

    async def sweep_source(self, *, rough: bool) -> Sweep:
        """For powers that have not been to the short. A `rough` one is to steer by, and no more."""
        return await self.sweep()

    @property
    def position_mm(self) -> float:
        """Where the last sweep left the short, and the next begins."""
        return float(self.positions_mm[-1 if self._backwards else 0])

    def analyse(self, powers: Floats, *, reflected: bool) -> Observation:
        """`reflected` says that the power has been to the short and back, and so has its loss."""
        slope = self._slope(self.positions_mm) * reflected
        logs = np.log(powers) + slope
        harmonic = np.mean((logs - logs.mean()) * np.exp(1j * self._turn * self.positions_mm))
        spread = float(np.ptp(logs)) - self._unknown_slope(slope)
        return observation(complex(harmonic) / (1 - self._reflection**2), logs, spread)

    def _slope(self, positions_mm: Floats) -> Floats:
        slope: Floats = 2 * self._loss * (positions_mm - positions_mm.mean())
        return slope

    def _unknown_slope(self, slope: Floats) -> float:
        """Seen through a mismatch the loss is steeper at one phase, which cannot be known."""
        return float(np.ptp(slope)) * 2 * self._reflection / (1 - self._reflection)

    def _keep(self, positions_mm: Floats, readings: list[tuple[float, float | None]]) -> Sweep:
        p3, p4 = zip(*readings, strict=True)
        if min(p for p in (*p3, *p4) if p is not None) <= 0:
            raise NotConverged("a detector read no power during a sweep of the sliding short")
        self.last = Sweep(positions_mm, np.array(p3), None if None in p4 else np.array(p4))
        return self.last


def observation(harmonic: complex, logs: Floats, spread: float) -> Observation:
    """`spread` is the ripple in the logarithms of the powers, whatever its shape."""
    tunable = 4 * abs(harmonic)
    return Observation(harmonic, max(tunable, spread), tunable, bool(np.ptp(logs) > _RESPONSIVE))
