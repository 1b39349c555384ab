"""What the readings of one measurement must agree on, if its result is to be believed."""

import math

from autotune.theory import equations, passivity
from autotune.theory.influences import Influences

_SIGMAS = 4.5


def doubts(inputs: Influences) -> list[str]:
    return [*_shorts_disagree(inputs), *_not_passive(inputs)]


def _shorts_disagree(inputs: Influences) -> list[str]:
    x, model, found = inputs.values(), inputs.model, []
    for short in model.weights:
        gap = model.scale_from(x, short) / model.scale_from(x, "sliding_short") - 1
        variance = inputs.own_variance(short) + inputs.own_variance("sliding_short")
        allowed = 4 * math.sqrt(variance + inputs.lone_short_u**2) + 3e-4
        if abs(gap) > allowed:
            found.append(
                f"the {short.replace('_', ' ')} and the sliding short disagree by {gap:+.2%}, "
                f"where {allowed:.2%} is allowed"
            )
    return found


def _not_passive(inputs: Influences) -> list[str]:
    x, model, each = inputs.values(), inputs.model, inputs.all
    ohms = model.resistances
    w1, w3, w_diff = model.w(x)

    def scatter(name: str) -> float:
        """A few readings can by chance scatter far less than the detector is known to."""
        series = getattr(inputs.readings, name)
        stated = inputs.stated.noise_w / max(series.p4_w, default=1.0) / math.sqrt(len(series.p3_w))
        return max(each[name].u, float(stated))

    def noise(name: str, w: float) -> float:
        level_u = math.hypot(scatter(name), scatter("background"), each["zero"].u)
        held = each[f"{name}.ohms"].u / (2 * ohms[1])
        return math.hypot(w * level_u / (2 * each[name].value), held)

    null_u = each["null.ohms"].u / ohms[1] / 2
    u = math.hypot(noise("w1", w1), noise("w3", w3), noise("w_diff", w_diff), null_u)
    # The w's lack the correction for T_y's lossy short, and so must the η that they are held to.
    eta = equations.efficiency(model.method, ohms, w1, w3, w_diff)
    slack = (1e-3 + 0.005 * inputs.reflection**2, 0.0)
    return list(passivity.objections(ohms, eta, w1, w3, w_diff, slack, _SIGMAS * u))
