"""Whether a passive mount could have given a set of readings.

Every mount gives |w| = η·|g| / |1 − g·F| on a tuned bench, and a passive one has |F| ≤ 1 − η,
eq (16). A slip of the pen or a bench out of tune seldom obeys both.
"""

from collections.abc import Iterator

from autotune.theory import equations
from autotune.theory.equations import Resistances

# Honest readings are not perfect: a manual bench's powers are good to about 1 %, and a T_x null
# of 60 dB, the shallowest that the method accepts, adds up to 0.001 to a single w.
_MANUAL_SLACK = (0.005, 0.001)


def objections(
    resistances: Resistances,
    efficiency: float,
    w1: float | None,
    w3: float | None,
    w_diff: float | None,
    slack: tuple[float, float] = _MANUAL_SLACK,
    noise: float = 0.0,
) -> Iterator[str]:
    """How the readings disagree with one another, given the efficiency that came of them.

    `slack` is the relative error allowed in any w, and the absolute error that T_x adds to one.
    `noise` is a further absolute error.
    """
    relative, from_null = slack
    eta = min(efficiency, 1.0)
    if w1 is not None and w3 is not None and w_diff is not None:
        collinear = equations.collinear_difference(resistances, w1, w3)
        allowed = equations.method_limit("sum", resistances, eta) * w_diff  # eq (17)
        if abs(collinear - w_diff) > allowed + relative * (w1 + w3) + noise:
            yield f"|w3 - w1| is {w_diff:.5f}, where |w1| and |w3| call for about {collinear:.5f}"
    reflections = map(abs, equations.element_reflections(resistances))
    for name, w, g in zip(("w1", "w3"), (w1, w3), reflections, strict=True):
        if w is None:
            continue
        low, high = (eta * g / (1 + sign * g * (1 - eta)) for sign in (1, -1))
        margin = relative * w + from_null + noise
        if not low - margin <= w <= high + margin:
            yield f"|{name}| is {w:.5f}, outside the {low:.5f} to {high:.5f} that is possible"
