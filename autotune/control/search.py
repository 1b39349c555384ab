"""Searches. Each proposes a setting and is told a reading; none does any I/O."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from autotune.control.fitting import Floats
from autotune.control.model_fit import ModelFit
from autotune.control.models import Model
from autotune.control.positioner import Grid, Setting
from autotune.control.posterior import Posterior, Reading
from autotune.control.probing import best_probe
from autotune.control.progress import PATIENCE, Progress

_NOISE = 0.15
"""As a share of the aim."""
_REMEMBERED = 9
_MISFIT = 20.0


class Search(Protocol):
    def ask(self) -> Setting | None:
        """The next setting, or None when no better one can be expected."""

    def tell(self, setting: Setting, signal: complex) -> None: ...

    def change_tack(self) -> None:
        """What it has offered so far is not good enough."""

    def fitted(self) -> ModelFit: ...


class ModelSearch:
    """Fits the model to the readings so far, and goes to its root or where it will learn most."""

    def __init__(self, model: Model, start: Setting, *, phased: bool, aim: float) -> None:
        self._model, self._start, self._phased, self._aim = model, start, phased, aim
        self._params = model.prior()[0]
        self._told: list[Reading] = []
        self._posterior: Posterior | None = None

    def tell(self, setting: Setting, signal: complex) -> None:
        self._told = [*self._told, (setting, signal)][-_REMEMBERED:]
        self._refit()

    def forget(self) -> None:
        """Keep only the last reading: lost steps or drift may have spoilt the others."""
        del self._told[:-1]
        self._params = self._model.prior()[0]
        self._refit()

    def ask(self) -> Setting | None:
        if self._posterior is None:
            return self._start
        model, (last, _) = self._model, self._told[-1]
        tried = {setting for setting, _ in self._told}
        near = model.grid.around(model.root(self._params, last))
        expected = np.abs(model.predict(self._params, model.locate([*near, last])))[:-1]
        # A coarse grid may keep the aim out of reach, and then the root need not be known so well.
        aim = max(self._aim, float(expected.min()))
        if not self._phased and (probe := best_probe(self._posterior, last, tried, aim)):
            return probe
        order: list[int] = np.argsort(expected).tolist()
        if near[order[0]] not in tried:
            return near[order[0]]
        best = min(abs(signal) for _, signal in self._told)
        return next((near[n] for n in order if near[n] not in tried and expected[n] < best), None)

    def fitted(self) -> ModelFit:
        return self._model.fitted(self._params)

    def _refit(self) -> None:
        noise = _NOISE * self._aim
        found = Posterior(self._model, self._params, self._told, self._phased, noise)
        if found.cost > _MISFIT and len(self._told) >= 3:
            mirror = self._model.mirror()
            other = Posterior(mirror, mirror.prior()[0], self._told, self._phased, noise)
            if other.cost < found.cost - _MISFIT / 2:
                found = other
        self._posterior, self._model, self._params = found, found.model, found.best


class _Unread(Exception):
    """Carries the first setting that scipy asks for and nobody has read yet."""


class SimplexSearch:
    """scipy's Nelder–Mead on the motor axes, for when the model has stopped predicting.

    scipy wants to call the function itself, so it is replayed on the readings so far until it
    asks for a new one.
    """

    def __init__(self, grid: Grid, start: Setting, size: float) -> None:
        self._grid = grid
        self._simplex = np.array([start, *self._corners(start, size)])
        self._told: dict[Setting, float] = {}

    def _corners(self, start: Setting, size: float) -> Iterator[Setting]:
        for n, axis in enumerate(self._grid.axes):
            low, high = axis.limits
            reach = max(size * (high - low), 4 * axis.step)
            corner = list(start)
            corner[n] += reach if start[n] + reach <= high else -reach
            yield corner[0], corner[1]

    def tell(self, setting: Setting, signal: complex) -> None:
        self._told[setting] = abs(signal)

    def ask(self) -> Setting | None:
        from scipy.optimize import minimize

        def replay(x: Floats) -> float:
            setting = self._grid.snap((x[0], x[1]))
            if setting not in self._told:
                raise _Unread(setting)
            return self._told[setting]

        options = {"initial_simplex": self._simplex, "xatol": 0.0, "fatol": 0.0, "maxfev": 300}
        bounds = [axis.limits for axis in self._grid.axes]
        try:
            minimize(replay, self._simplex[0], method="Nelder-Mead", bounds=bounds, options=options)
        except _Unread as unread:
            setting: Setting = unread.args[0]
            return setting
        return None


class GuardedSearch:
    """The model first; then the model afresh; then a simplex from the best setting; and round."""

    _SIMPLEX_PATIENCE = 15

    def __init__(
        self, model: Model, start: Setting, *, phased: bool, aim: float, enough: float
    ) -> None:
        self._grid, self._phased = model.grid, phased
        self._progress = Progress(start, phased=phased, aim=aim, enough=enough)
        self._by_model = ModelSearch(model, start, phased=phased, aim=aim)
        self._simplex: SimplexSearch | None = None

    def tell(self, setting: Setting, signal: complex) -> None:
        self._progress.tell(setting, signal)
        self._by_model.tell(setting, signal)
        if self._simplex:
            self._simplex.tell(setting, signal)

    def ask(self) -> Setting | None:
        due = self._progress.idle >= (self._SIMPLEX_PATIENCE if self._simplex else PATIENCE)
        # A simplex gains slowly. A null's readings are cheap enough to let it have its turn.
        if self._progress.spent and (due or self._phased or not self._simplex):
            return None
        if due:
            self.change_tack()
        return (self._simplex or self._by_model).ask()

    def change_tack(self) -> None:
        by_simplex = self._progress.fresh_starts % 3 == 1
        self._progress.start_afresh(forgetting=not by_simplex)
        if by_simplex:
            size, setting = self._progress.best
            self._simplex = SimplexSearch(self._grid, setting, min(size, 0.2))
        else:
            self._simplex = None
            self._by_model.forget()

    def fitted(self) -> ModelFit:
        return self._by_model.fitted()
