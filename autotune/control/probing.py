"""Where to read next, while the root is still in doubt and readings have no phase.

A reading at the likeliest root says how far off that was, but not which way. One taken a little to
the side says both, and may be less of a journey. So each candidate is tried on draws from the
posterior, and scored by the settings and the travel that would still be needed after it.
"""

from collections.abc import Collection

import numpy as np

from autotune.control.fitting import Floats
from autotune.control.models import Model
from autotune.control.positioner import Setting
from autotune.control.posterior import Posterior, roots_of

_DRAWS = 256
_EVERY = 21
"""One draw in so many offers candidates."""
_OVERSHOOT = 1.6
_BLUR = 0.03
"""The draws come from a linearised fit, so finer differences between them are not to be trusted."""
_SETTINGS_PER_NEPER = 0.45
"""How fast a search closes in: about 19 dB a setting."""
_SETTINGS_PER_SECOND = 0.5
"""What travel is worth. More shortens a null no further, and adds moves that wear the tuner."""
_WRONG_TURNS = 0.5
"""The share of the doubt that is travelled in vain: of two roots, the wrong one is tried first."""
_LEAST_STEP = 0.1
"""Of the spread of the likely roots."""
_FIRST_PART = 0.12
"""Of a journey: enough to show whether it is the right way, and little to go back if it is not."""


def best_probe(
    posterior: Posterior, here: Setting, tried: Collection[Setting], aim: float
) -> Setting | None:
    """None if the root is known to within `aim`, so that there is nothing left to find out."""
    model = posterior.model
    draws, centres = posterior.draw(_DRAWS)
    roots = roots_of(draws) * model.slope / aim
    if np.std(roots) < 0.7:
        return None
    ends = [model.root(params, here) for params in draws[::_EVERY]]
    offered = [*_around_the_root(model, draws, centres, here), *ends, *_on_the_way(here, ends)]
    # A step that is small beside the doubt costs little and shows less, and would be repeated.
    least, place = _LEAST_STEP * float(np.std(roots_of(draws))), model.place(here)
    probes = [
        probe
        for probe in dict.fromkeys(map(model.grid.snap, offered))
        if probe not in tried and abs(model.place(probe) - place) > least
    ]
    if not probes:
        return None
    with np.errstate(all="ignore"):
        readings = np.abs(model.predict(draws, model.locate([*probes, here]))).T[:-1]
    readings *= 1 + _BLUR * np.random.default_rng(1).normal(size=_DRAWS)

    # Draws that would read alike are those that the reading cannot tell apart, so the gaps between
    # their roots are the doubt that it would leave.
    order = np.argsort(readings, axis=1)
    gaps = np.abs(np.diff(roots[order], axis=1))
    doubt = np.sqrt((gaps[:, :-2] ** 2 + gaps[:, 1:-1] ** 2 + gaps[:, 2:] ** 2) / 3)
    missed = ~(np.sort(readings, axis=1)[:, 1:-2] <= aim)
    settings = (missed * (1 + _SETTINGS_PER_NEPER * np.log1p(doubt))).mean(axis=1)

    onward = model.grid.seconds(np.array(probes)[:, None], ends).mean(axis=1)
    # What doubt is left will be paid for in wrong turns, at the rate of travel among the roots.
    apart_s = model.grid.seconds(np.array(ends)[:, None], ends).mean()
    onward += _WRONG_TURNS * apart_s * gaps.mean(axis=1) / np.std(roots)
    seconds = model.grid.seconds(here, probes) + missed.mean(axis=1) * onward
    return probes[int(np.argmin(settings + _SETTINGS_PER_SECOND * seconds))]


def _around_the_root(model: Model, draws: Floats, centres: Floats, here: Setting) -> list[Setting]:
    """Each likely fit's root, their mean, and places just outside the doubt about them."""
    beyond = (centres + _OVERSHOOT * (draws - centres))[_EVERY // 2 :: _EVERY]
    rows = [*np.unique(centres, axis=0), draws.mean(axis=0), *beyond]
    return [model.root(params, here) for params in rows]


def _on_the_way(here: Setting, ends: list[Setting]) -> list[Setting]:
    """Part of each journey: along one axis alone, half of the way, or only the first part."""
    x, y = here
    begun = [(x + _FIRST_PART * (a - x), y + _FIRST_PART * (b - y)) for a, b in ends]
    along_one = [part for a, b in (*ends[::2], *begun[1::3]) for part in ((a, y), (x, b))]
    return along_one + begun[::2] + [((a + x) / 2, (b + y) / 2) for a, b in ends[1::2]]
