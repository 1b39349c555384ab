"""The search for a null whose readings have a phase, as a coherent receiver's do.

A complex reading gives two equations where a power gives one. Two of them fix the gain and the
root, so nothing is spent on probing: each setting after the second is the fitted root.
"""

import numpy as np

from autotune.control.fitting import Floats, fit, forgiving
from autotune.control.model_fit import ModelFit
from autotune.control.models import Model
from autotune.control.positioner import Setting
from autotune.control.posterior import Reading
from autotune.control.search import GuardedSearch, Search

_NOISE = 0.15
"""As a share of the aim."""
_MODEL_ERROR = 0.002
"""As a share of the signal: a receiver's linearity, and what the model leaves out."""
_MISFIT = 20.0
"""A cost that a right model passes about once in a thousand fits."""
_GAINING, _PATIENCE = 0.7, 3
"""A reading that is not so much under the best is idle. So many in a row end the use of phase."""
_NEAR = 10.0
"""A null that stops gaining within 20 dB of its aim has met the motors' repeatability."""


class _Fit:
    """One sense of the turning axis, and one of the phase: a dial may count either way."""

    def __init__(self, model: Model, conjugate: bool, told: list[Reading], noise: float) -> None:
        self.model, self.conjugate = model, conjugate
        settings, signals = [s for s, _ in told], np.array([signal for _, signal in told])
        signals = signals.conj() if conjugate else signals
        places, (mean, width) = model.locate(settings), model.prior()
        sigma = np.hypot(_MODEL_ERROR * np.abs(signals), noise)

        def residuals(trial: Floats) -> Floats:
            error = (model.predict(trial, places) - signals) / sigma
            return np.concatenate([error.real, error.imag, forgiving((trial - mean) / width)], -1)

        nearest = int(np.argmin(np.abs(signals)))
        starts = model.guesses(mean, settings[nearest], signals[nearest], True)
        fits, costs, _ = fit(residuals, starts, width)
        self.params: Floats = fits[np.argmin(costs)]
        self.cost = float(costs.min())


class PhasedSearch:
    """Goes to the fitted root. If that stops gaining, it carries on with the sizes alone."""

    def __init__(self, model: Model, start: Setting, *, aim: float, enough: float) -> None:
        self._model, self._start, self._aim, self._enough = model, start, aim, enough
        self._told: list[Reading] = []
        self._fit: _Fit | None = None
        self._idle = 0
        self._without_phase: Search | None = None

    def tell(self, setting: Setting, signal: complex) -> None:
        if self._without_phase:
            self._without_phase.tell(setting, abs(signal))
            return
        self._idle = 0 if abs(signal) < _GAINING * self._best else self._idle + 1
        self._told.append((setting, signal))
        noise, model = _NOISE * self._aim, self._model
        senses = [(model, False), (model, True), (model.mirror(), False), (model.mirror(), True)]
        first = (self._fit.model, self._fit.conjugate) if self._fit else senses[0]
        self._fit = _Fit(*first, self._told, noise)
        if self._fit.cost > _MISFIT:
            others = (_Fit(*sense, self._told, noise) for sense in senses if sense != first)
            other = min(others, key=lambda each: each.cost)
            if other.cost < self._fit.cost - _MISFIT / 2:
                self._fit, self._idle = other, 0

    def ask(self) -> Setting | None:
        if self._without_phase:
            return self._without_phase.ask()
        if self._fit is None:
            return self._start
        near_enough = self._best <= min(self._enough, _NEAR * self._aim)
        if self._idle < _PATIENCE and (setting := self._nearest_untried(self._fit)):
            return setting
        if near_enough:
            return None
        self.change_tack()
        return self.ask()

    def change_tack(self) -> None:
        if self._without_phase:
            self._without_phase.change_tack()
            return
        # Only the last reading is passed on: lost steps may have spoilt the others.
        setting, signal = self._told[-1]
        self._without_phase = GuardedSearch(
            self._model, setting, phased=False, aim=self._aim, enough=self._enough
        )
        self._without_phase.tell(setting, abs(signal))

    def fitted(self) -> ModelFit:
        if self._without_phase:
            return self._without_phase.fitted()
        if self._fit is None:
            return self._model.fitted(self._model.prior()[0])
        return self._fit.model.fitted(self._fit.params)

    @property
    def _best(self) -> float:
        return min((abs(signal) for _, signal in self._told), default=np.inf)

    def _nearest_untried(self, found: _Fit) -> Setting | None:
        """The point of the grid with the least expected signal, if that promises a gain."""
        model, last, tried = found.model, self._told[-1][0], {s for s, _ in self._told}
        near = model.grid.around(model.root(found.params, last))
        expected = np.abs(model.predict(found.params, model.locate([*near, last])))[:-1]
        order: list[int] = np.argsort(expected).tolist()
        return next(
            (near[n] for n in order if near[n] not in tried and expected[n] < self._best), None
        )
