"""The coordinates in which a peer works: the motor axes, or the plane of the wave they set."""

import cmath
import math
from typing import Protocol

import numpy as np

from autotune.control.fitting import Floats
from autotune.control.law import reflection_of, susceptance_of
from autotune.control.models import ArmModel, Model, TunerModel, nearest_turn
from autotune.control.positioner import Setting

_DB_PER_NEPER = 20 / math.log(10)
_LARGEST_REFLECTION = 0.7
"""Twice what any tuner of the standard bench needs. It keeps a peer off the deep, slow end."""


class Space(Protocol):
    bounds: Floats
    """Lower bounds in the first row, and upper in the second."""

    def point(self, setting: Setting) -> Floats: ...

    def setting(self, point: Floats, here: Setting) -> Setting: ...

    def restart(self, best: Setting, signal: float) -> tuple[Floats, float]:
        """Where to begin again, and the step that should about reach the root."""


class Axes:
    """Radians and nepers, in which a step along either axis changes the wave about equally."""

    def __init__(self, model: Model) -> None:
        limits = np.array([axis.limits for axis in model.grid.axes]).T
        self._law = model.law if isinstance(model, TunerModel) else None
        if isinstance(model, TunerModel):
            neper_mm = model.law.depth_mm(math.e * 0.2) - model.law.depth_mm(0.2)
            self._units, self._turning = np.array([1 / abs(model.turn_per_mm), neper_mm]), 0
            limits[1, 1] = model.law.depth_mm(susceptance_of(_LARGEST_REFLECTION))
        else:
            self._units, self._turning = np.array([_DB_PER_NEPER, math.degrees(1)]), 1
        self.bounds = limits / self._units

    def point(self, setting: Setting) -> Floats:
        point: Floats = np.array(setting) / self._units
        return point

    def setting(self, point: Floats, here: Setting) -> Setting:
        first, second = point * self._units
        return float(first), float(second)

    def restart(self, best: Setting, signal: float) -> tuple[Floats, float]:
        point, n = self.point(best), self._turning
        low, high = self.bounds[:, n]
        inward = math.copysign(math.pi, (low + high) / 2 - point[n])
        wave = reflection_of(self._law.susceptance(best[1])) if self._law else 1.0
        if self._law and wave < 0.1 * signal:
            # A probe on the wrong side of the root is best withdrawn, where nothing else matters.
            point[0] += inward
            point[1] = self._law.depth_mm(susceptance_of(min(signal, 0.5))) / self._units[1]
            wave = signal
        elif min(point[n] - low, high - point[n]) < 0.01:
            point[n] += 2 * inward
        return np.clip(point, *self.bounds), min(signal / wave, 1.0)


class TunerPlane:
    """The tuner's own reflection by its nominal law, with the phase that a deep probe adds."""

    bounds = _LARGEST_REFLECTION * np.array([[-1.0, -1.0], [1.0, 1.0]])

    def __init__(self, model: TunerModel) -> None:
        self._law, self._turn = model.law, model.turn_per_mm
        self._limits = model.grid.axes[0].limits

    def point(self, setting: Setting) -> Floats:
        b = self._law.susceptance(setting[1])
        wave = b / (2 + 1j * b) * cmath.exp(-1j * self._turn * setting[0])
        return np.array([wave.real, wave.imag])

    def setting(self, point: Floats, here: Setting) -> Setting:
        size, angle = cmath.polar(complex(*point))
        b = susceptance_of(min(size, 0.95))
        carriage = -(angle + math.atan(b / 2)) / self._turn
        period = math.tau / abs(self._turn)
        return nearest_turn(carriage, period, here[0], self._limits), self._law.depth_mm(b)

    def restart(self, best: Setting, signal: float) -> tuple[Floats, float]:
        return self.point(best), min(signal, 0.3)


class ArmPlane:
    """The auxiliary arm's wave by its dials, over its wave at the start."""

    bounds = np.array([[-2.0, -2.0], [2.0, 2.0]])

    def __init__(self, model: ArmModel, start: Setting) -> None:
        self._start, self._limits = start, model.grid.axes[1].limits

    def point(self, setting: Setting) -> Floats:
        db, degrees = np.subtract(setting, self._start)
        wave = cmath.rect(math.exp(-db / _DB_PER_NEPER), -math.radians(degrees))
        return np.array([wave.real, wave.imag])

    def setting(self, point: Floats, here: Setting) -> Setting:
        size, angle = cmath.polar(complex(*point))
        db = self._start[0] - _DB_PER_NEPER * math.log(max(size, 0.1))
        return db, nearest_turn(self._start[1] - math.degrees(angle), 360, here[1], self._limits)

    def restart(self, best: Setting, signal: float) -> tuple[Floats, float]:
        return self.point(best), min(signal, 1.0)


def space_for(model: Model, start: Setting, *, given_law: bool) -> Space:
    if not given_law:
        return Axes(model)
    if isinstance(model, TunerModel):
        return TunerPlane(model)
    assert isinstance(model, ArmModel)
    return ArmPlane(model, start)
