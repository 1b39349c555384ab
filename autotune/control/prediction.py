"""Predicting a reflection from its values at neighbouring frequencies."""

import math
from collections.abc import Sequence
from statistics import median

import numpy as np

NEIGHBOURS = 14
"""Enough to part four or five echoes, each of which has three unknowns."""
_DISTANCES_MM = np.linspace(-1200, 1200, 241)
"""As far as an echo can come from on a bench, either way."""
_REPEATS_TO = 0.002
"""How well a root comes back at the same frequency: a connection's −55 dB."""

Samples = Sequence[tuple[float, complex]]


def _extrapolate(samples: Samples) -> tuple[complex, float]:
    """The value at zero, and its spread, from values at other 2β.

    A reflection is a sum of a few echoes, each turning at a rate set by its distance. This finds
    their sparse spectrum (LIKES; Stoica and Babu, 2012) and uses it as a Gaussian process.
    """
    turns, values = (np.array(column) for column in zip(*samples, strict=True))
    size = float(np.mean(np.abs(values) ** 2)) + 1e-12
    echoes = np.exp(1j * np.outer(turns, _DISTANCES_MM))
    powers = np.exp(-((_DISTANCES_MM / 600) ** 2))
    powers *= size / powers.sum()
    for _ in range(1 + 2 * min(len(samples) - 1, 6)):
        spectrum = powers
        covariance = (echoes * spectrum) @ echoes.conj().T + 1e-3 * size * np.eye(len(samples))
        weighted = np.linalg.solve(covariance, echoes).conj().T
        fitted = weighted @ values
        powers = spectrum * np.abs(fitted) / np.sqrt(np.einsum("kn,nk->k", weighted, echoes).real)
    explained = (spectrum @ weighted @ (echoes @ spectrum)).real
    return complex(spectrum @ fitted), math.sqrt(max(spectrum.sum() - explained, 0.0))


def predict(samples: Samples) -> tuple[complex, float] | None:
    """A value at zero and its likely error, or None if that would be no better than a guess."""
    nearest = sorted(samples, key=lambda sample: abs(sample[0]))[:NEIGHBOURS]
    if not nearest:
        return None
    (turn, known), *others = nearest
    if turn == 0:
        return known, _REPEATS_TO
    value, error = _extrapolate(nearest)
    if len(others) >= 2 and abs(turn) > 0.3 * abs(others[0][0] - turn):
        # The spread trusts the spectrum. How the nearest neighbour would have come out does not.
        trial, _ = _extrapolate([(other - turn, v) for other, v in others])
        error = max(error, abs(trial - known))
    typical = median(abs(v) for _, v in nearest)
    return (value, max(error, 0.05 * typical)) if error < 0.7 * typical else None
