"""The barretter's own law, fitted to what it took as it was warmed by DC alone."""

from collections.abc import Sequence

import numpy as np

from autotune.bench.schema import Barretter
from autotune.control.fitting import Floats, fit

_SPREAD = (0.03, 0.3, 0.1)
"""How elements of one type differ: in cold resistance, in the rise's logarithm, in exponent."""
_READ_TO = 2e-4
"""Of a resistance: a source-meter's gain errors, which are more than its noise."""


def fitted(nominal: Barretter, warming: Sequence[tuple[float, float]]) -> Barretter:
    """From pairs of milliwatts and ohms. The law passes through the last pair exactly."""
    powers_mw, ohms = np.array(warming).T
    top_mw, top_ohm = warming[-1]
    usual = np.array([nominal.cold_ohm, 0.0, nominal.exponent])
    widths = np.array(_SPREAD) * (nominal.cold_ohm, 1, 1)
    rise = nominal.resistance_ohm(top_mw) - nominal.cold_ohm

    def residuals(trial: Floats) -> Floats:
        cold, log_rise, exponent = (trial[..., n, None] for n in range(3))
        law = cold + rise * np.exp(log_rise) * (powers_mw / top_mw) ** exponent
        return np.concatenate([(law / ohms - 1) / _READ_TO, (trial - usual) / widths], axis=-1)

    cold_ohm, _, exponent = fit(residuals, usual[None], widths)[0][0].tolist()
    factor = (top_ohm - cold_ohm) / top_mw**exponent
    return nominal.model_copy(update={"cold_ohm": cold_ohm, "factor": factor, "exponent": exponent})
