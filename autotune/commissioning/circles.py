"""A tuner's reflection from the circle that it traces as its carriage goes round one turn.

`powers` is indexed by depth, the shallowest first, then by the carriage's position and then by the
sliding short's. Both go evenly round one turn. Nothing here needs a law, the power budget or
another tuner to be set.
"""

import numpy as np

from autotune.control.fitting import Floats

POSITIONS = 5
"""The carriage's. It shares no factor with the short's four, so together they visit 20 phases."""


def by_transmission(powers: Floats) -> Floats:
    """From the power that gets through the tuner. Good for large reflections only.

    Round a whole turn the standing waves average out of a logarithm (Jensen's formula), which
    leaves 1 − |Γ|².
    """
    levels = np.log(powers).mean(axis=(1, 2))
    reflections: Floats = np.sqrt(np.clip(1 - np.exp(levels - levels[0]), 0.0, 1.0))
    return reflections


def by_ripple(powers: Floats) -> Floats:
    """From the same power's ripple, whose first harmonic is what the short looks back at.

    That is a Möbius map of the tuner's reflection. All that the map adds turns with the carriage
    at other rates, so the part that turns once is proportional to |Γ| however large it is. The
    constant is the loss to the short and back, and comes from the depth that transmits least.
    """
    by_power = by_transmission(powers)
    deepest = int(np.argmax(by_power))
    harmonics = np.abs(np.fft.fft2(np.log(powers)))[:, :, 1]
    # Which way the circle turns depends on which way the carriage counts.
    radii = max(harmonics[:, 1], harmonics[:, -1], key=lambda each: each[deepest])
    lost = by_power[deepest] ** 2
    # Transmission is against the first depth, which may itself reflect a little.
    spread = radii[deepest] ** 2 - (1 - lost) * radii[0] ** 2
    reflections: Floats = radii * np.sqrt(lost / spread if spread > 0 else 0.0)
    return reflections


def by_reflection(powers: Floats) -> Floats:
    """From the power that the tuner returns before a matched load, as a share of a short's.

    It is |Γ + δ|², with δ the reflectometer's own leak, so its mean is |Γ|² + |δ|² and its first
    harmonic |Γ|·|δ|. At the first depth the greater of the two is taken to be δ.
    """
    means = powers.mean(axis=(1, 2))
    beat = 2 * abs(np.fft.fft2(powers[0])[1, 0]) / powers[0].size
    leak = np.sqrt(np.maximum([means[0] + beat, means[0] - beat], 0.0)).mean()
    reflections: Floats = np.sqrt(np.maximum(means - leak**2, 0.0))
    return reflections
