"""What the readings of one measurement must agree on, if its result is to be believed."""

import math
from collections.abc import Iterator

from autotune.theory import equations, passivity, scale
from autotune.theory.influences import Influences

SIGMAS = 4.5
"""Honest readings pass this once in 150,000 times, so a night of them never does."""
_SHORTS_SIGMAS, _SHORTS_SLACK = 4.0, 3e-4
"""Their budget is mostly limits, which have no tails. The slack is for what drifts between them:
the guide's warming and a detector's gain."""
_CLOSURE_SLACK = 2e-4
"""Of |w3 − w1|. A detector's curve need not be the same at the three levels."""
_MOUNT_SLACK, _SLACK_PER_MISMATCH = 1e-3, 0.005
"""Of a w. They lack the correction for a lossy short, which grows as |Γ2|²."""


def short_gaps(inputs: Influences) -> Iterator[tuple[str, float, float]]:
    """Each comparison of two shorts: its words, their relative difference, and that one's u."""
    x, model, each = inputs.values(), inputs.model, inputs.all
    sliding_u = scale.own_u(inputs, model, "sliding_short")
    for short in (short for short in model.weights if short != "sliding_short"):
        gap = model.scale_from(x, short) / model.scale_from(x, "sliding_short") - 1
        u = math.hypot(scale.own_u(inputs, model, short), sliding_u, each["lone_short"].u)
        yield f"the {short.replace('_', ' ')} and the sliding short", gap, u
    if inputs.circle:
        # T_x has been touched up between them, which may move the circle's centre.
        joint, level = each["mount.joint"].u * scale.NEPERS_PER_DB, each["reference_short"]
        u = math.hypot(math.sqrt(2) * joint, level.u / level.value, inputs.circle.off_centre / 2)
        words = "the sliding short's readings before and after the mount"
        yield words, scale.reconnection(inputs.readings) - 1, u


def shorts_disagree(inputs: Influences) -> Iterator[str]:
    for words, gap, u in short_gaps(inputs):
        if abs(gap) > (allowed := _SHORTS_SIGMAS * u + _SHORTS_SLACK):
            yield f"{words} disagree by {gap:+.2%}, where {allowed:.2%} is allowed"


def not_passive(inputs: Influences) -> Iterator[str]:
    x, model = inputs.values(), inputs.model
    w1, w3, w_diff = model.w(x)
    for low in inputs.closures():
        gap = model.closure(x, low)
        u = inputs.spread(lambda y, low=low: model.closure(y, low))  # type: ignore[misc]
        if not abs(gap) <= SIGMAS * u + _CLOSURE_SLACK * w_diff:
            wanted = w_diff - gap
            yield f"|w3 - w1| is {w_diff:.5f}, where |w1| and |w3| call for about {wanted:.5f}"
            return
    eta = equations.efficiency(model.method, model.resistances, w1, w3, w_diff)
    slack = (_MOUNT_SLACK + _SLACK_PER_MISMATCH * inputs.reflection**2, 0.0)
    u = math.hypot(inputs.spread(lambda y: model.w(y)[0]), inputs.spread(lambda y: model.w(y)[1]))
    yield from passivity.objections(model.resistances, eta, w1, w3, None, slack, SIGMAS * u)
