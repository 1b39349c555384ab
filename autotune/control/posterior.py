"""What the readings so far say about a model's parameters.

A reading without phase puts the root anywhere on a ring, which no one Gaussian describes. So the
ring is cut into sectors, each has a fit of its own, and the posterior is their weighted sum
(Sorenson and Alspach's Gaussian sum).
"""

import math
from collections.abc import Sequence

import numpy as np

from autotune.control.fitting import Floats, fit, forgiving
from autotune.control.models import Model, Signals
from autotune.control.positioner import Setting

Reading = tuple[Setting, complex]

_MODEL_ERROR = {False: 0.0013, True: 0.004}
"""As a share of the signal, without and with phase."""
_AS_LIKELY = 1.0
_LEAST_CURVATURE = 0.05
"""Far out in a forgiving prior's tail a parameter would otherwise seem quite free."""


def roots_of(params: Floats) -> Signals:
    return params[..., 0] + 1j * params[..., 1]


class Posterior:
    def __init__(
        self, model: Model, start: Floats, readings: Sequence[Reading], phased: bool, noise: float
    ) -> None:
        """The fits set out from `start`, with its root moved to each sector in turn."""
        settings = [setting for setting, _ in readings]
        signals = np.array([signal for _, signal in readings])
        places, (mean, width) = model.locate(settings), model.prior()
        sigma = np.hypot(_MODEL_ERROR[phased] * np.abs(signals), noise)
        nearest = int(np.argmin(np.abs(signals)))
        centre = model.place(settings[nearest])
        guesses = model.guesses(start, settings[nearest], signals[nearest], phased)
        bearings = (roots_of(guesses) - centre)[:, None]
        # Gaussians this wide add up to a flat prior round the ring.
        half_sector = math.pi / len(guesses)

        def residuals(trial: Floats) -> Floats:
            predicted = model.predict(trial, places)
            if phased:
                error = (predicted - signals) / sigma
                misses = [error.real, error.imag]
            else:
                misses = [(np.abs(predicted) - signals.real) / sigma]
            astray = np.angle((roots_of(trial) - centre) * bearings.conj()) / half_sector
            return np.concatenate(
                [*misses, astray[..., None], forgiving((trial - mean) / width)], axis=-1
            )

        self.model = model
        self._fits, costs, normals = fit(residuals, guesses, width)
        curvatures, axes = np.linalg.eigh(normals)
        curvatures = np.maximum(curvatures, _LEAST_CURVATURE)
        self._spreads = width[:, None] * axes / np.sqrt(curvatures)[:, None]
        surprise = (costs + np.log(curvatures).sum(axis=1)) / 2
        self._weights = np.exp(surprise.min() - surprise)

        def cost_and_travel(n: int) -> float:
            root = model.root(self._fits[n], settings[-1])
            return float(costs[n] + model.grid.seconds(settings[-1], root))

        # Of roots that fit equally well, the nearest is the cheapest to try.
        likely: list[int] = np.flatnonzero(costs <= costs.min() + _AS_LIKELY).tolist()
        chosen = min(likely, key=cost_and_travel)
        self.best: Floats = self._fits[chosen]
        self.cost = float(costs[chosen])

    def draw(self, count: int) -> tuple[Floats, Floats]:
        """Sets of parameters, in order of sector, and the fit that each was drawn about."""
        shares = np.cumsum(self._weights) / self._weights.sum()
        sectors = np.searchsorted(shares, (np.arange(count) + 0.5) / count)
        # A fixed seed, so that the same readings always lead to the same setting.
        normal = np.random.default_rng(0).normal(size=(count, len(self.best), 1))
        centres = self._fits[sectors]
        return centres + (self._spreads[sectors] @ normal)[..., 0], centres
