"""Limits of the relative error of η, one function for each source in the paper's section 8.

`null_db` is the depth of a null, a negative number. `ripple` is (Pmax − Pmin)/Pav. `reflection`
is the mount's |Γ2|. The paper writes 1 + 2|Γ2| in eqs (23) and (24); that is the first order of
the mount's VSWR, and too small by a factor of 2.4 at |Γ2| = 0.71, so the VSWR is used.
"""

from autotune.theory.equations import Method, Resistances, element_reflections, vswr


def t_v(null_db: float) -> float:
    """The paper's 0.015 % for a 60 dB null, in proportion to the null's amplitude."""
    return 0.15 * _amplitude(null_db)


def t_u(ripple: float) -> float:
    """The paper's 0.02 % for 1 % of ripple, in proportion to the ripple."""
    return 0.02 * ripple


def t_x(
    method: Method, null_db: float, resistances: Resistances, efficiency: float, reflection: float
) -> float:
    """From the reflection that is left at R2, `null_db` below the short's."""
    g1, g3 = element_reflections(resistances)
    delta = _amplitude(null_db)
    delivered = 1 - reflection**2
    # Noise can put a good mount's reading above 1, and that must not shrink the limit.
    eta = min(efficiency, 1.0)
    if method == "eq18":
        return 2 * delta * (reflection / delivered + eta * (1 - eta) * g1**2)  # eq (22)
    asymmetry = abs(g1 + g3) / (eta * abs(g1 * g3))
    loss = 1 / eta - 1
    mismatch = min(2 * reflection + 4 * loss, 4 * reflection + 2 * loss)
    return delta / delivered * (asymmetry + mismatch)  # eqs (20), (21)


def t_y(
    ripple: float, reflection: float, short_reflection: float, joint_efficiency: float
) -> float:
    """From the ripple that is left, and from setting T_y on a sliding short that has loss."""
    short_loss = (1 - short_reflection**2) * reflection
    return vswr(reflection) * (ripple / 4 + short_loss + 1 - joint_efficiency)  # eq (23)


def auxiliary(null_db: float) -> float:
    """From what the auxiliary arm leaves of w1, which is about half of |w3 − w1|."""
    return _amplitude(null_db) / 2


def reference_short(reflection: float, short_reflection: float) -> float:
    """From taking a short that has loss for a perfect one."""
    return vswr(reflection) * (1 - short_reflection)  # eq (24)


def resistances(resistances: Resistances, limit: float) -> float:
    """Through K, when each resistance may be wrong by the fraction `limit` on its own."""
    r1, r2, r3 = resistances
    # The derivatives of ln K by ln R. Only ratios matter to K, so the three add up to zero.
    by_r1 = r1 / (r2 - r1) - r1 / (r3 - r1)
    by_r3 = r3 / (r3 - r1) - r3 / (r3 - r2)
    return limit * (abs(by_r1) + abs(by_r1 + by_r3) + abs(by_r3))


def _amplitude(level_db: float) -> float:
    return float(10 ** (level_db / 20))
