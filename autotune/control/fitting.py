"""Least squares from several starts at once.

A reading without phase leaves several roots possible, so every fit has several starts. Taking
them as one array is ten times quicker than a call to scipy for each, and a night has thousands.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_NUDGE = 1e-7
_HOPELESS = 1e300
_DAMPINGS = np.array([0.0, 1.0, 30.0, 1e3, 1e5])


def forgiving(z: Floats, dof: float = 4.0) -> Floats:
    """Residuals whose squares are those of Student's t, so that one wild value is let go."""
    return np.sign(z) * np.sqrt((dof + 1) * np.log1p(z * z / dof))


def fit(
    residuals: Callable[[Floats], Floats], starts: Floats, widths: Floats
) -> tuple[Floats, Floats, Floats]:
    """Levenberg–Marquardt from each row of `starts`.

    Returns the rows reached, their costs, and their normal matrices in units of `widths`.
    `residuals` takes parameters on the last axis and starts on the first, and keeps the others.
    """
    size = starts.shape[1]
    nudges = np.vstack([np.zeros(size), _NUDGE * np.diag(widths)])
    dampers = _DAMPINGS[:, None, None] * np.eye(size) + 1e-6 * np.eye(size)
    params, rows = starts, np.arange(len(starts))
    with np.errstate(all="ignore"):
        for _ in range(30):
            near = residuals(params[:, None, :] + nudges)
            near[~np.isfinite(near)] = 1e6
            here, slopes = near[:, 0], (near[:, 1:] - near[:, :1]) / _NUDGE
            normal = slopes @ slopes.transpose(0, 2, 1)
            normal += 1e-14 * np.abs(normal).max(axis=(1, 2), keepdims=True) * np.eye(size)
            downhill = -slopes @ here[:, :, None]
            steps = np.linalg.solve(normal[:, None] + dampers, downhill[:, None])[..., 0]
            steps = np.concatenate([steps, steps[:, :1] / 2, steps[:, :1] / 5, 0 * steps[:, :1]], 1)
            trials = params[:, None, :] + steps * widths
            tried = np.fmin((residuals(trials) ** 2).sum(axis=-1), _HOPELESS)
            chosen = tried.argmin(axis=1)
            params, costs = trials[rows, chosen], tried[rows, chosen]
            gains = tried[:, -1] - costs
            # A start that is far behind and barely gaining is not worth waiting for.
            if not np.any(gains > 0.01 + 0.1 * (costs - costs.min())):
                break
    return params, costs, normal
