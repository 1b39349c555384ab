"""The circle that the sliding short traces in b3/b4, with the auxiliary arm off and on.

However the tuners are set, |b3/b4|² = k·|1 − z/u|²/|1 − p/u|² for a short at the phase u, with a
zero z and a pole p. The arm moves the zero and leaves the pole. Scaled by the circle's radius, a
reading no longer depends on the tuners. Powers have no phase, so z and p are known only in the
short's own frame, which is all that the radius needs.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_RATE_PRIOR = 0.005
"""How far the turn for each millimetre may be from the guide's: 0.05 mm in its width."""
_LARGEST_POLE = 0.9
_PHASE_PER_WANDER, _MOST_PHASE_WANDER = 3.0, 0.005
"""A short whose magnitude wanders is taken to wander three times as much in phase, up to the 0.3°
at which they are sold. The fit's own misses raise that, or lower it."""
_PRIOR_DOF = 3
"""What the expected scatter counts for, beside the fit's few degrees of freedom."""
_LEAST_NOISE = 1e-6


@dataclass(frozen=True)
class Circle:
    level: float
    """The geometric mean of |b3/b4|² with the arm off."""
    radius: float
    """With the arm off, over the root of `level`. It is 1 for a flat sweep."""
    arm_ratio: float
    """The radius with the arm on, over that with it off: just what T_u and T_v make 1."""
    arm_ratio_u: float
    pole: float
    off_centre: float
    """How far the null lies from the centre with the arm off, in radii. A quarter of the ripple."""
    arm_off_centre: float
    """The same with the arm on, which is about |w1|."""
    wander: float
    """The rms of what no circle explains in the short's magnitude, beyond the noise."""
    rate: float
    """The short's travel by RF, over its travel by the bench file."""
    misfit: float
    """The rms of what the fit leaves of the powers, as a share of them."""


@functools.lru_cache(maxsize=16)
def fit_circle(
    turns: tuple[float, ...],
    losses: tuple[float, ...],
    arm_off: tuple[float, ...],
    arm_on: tuple[float, ...],
    noise: float,
) -> Circle:
    """From |b3/b4|² at phases `turns`, evenly round one turn, in radians.

    `losses` is the guide's round-trip loss to each, in nepers, and `noise` that of one ratio, as a
    share of it. The short's own wander is in both sweeps, so the fit is to their quotient.
    """
    from scipy.optimize import least_squares

    theta = np.array(turns) - np.mean(turns)
    off = np.log(arm_off) + 2 * (np.array(losses) - np.mean(losses))
    quotient, count, noise = np.log(arm_on) - np.log(arm_off), len(turns), max(noise, _LEAST_NOISE)

    def harmonic(logs: Floats, order: int) -> complex:
        return complex(np.mean((logs - logs.mean()) * np.exp(1j * order * theta)))

    def flat_zero(pole: complex) -> complex:
        """A small z − p adds −2·Re((z − p)/(u − p)) to the logarithm."""
        shape = 1 / (np.exp(1j * theta) - pole)
        columns = np.column_stack([np.ones(count), -2 * shape.real, 2 * shape.imag])
        _, re, im = np.linalg.lstsq(columns, off, rcond=None)[0]
        return pole + complex(re, im)

    def misses(params: Floats) -> Floats:
        pole, zero = complex(*params[1:3]), complex(*params[3:5])
        traced = _trace(zero, flat_zero(pole), params[5] * theta)
        missed: Floats = quotient - params[0] - traced
        return missed

    def radius_ratio(params: Floats) -> float:
        pole, zero = complex(*params[1:3]), complex(*params[3:5])
        return float(np.exp(params[0] / 2) * _radius(zero, pole) / _radius(flat_zero(pole), pole))

    # The harmonics of the quotient are (pⁿ − zⁿ)/n, which gives a start.
    apart = -harmonic(quotient, 1)
    between = -harmonic(quotient, 2) / apart if abs(apart) > noise else 0j
    pole = between - apart / 2
    pole *= min(1.0, _LARGEST_POLE / max(abs(pole), 1e-9))
    zero = pole + apart

    left = off - off.mean() - _trace(flat_zero(pole), pole, theta)
    wander = math.sqrt(max(np.sum(left**2) / (count - 3) - noise**2, 0.0)) / 2
    slopes = (_trace(zero, pole, theta + 1e-4) - _trace(zero, pole, theta)) / 1e-4
    phase_wander = min(_PHASE_PER_WANDER * wander, _MOST_PHASE_WANDER)
    sigma = math.hypot(math.sqrt(2) * noise, phase_wander * float(np.sqrt(np.mean(slopes**2))))

    def residuals(params: Floats) -> Floats:
        beyond = max(math.hypot(*params[1:3]) - _LARGEST_POLE, 0.0)
        return np.array([*misses(params) / sigma, (params[5] - 1) / _RATE_PRIOR, 1e3 * beyond])

    start = np.array([quotient.mean(), pole.real, pole.imag, zero.real, zero.imag, 1.0])
    found = least_squares(residuals, start, method="lm", max_nfev=400)
    params, pole, zero = found.x, complex(*found.x[1:3]), complex(*found.x[3:5])
    gradient = [(radius_ratio(params + d) - radius_ratio(params)) / 1e-6 for d in 1e-6 * np.eye(6)]
    variance = float(gradient @ np.linalg.pinv(found.jac.T @ found.jac) @ gradient)
    birge = (_PRIOR_DOF + 2 * found.cost) / (_PRIOR_DOF + count - 5)
    return Circle(
        level=float(np.exp(np.mean(np.log(arm_off)))),
        radius=_radius(flat_zero(pole), pole),
        arm_ratio=radius_ratio(params),
        arm_ratio_u=math.sqrt(variance * birge),
        pole=abs(pole),
        off_centre=_off_centre(flat_zero(pole), pole),
        arm_off_centre=_off_centre(zero, pole),
        wander=wander,
        rate=float(params[5]),
        misfit=float(np.sqrt(np.mean(misses(params) ** 2))),
    )


def _trace(zero: complex, pole: complex, theta: Floats) -> Floats:
    u = np.exp(1j * theta)
    logs: Floats = 2 * np.log(np.abs(u - zero) / np.abs(u - pole))
    return logs


def _radius(zero: complex, pole: complex) -> float:
    """Over the geometric mean, which by Jensen's formula does not depend on either."""
    return abs(1 - pole.conjugate() * zero) / (1 - abs(pole) ** 2)


def _off_centre(zero: complex, pole: complex) -> float:
    return abs(zero - pole) / abs(1 - pole.conjugate() * zero)
