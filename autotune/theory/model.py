"""The measurement model: η and |Γ2| from their inputs, with every correction.

It uses arithmetic alone, so that GTC can propagate through it and so can arrays of random draws.
Reflections are referred to the mount's flange. `theory.influences` says what each input is.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from autotune.theory import equations
from autotune.theory.equations import Method, Resistances, element_reflection

Number = Any
"""A float, an array or an uncertain number."""
Values = Mapping[str, Number]

LEVELS = ("w1", "w3", "w_diff")
RESIDUALS = (
    "t_x",
    "t_y",
    "guide_slope",
    "auxiliary",
    "method",
    "rf_resistance",
    "detector_4",
    "settling",
    "crosstalk",
)
"""Inputs that multiply η by one plus their value."""
JUNCTIONS = ("matched_load.reflection", "load.ports", "load.connectors", "load.joints", "load.null")
"""Small reflections that the matched load's reading cannot tell from the mount's own."""


@dataclass(frozen=True)
class Model:
    method: Method
    resistances: Resistances
    loss_per_mm: float
    amps: Mapping[str, float]
    """The bias current at each resistance that was read, where a source-meter read it."""
    weights: Mapping[str, float]
    """Each short's share in the scale of w."""
    low_weights: Mapping[str, float] = field(default_factory=dict)
    """Each level's share that is taken from its reading at the arm's own power."""
    harmonics_share: float = 1.0
    """What is left at that power of the source's harmonics, relative to the fundamental."""
    circle_weight: float = 0.0
    """How far the circles' measured ratio is believed, against what T_u and T_v should give."""
    leakage_gain: float = 0.0
    """The share of the closure that is put down to leakage, over the closure's slope."""
    closure_weights: Mapping[str, float] = field(default_factory=dict)
    corrects_mismatch: bool = True
    envelope_ohm: Mapping[str, float] = field(default_factory=dict)
    """Under modulation: how far each resistance would rise, if the element followed at once."""

    # The scale.

    def short_reflection(self, x: Values, short: str) -> Number:
        """Its own port's round trip over the mount's: a changer counts only by differences."""
        extra_db = x[f"{short}.port"] + x[f"{short}.joint"] - x["mount.port"] - x["mount.joint"]
        reflection = x[f"{short}.reflection"] * 10 ** (-extra_db / 10)
        if short == "sliding_short":
            reflection = reflection * (1 - self.loss_per_mm * x["sliding_short.length"])
        return reflection

    def scale_from(self, x: Values, short: str) -> Number:
        """|b3/b4| for a perfect short. The sliding one's level is a geometric mean over a turn."""
        level = (x[short] - _dark(x) - x["zero"]) ** 0.5 * (1 + x.get(f"{short}.phase", 0.0))
        return level / self.short_reflection(x, short)

    def scale(self, x: Values) -> Number:
        """The radius of a perfect short's circle, with the arm off."""
        mean = sum(weight * self.scale_from(x, short) for short, weight in self.weights.items())
        return mean * x["circle.radius"] * (1 + x["shorts.harmonics"] + x["shorts.excess"])

    def arm_ratio(self, x: Values) -> Number:
        """The radius with the arm on, over that."""
        aligned = 1 + x["t_v"] + x["t_u"] + x["assembled"]
        return self.circle_weight * x["circle.arm"] + (1 - self.circle_weight) * aligned

    # The mount.

    def reflection(self, x: Values) -> Number:
        seen = x["matched_load"] * (1 + x["linearity"]) ** 0.5 / self.scale(x)
        return seen + x["load.harmonics"] + sum(x[name] for name in JUNCTIONS) * (1 - seen**2)

    def w(self, x: Values) -> tuple[Number, Number, Number]:
        """|w1|, |w3| and |w3 − w1|, as they would have been at exactly R1, R2 and R3."""
        leakage = x["leakage"]
        if self.leakage_gain:
            leakage = leakage - self.leakage_gain * self.closure(x, self.closure_weights)
        return self._w(x, self.low_weights, leakage)

    def closure(self, x: Values, low_weights: Mapping[str, float]) -> Number:
        """|w3 − w1| less what |w1| and |w3| call for, which is zero by eq (17).

        Whatever the arm leaves cancels in it. What shifts T_x's null does not, and leakage into
        the null detector shifts the arm's by just as much.
        """
        w1, w3, w_diff = self._w(x, low_weights, x["leakage"])
        return w_diff - equations.collinear_difference(self.resistances, w1, w3) - x["curvature"]

    def efficiency(self, x: Values) -> Number:
        eta = equations.efficiency(self.method, self.resistances, *self.w(x))
        if self.corrects_mismatch:
            # The circle is that of a short with loss, and not quite where eq (5) wants it.
            mismatch = self.reflection(x) ** 2
            short = self.short_reflection(x, "sliding_short")
            eta = eta * (1 - mismatch / short**2) / (1 - mismatch)
        for name in RESIDUALS:
            eta = eta * (1 + x[name])
        return eta * (1 + x.get("receivers", 0.0))

    def _w(
        self, x: Values, low_weights: Mapping[str, float], leakage: Number
    ) -> tuple[Number, Number, Number]:
        scale = self.scale(x)
        with_arm = scale * self.arm_ratio(x)
        g1, g3 = equations.element_reflections(self.resistances)
        # Where on the element's path each null lies, as detector 3 sees it.
        arm_null = self._g(x, "arm", "r1") - leakage
        t_x_null = self._g(x, "null", "r2") - leakage

        def at(name: str, series: str) -> Number:
            power = self._power(x, name, series) * (1 + x["linearity"])
            if name == "w3":
                size = (power / scale**2 - x["null.across"]) ** 0.5
                return size * g3 / (self._g(x, series, "r3") - t_x_null)
            null = arm_null + (x["arm_power"] * g1 if series == name else 0.0)
            if name == "w1":
                return power**0.5 / with_arm * g1 / (null - self._g(x, series, "r2"))
            return power**0.5 / with_arm * (g3 - g1) / (self._g(x, series, "r3") - null)

        def blended(name: str) -> Number:
            low = low_weights.get(name, 0.0)
            return (1 - low) * at(name, name) + (low * at(name, f"{name}.low") if low else 0.0)

        return blended("w1"), blended("w3"), blended("w_diff")

    def _power(self, x: Values, name: str, series: str) -> Number:
        """A level less what detector 3 reads in any case, referred to the full RF level."""
        if series == name:
            return x[name] - _dark(x) - x["zero"] - x[f"{name}.harmonics"]
        dark = x["background.low"] + x["zero.low"]
        step = (x["reference_short.low"] - dark) / (x["reference_short"] - _dark(x) - x["zero"])
        return (x[series] - dark) / step - self.harmonics_share * x[f"{name}.harmonics"]

    def _g(self, x: Values, series: str, which: str) -> Number:
        ohms = x[f"{series}.ohms"]
        if amps := self.amps.get(series):
            ohms = ohms - (x["volts_offset"] - ohms * x["amps_offset"]) / amps
        if self.envelope_ohm:
            ohms = ohms + x["envelope"] * self.envelope_ohm[which]
        return element_reflection(ohms * (1 + x[which]) - x["leads"], self.resistances[1])


def _dark(x: Values) -> Number:
    return x["background"] - x["background.null"]
