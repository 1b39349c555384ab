"""The equations of G. F. Engen, J. Res. NBS 65C (1961), under the paper's own numbers.

Resistances are (R1, R2, R3) in ohms, and R2 is the one that the efficiency is wanted at. A `w` is
the magnitude of b3/b4 over its magnitude with a perfect short.

Measured quantities meet only arithmetic operators here, so GTC's uncertain numbers and numpy's
arrays pass through wherever a float does.
"""

from typing import Literal

Method = Literal["eq18", "exact", "sum"]
Resistances = tuple[float, float, float]

SYMMETRY_TOLERANCE = 0.002


def element_reflection(r: float, r2: float) -> float:
    """The element's own reflection at `r`, with its sign: the paper's Γl."""
    return (r - r2) / (r + r2)


def k_factor(r1: float, r2: float, r3: float) -> float:
    """The factor of eq (8) that holds the resistances."""
    signed = 2 * r2 * (r3 - r1) / ((r2 - r1) * (r3 - r2))
    # Not abs(), which drops a GTC number's uncertainty.
    magnitude: float = (signed * signed) ** 0.5
    return magnitude


def efficiency(
    method: Method,
    resistances: Resistances,
    w1: float | None,
    w3: float | None,
    w_diff: float | None,
) -> float:
    """η from |w1|, |w3| and |w3 − w1|. A reading that `method` does not use may be None."""
    k = k_factor(*resistances)
    if method == "eq18" and w_diff is not None:
        return k * w_diff / 4  # eq (18)
    if method == "exact" and w1 is not None and w3 is not None and w_diff is not None:
        return k * w1 * w3 / w_diff  # eq (8)
    if method == "sum" and w1 is not None and w3 is not None:
        return k * w1 * w3 / collinear_difference(resistances, w1, w3)  # section 6
    raise ValueError(f"the method {method!r} lacks a reading that it needs")


def collinear_difference(resistances: Resistances, w1: float, w3: float) -> float:
    """|w3 − w1| if both lay on one line through zero, as they do for a lossless mount."""
    g1, g3 = element_reflections(resistances)
    if g1 * g3 < 0:
        return w1 + w3
    # |w| rises with |g| in every passive mount, so the resistances say which is the larger.
    return w1 - w3 if abs(g1) > abs(g3) else w3 - w1


def element_reflections(resistances: Resistances) -> tuple[float, float]:
    """g1 and g3."""
    r1, r2, r3 = resistances
    return element_reflection(r1, r2), element_reflection(r3, r2)


def partner(r: float, r2: float) -> float:
    """The resistance whose reflection is equal and opposite to that of `r`."""
    return r2 * r2 / r


def is_symmetric(resistances: Resistances) -> bool:
    """Whether g1 = −g3 nearly enough for eq (18)."""
    r1, r2, r3 = resistances
    return abs(r1 * r3 / (r2 * r2) - 1) <= SYMMETRY_TOLERANCE


def method_limit(method: Method, resistances: Resistances, efficiency: float) -> float:
    """The limit of the relative error that the method's own approximation makes."""
    g1, g3 = element_reflections(resistances)
    loss = abs(1 - efficiency)
    if method == "sum":
        return abs(g1 * g3) / 2 * loss**2  # eq (17)
    if method == "eq18":
        # The second term is zero in the paper. It is what a nearly symmetric set adds.
        return (g1 * loss) ** 2 + abs(g1 + g3) * loss  # eq (19)
    return 0.0


def vswr(reflection: float) -> float:
    """The voltage standing-wave ratio for a reflection of this magnitude."""
    return (1 + reflection) / (1 - reflection)


def reflection(vswr: float) -> float:
    """The magnitude of the reflection that has this voltage standing-wave ratio."""
    return (vswr - 1) / (vswr + 1)
