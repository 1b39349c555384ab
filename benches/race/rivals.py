"""The searches that a good RF engineer would write in an afternoon.

Each works in the plane of the wave that the setting makes by the nominal law, is told every reading
that ours is, and gives up by the same rule. Its first step, memory and weights are those that
served it best on other benches than the race's.
"""

import cmath
import math
from abc import ABC, abstractmethod

import numpy as np
from scipy.optimize import least_squares

from autotune.control.fitting import Floats
from autotune.control.loop import Goal
from autotune.control.model_fit import ModelFit
from autotune.control.models import Model, TunerModel
from autotune.control.positioner import Setting
from autotune.control.progress import PATIENCE, Progress
from benches.race.spaces import space_for


class Rival(ABC):
    def __init__(self, goal: Goal, model: Model, start: Setting) -> None:
        per_signal = 1 if goal.is_null else 4
        self._model, self._here, self._aim = model, start, goal.aim / per_signal
        self._is_null = goal.is_null
        self._space = space_for(model, start, given_law=True)
        self._gain = math.exp(model.prior()[0][2]) if isinstance(model, TunerModel) else 1.0
        """The nominal size of the signal for a unit step in the plane."""
        self._progress = Progress(
            start, phased=not goal.is_null, aim=self._aim, enough=goal.accept / per_signal
        )
        self._places: list[complex] = []
        self._signals: list[complex] = []
        self._tried: set[Setting] = set()

    @abstractmethod
    def _next(self) -> complex: ...

    def ask(self) -> Setting | None:
        if not self._places:
            return self._here
        if self._progress.spent:
            return None
        if self._progress.idle >= PATIENCE:
            self.change_tack()
        wanted = self._next()
        near = self._model.grid.around(
            self._space.setting(np.array([wanted.real, wanted.imag]), self._here)
        )
        untried = (setting for setting in near if setting not in self._tried)
        return min(untried, key=lambda setting: abs(self._place(setting) - wanted), default=None)

    def tell(self, setting: Setting, signal: complex) -> None:
        self._progress.tell(setting, signal)
        self._here = setting
        self._tried.add(setting)
        self._places.append(self._place(setting))
        self._signals.append(signal)

    def change_tack(self) -> None:
        self._progress.start_afresh(forgetting=True)
        del self._places[:-1], self._signals[:-1]
        self._tried = {self._here}

    def fitted(self) -> ModelFit:
        return self._model.fitted(self._model.prior()[0])

    def _place(self, setting: Setting) -> complex:
        return complex(*self._space.point(setting))

    def _aside(self, share: float, angle: float) -> complex:
        """A step from the last place, by so much of the distance that its reading implies."""
        place, distance = self._places[-1], abs(self._signals[-1]) / self._gain
        return place + cmath.rect(share * distance, cmath.phase(place) + angle)


class Secant(Rival):
    """The root of the line through the last two complex readings."""

    FOR_NULL, FOR_SWEEP = (0.15, -math.pi / 2), (0.5, math.pi / 2)
    TRUSTED = 4.0
    """Readings that are fewer aims apart than this leave the slope as it was."""

    _slope: complex = 0j

    def _next(self) -> complex:
        places, signals = self._places, self._signals
        if len(places) < 2 or places[-1] == places[-2]:
            return self._aside(*(self.FOR_NULL if self._is_null else self.FOR_SWEEP))
        if not self._slope or abs(signals[-1] - signals[-2]) > self.TRUSTED * self._aim:
            self._slope = (signals[-1] - signals[-2]) / (places[-1] - places[-2])
        return places[-1] - signals[-1] / self._slope


class ConeFit(Rival):
    """Fits |signal| = k·|place − root| to the latest readings, and goes to the root."""

    SHARE, ANGLE = 0.5, math.pi / 2
    REMEMBERED = 7
    MISFIT = 0.05
    """Of a reading, which weighs those near the root the most."""
    GAIN_WIDTH = 0.2
    STARTS = 4

    def _next(self) -> complex:
        if len(self._places) < 2:
            return self._aside(self.SHARE, self.ANGLE)
        places = np.array(self._places[-self.REMEMBERED :])
        sizes = np.abs(self._signals[-self.REMEMBERED :])
        sigmas, nearest = np.hypot(self.MISFIT * sizes, 0.15 * self._aim), int(sizes.argmin())

        def misses(params: Floats) -> Floats:
            cone = self._gain * np.exp(params[2]) * np.abs(places - complex(*params[:2]))
            return np.append((cone - sizes) / sigmas, params[2] / self.GAIN_WIDTH)

        turns = np.exp(1j * (0.4 + np.arange(self.STARTS) * math.tau / self.STARTS))
        fits = [
            least_squares(misses, [root.real, root.imag, 0.0], method="lm", max_nfev=60)
            for root in places[nearest] + sizes[nearest] / self._gain * turns
        ]
        # Of roots that fit equally well, the nearest is the cheapest to try.
        least = min(fit.cost for fit in fits)
        roots = [complex(*fit.x[:2]) for fit in fits if fit.cost < least + 0.5]
        return min(roots, key=self._seconds_to)

    def _seconds_to(self, place: complex) -> float:
        setting = self._space.setting(np.array([place.real, place.imag]), self._here)
        return float(self._model.grid.seconds(self._here, setting))
