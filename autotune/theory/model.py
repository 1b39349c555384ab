"""The measurement model: η and |Γ2| from their inputs, with every correction.

It uses arithmetic alone, so that GTC can propagate through it and so can arrays of random draws.
Reflections are referred to the mount's flange.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from autotune.theory import equations
from autotune.theory.equations import Method, Resistances, element_reflection

Number = Any
"""A float, an array or an uncertain number."""

RESIDUALS = (
    "t_v",
    "t_u",
    "t_x",
    "t_y",
    "guide_slope",
    "auxiliary",
    "method",
    "rf_resistance",
    "detector_4",
)
"""Influences that are expected to be zero, and multiply η by one plus their value."""


@dataclass(frozen=True)
class Model:
    method: Method
    resistances: Resistances
    weights: Mapping[str, float]
    """Each short's share in the scale of w."""
    loss_per_mm: float
    corrects_mismatch: bool = True

    def short_reflection(self, x: Mapping[str, Number], short: str) -> Number:
        """Its own port's round trip over the mount's: a changer counts only by differences."""
        extra_db = x[f"{short}.port"] + x[f"{short}.joint"] - x["mount.port"] - x["mount.joint"]
        reflection = x[f"{short}.reflection"] * 10 ** (-extra_db / 10)
        if short == "sliding_short":
            reflection = reflection * (1 - self.loss_per_mm * x["sliding_short.length"])
        return reflection

    def scale_from(self, x: Mapping[str, Number], short: str) -> Number:
        """|b3/b4| for a perfect short. The sliding one's level is a geometric mean over a turn."""
        level = _dark(x, short) ** 0.5 * (1 + x.get(f"{short}.phase", 0.0))
        return level / self.short_reflection(x, short)

    def scale(self, x: Mapping[str, Number]) -> Number:
        return sum(weight * self.scale_from(x, short) for short, weight in self.weights.items())

    def reflection(self, x: Mapping[str, Number]) -> Number:
        seen = x["matched_load"] * (1 + x["linearity"]) ** 0.5 / self.scale(x)
        return seen + x["matched_load.reflection"] * (1 - seen**2)

    def w(self, x: Mapping[str, Number]) -> tuple[Number, Number, Number]:
        """|w1|, |w3| and |w3 − w1|, as they would have been at exactly R1, R2 and R3."""
        r1, r2, r3 = self.resistances
        scale = self.scale(x)

        def g(ohms: Number, which: str) -> Number:
            return element_reflection(ohms * (1 + x[which]) - x["leads"], r2)

        def brought(name: str, wanted: float, held: Number) -> Number:
            return (_dark(x, name) * (1 + x["linearity"])) ** 0.5 / scale * wanted / held

        g1, g3 = equations.element_reflections((r1, r2, r3))
        held_1 = g(r1, "r1")
        return (
            brought("w1", g1, held_1 - g(x["w1.ohms"], "r2")),
            brought("w3", g3, g(x["w3.ohms"], "r3") - g(x["null.ohms"], "r2")),
            brought("w_diff", g3 - g1, g(x["w_diff.ohms"], "r3") - held_1),
        )

    def efficiency(self, x: Mapping[str, Number]) -> Number:
        eta = equations.efficiency(self.method, self.resistances, *self.w(x))
        if self.corrects_mismatch:
            # T_y was set flat on a short with loss, and so is not quite where eq (5) wants it.
            mismatch = self.reflection(x) ** 2
            eta = (
                eta
                * (1 - mismatch / self.short_reflection(x, "sliding_short") ** 2)
                / (1 - mismatch)
            )
        for name in RESIDUALS:
            eta = eta * (1 + x[name])
        return eta


def _dark(x: Mapping[str, Number], name: str) -> Number:
    """A level with what detector 3 reads in any case taken off."""
    return x[name] - x["background"] - x["harmonics"] - x["zero"]
