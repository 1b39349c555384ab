"""Each optimiser behind one signature: function, start, first step, and bounds."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, minimize

from autotune.control.fitting import Floats

Function = Callable[[Floats], float]
Optimiser = Callable[[Function, Floats, float, Floats], None]

_FINEST = 1e-6
"""Below a motor's step in every space, so that the loop's rule ends a run, not a tolerance."""


def nelder_mead(function: Function, start: Floats, step: float, bounds: Floats) -> None:
    steps = np.where(start + step <= bounds[1], step, -step)
    simplex = [start, *(start + np.diag(steps))]
    options = {"initial_simplex": simplex, "xatol": _FINEST, "fatol": np.inf}
    minimize(function, start, method="Nelder-Mead", bounds=Bounds(*bounds), options=options)


def powell(function: Function, start: Floats, step: float, bounds: Floats) -> None:
    # Given bounds, every line search would begin afresh over the whole range. A slope outside them
    # lets it begin from where it is.
    def fenced(point: Floats) -> float:
        inside = np.clip(point, *bounds)
        return function(inside) * (1 + float(np.abs(point - inside).sum()))

    # Depth goes first, since the carriage does little until the probe is in. Line searches are
    # loose, since the next one spoils what an exact one would gain.
    options = {"direc": step * np.eye(2)[::-1], "xtol": 0.003, "ftol": _FINEST}
    minimize(fenced, start, method="Powell", options=options)


def cobyqa(function: Function, start: Floats, step: float, bounds: Floats) -> None:
    options = {"initial_tr_radius": step, "final_tr_radius": _FINEST}
    minimize(function, start, method="COBYQA", bounds=Bounds(*bounds), options=options)


def bobyqa(function: Function, start: Floats, step: float, bounds: Floats) -> None:
    import pybobyqa  # type: ignore[import-untyped]

    step = min(step, 0.49 * float(np.ptp(bounds, axis=0).min()))
    # Six points determine a quadratic in two variables.
    pybobyqa.solve(
        function, start, bounds=tuple(bounds), npt=6, rhobeg=step, rhoend=_FINEST, do_logging=False
    )


OPTIMISERS: dict[str, Optimiser] = {
    "Nelder-Mead": nelder_mead,
    "Powell": powell,
    "COBYQA": cobyqa,
    "Py-BOBYQA": bobyqa,
}
