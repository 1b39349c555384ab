"""The measurement model for one set of readings, and each of its inputs.

All come from the readings, from what the loops reached, or from the laboratory's own figures.
Where the bench gives two estimates of one thing, they are weighed by inverse variance.
"""

import math
from dataclasses import replace
from statistics import fmean

from autotune.theory import detection, equations, levels, limits, nulls, scale
from autotune.theory.ledger import Ledger
from autotune.theory.model import JUNCTIONS, LEVELS, RESIDUALS, Model
from autotune.theory.readings import Readings
from autotune.theory.stated import Stated


class Influences(Ledger):
    def __init__(self, readings: Readings, stated: Stated, point: str, repeat: int) -> None:
        super().__init__(point, repeat)
        self.readings, self.stated = readings, stated
        self.circle = scale.circle_of(readings, stated)
        scale.add_shorts(self, readings, stated, self.circle)
        harmonics_share = levels.add_levels(self, readings, stated)
        amps = nulls.add_resistances(self, readings, stated)

        # Many sizes depend a little on η and |Γ2|, so those are first found without the rest.
        model = Model(
            readings.method,
            readings.resistances_ohm,
            stated.loss_per_mm,
            amps,
            {"sliding_short": 1.0},
            harmonics_share=harmonics_share,
            envelope_ohm=detection.add_detection(self, readings, stated),
        )
        x = dict.fromkeys((*RESIDUALS, *JUNCTIONS, "load.harmonics"), 0.0) | self.values()
        self.reflection = min(model.reflection(x), 0.95)
        self.efficiency: float = model.efficiency(x)
        self._add_reflections()
        self._add_residuals(model.w(x)[2])
        model = scale.weigh(self, model, readings, self.circle, self.reflection)
        model = levels.weigh(self, model, readings)
        self.model = self._weigh_leakage(model)

    def closures(self) -> list[dict[str, float]]:
        """The weights that take all three levels from one RF level, for each that has them."""
        at_both = all(f"{name}.low" in self.all for name in LEVELS)
        return [{}, dict.fromkeys(LEVELS, 1.0)] if at_both else [{}]

    def _add_reflections(self) -> None:
        stated, point = self.stated, self.point
        self.limit("matched_load.reflection", "Matched load", 0.0, stated.load_limit, "")
        # The load's port and the mount's, and the connection to each.
        ports = stated.port_reflection_limit * math.sqrt(2 / 3)
        self.normal("load.ports", "Changer ports", 0.0, ports, point)
        self.normal("load.connectors", "Connectors", 0.0, stated.connector_reflection, point)
        self.normal(
            "load.joints", "Connections", 0.0, stated.connection_reflection_rms, self.repeat
        )
        null = 10 ** (self.readings.reached.t_x_db / 20) + math.sqrt(self.readings.leakage)
        self.any_phase("load.null", "T_x null", 0.0, null, self.repeat)
        # Harmonics add to the power, so they weigh most in the root of a small one.
        added = self.all["w3.harmonics"].u + self.all["background"].u
        stray = math.sqrt(self.reflection**2 + added / self.all["sliding_short"].value)
        self.normal("load.harmonics", "Source harmonics", 0.0, stray - self.reflection, point)

    def _add_residuals(self, w_diff: float) -> None:
        r, stated, gamma, eta = self.readings, self.stated, self.reflection, self.efficiency
        reached, ohms, point = r.reached, r.resistances_ohm, self.point
        null = 10 ** (reached.t_x_db / 20) + math.sqrt(r.leakage)
        if self.circle:
            # R2 lies off the circle's centre by T_x's residual and T_y's, at an unknown angle.
            off = self.circle.off_centre
            self.limit("t_x", "T_x null", null**2, null * (null + 2 * off), point)
            doubt = off * (off + 2 * self.circle.wander) / 2
            self.limit("t_y", "T_y ripple", off**2, doubt, point)
        else:
            t_x = limits.t_x("eq18", reached.t_x_db, ohms, eta, gamma)
            self.limit("t_x", "T_x null", 0.0, t_x, point)
            # The mean over a sweep leaves |Γ2| of the error that one short position would have.
            self.any_phase("t_y", "T_y ripple", 0.0, gamma * reached.t_y_ripple / 4, point)
        slope = stated.loss_per_mm * math.pi / stated.turn_per_mm
        self.limit("guide_slope", "T_y ripple", 0.0, slope * gamma / (1 - gamma**2), point)
        across = 10 ** (reached.auxiliary_db / 10) / 2
        self.limit("auxiliary", "Auxiliary null", 0.0, across, self.repeat)
        own = equations.method_limit(r.method, ohms, eta)
        self.limit("method", "The method's approximation", 0.0, own, point)
        bend = equations.method_limit("sum", ohms, eta) * w_diff
        self.limit("curvature", "The method's approximation", 0.0, bend, point)
        source = "RF resistance follows DC"
        self.limit("rf_resistance", source, 0.0, stated.rf_resistance_limit, stated.element)
        self.limit("settling", "Detector settling", 0.0, r.settling_limit, self.repeat)
        # It is another wave for each port, and is taken in full, as an error of a short's.
        crosstalk = stated.crosstalk * (1 + gamma) / (1 - gamma)
        self.any_phase("crosstalk", "Changer isolation", 0.0, crosstalk, point)
        moved = abs(fmean(r.w_diff.p4_w or (1.0,)) / fmean(r.sliding_short.p4_w or (1.0,)) - 1)
        self.limit(
            "detector_4", stated.linearity_source, 0.0, stated.linearity_4_limit * moved / 2, ""
        )

    def _weigh_leakage(self, model: Model) -> Model:
        """Its size is measured. Its phase shows in the closure, as far as the noise allows."""
        size, x = self.all["leakage"].u, self.values()
        if not size:
            return model
        options = [
            (self.spread(lambda y, low=low: model.closure(y, low), ["leakage"]), low)  # type: ignore[misc]
            for low in self.closures()
        ]
        noise, low = min(options, key=lambda option: option[0])
        slope = (model.closure(x | {"leakage": size}, low) - model.closure(x, low)) / size
        share = (slope * size) ** 2 / ((slope * size) ** 2 + noise**2)
        return replace(model, leakage_gain=share / slope, closure_weights=low)
