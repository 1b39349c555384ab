"""The inputs of the measurement model: each one's value, its uncertainty and who shares it.

All come from the readings, from what the loops reached, or from the laboratory's own figures.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean, geometric_mean, stdev
from typing import Literal

from autotune.theory import equations, limits
from autotune.theory.model import RESIDUALS, Model
from autotune.theory.readings import NullScan, Readings, Series

Shape = Literal["normal", "rectangular", "arcsine"]
_DIVISOR = {"normal": 1.0, "rectangular": math.sqrt(3), "arcsine": math.sqrt(2)}


@dataclass(frozen=True)
class Short:
    reflection: float
    limit: float
    port_loss_db: float


@dataclass(frozen=True)
class Stated:
    """The laboratory's figures for one mount at one frequency. Limits are half-widths."""

    shorts: Mapping[str, Short]
    short_offset_mm: float
    short_offset_limit_mm: float
    loss_per_mm: float
    half_wavelength_mm: float
    load_limit: float
    element: str
    """Names the barretter, which a mount shares with itself behind an adaptor."""
    port_loss_db: float
    port_limit_db: float
    connection_rms_db: float
    leads_ohm: float
    leads_limit_ohm: float
    resistance_limit: float
    rf_resistance_limit: float
    linearity_limit: float
    linearity_4_limit: float
    zero_limit_w: float
    noise_w: float
    t_u_weight: float
    """How much more of the load's swing reaches coupler Q than the paper's limit allows for."""


@dataclass(frozen=True)
class Influence:
    source: str
    value: float
    width: float
    """A standard deviation if the shape is normal, and otherwise a limit."""
    shape: Shape
    shared_by: str
    """Influences of one name that agree in this have one and the same error."""
    dof: float = math.inf

    @property
    def u(self) -> float:
        return self.width / _DIVISOR[self.shape]


class Influences:
    """The model for one measurement, and its inputs by name."""

    def __init__(self, readings: Readings, stated: Stated, point: str, repeat: int) -> None:
        """`point` is a name that this measurement shares with its repeats and no others."""
        self.readings, self.stated = readings, stated
        self._point, self._repeat = point, f"{point}#{repeat}"
        self.all: dict[str, Influence] = {}
        self._add_levels()
        self._add_shorts()
        self._add_resistances()

        # The residuals' sizes depend a little on η and |Γ2|, so those are first found without them.
        rough = Model(
            readings.method, readings.resistances_ohm, {"sliding_short": 1}, stated.loss_per_mm
        )
        x = self.values() | dict.fromkeys(RESIDUALS, 0.0)
        self.reflection = min(rough.reflection(x), 0.95)
        self.efficiency: float = rough.efficiency(x)
        self._add_residuals()
        weights = self._weigh_shorts(rough, x)
        self.model = Model(readings.method, readings.resistances_ohm, weights, stated.loss_per_mm)

    def values(self) -> dict[str, float]:
        return {name: entry.value for name, entry in self.all.items()}

    def _limit(
        self, name: str, source: str, value: float, limit: float, shared_by: str = ""
    ) -> None:
        self.all[name] = Influence(source, value, limit, "rectangular", shared_by)

    def _mean(self, name: str, source: str, values: Sequence[float]) -> None:
        count = len(values)
        error = stdev(values) / math.sqrt(count) if count > 1 else 0.0
        self.all[name] = Influence(
            source, fmean(values), error, "normal", self._repeat, max(count - 1, 1)
        )

    def _add_levels(self) -> None:
        r, stated, scatter = self.readings, self.stated, "Scatter of the readings"
        for name in ("w1", "w_diff", "w3", "background", *stated.shorts):
            self._mean(name, scatter, getattr(r, name).ratios)
        # The sweep's readings differ by their ripple too. The reference short's are as noisy.
        flat, sweep = r.reference_short.ratios, r.sliding_short.ratios
        noise = stdev(flat) / math.sqrt(len(sweep))
        self.all["sliding_short"] = Influence(
            scatter, geometric_mean(sweep), noise, "normal", self._repeat, len(flat) - 1
        )
        dark = self.all["background"]
        lit = [math.sqrt(max(ratio - dark.value, 0.0)) for ratio in r.matched_load.ratios]
        self._mean("matched_load", scatter, lit)
        self._limit("matched_load.reflection", "Matched load", 0.0, stated.load_limit)

        # What is read at the null is taken off every level, but harmonics need not stay the same.
        self._limit("harmonics", "Source harmonics", 0.0, abs(dark.value), self._point)
        monitor_w = fmean(r.w_diff.p4_w or (1.0,))
        self._limit("zero", "Detector zero", 0.0, stated.zero_limit_w / monitor_w, self._point)
        self._limit("linearity", "Detector linearity", 0.0, stated.linearity_limit)
        moved = abs(monitor_w / fmean(r.sliding_short.p4_w or (1.0,)) - 1)
        self._limit("detector_4", "Detector linearity", 0.0, stated.linearity_4_limit * moved / 2)

    def _add_shorts(self) -> None:
        stated, mount = self.stated, self.readings.mount
        ports = {name: (name, short.port_loss_db) for name, short in stated.shorts.items()}
        for name, (owner, loss_db) in (ports | {"mount": (mount, stated.port_loss_db)}).items():
            self._limit(f"{name}.port", "Changer ports", loss_db, stated.port_limit_db, owner)
            self.all[f"{name}.joint"] = Influence(
                "Connections", 0.0, stated.connection_rms_db, "normal", self._repeat
            )
        for name, short in stated.shorts.items():
            source = "Sliding short" if name == "sliding_short" else "Reference short"
            self._limit(f"{name}.reflection", source, short.reflection, short.limit)
        length_mm = stated.short_offset_mm + fmean(self.readings.short_positions_mm)
        self._limit(
            "sliding_short.length", "Sliding short", length_mm, stated.short_offset_limit_mm
        )

    def _add_resistances(self) -> None:
        r, stated = self.readings, self.stated
        for name in ("r1", "r2", "r3"):
            self._limit(name, "Resistances", 0.0, stated.resistance_limit)
        self._limit("leads", "Leads", stated.leads_ohm, stated.leads_limit_ohm, stated.element)
        for name in ("w1", "w_diff", "w3"):
            self._mean(f"{name}.ohms", "Resistance holding", getattr(r, name).ohms)
        r2 = r.resistances_ohm[1]
        if r.null_scan:
            ohms, error, dof = _null_resistance(r.null_scan, r.resistances_ohm)
            self.all["null.ohms"] = Influence("T_x null", ohms, error, "normal", self._repeat, dof)
        else:
            # The arm cancels what T_x leaves in |w1| and |w3 − w1|, but not in |w3|.
            g3 = equations.element_reflections(r.resistances_ohm)[1]
            slope = math.sqrt(abs(fmean(r.w3.ratios)) / self.all["sliding_short"].value) / abs(g3)
            limit = 2 * r2 * 10 ** (r.reached.t_x_db / 20) / slope
            self.all["null.ohms"] = Influence("T_x null", r2, limit, "arcsine", self._repeat)

    def _add_residuals(self) -> None:
        r, stated, gamma, eta = self.readings, self.stated, self.reflection, self.efficiency
        reached, ohms, point = r.reached, r.resistances_ohm, self._point
        self._limit("t_v", "T_v null", 0.0, limits.t_v(reached.t_v_db), point)
        self._limit(
            "t_u", "T_u ripple", 0.0, stated.t_u_weight * limits.t_u(reached.t_u_ripple), point
        )
        self._limit(
            "t_x", "T_x null", 0.0, limits.t_x("eq18", reached.t_x_db, ohms, eta, gamma), point
        )
        # The mean over a sweep leaves |Γ2| of the error that one short position would have.
        self.all["t_y"] = Influence(
            "T_y ripple", 0.0, gamma * reached.t_y_ripple / 4, "arcsine", point
        )
        slope = stated.loss_per_mm * stated.half_wavelength_mm / 2
        self._limit("guide_slope", "T_y ripple", 0.0, slope * gamma / (1 - gamma**2), point)
        self.all["auxiliary"] = Influence(
            "Auxiliary null", 0.0, limits.auxiliary(reached.auxiliary_db), "arcsine", self._repeat
        )
        self._limit(
            "method",
            "The method's approximation",
            0.0,
            equations.method_limit(r.method, ohms, eta),
            point,
        )
        self._limit(
            "rf_resistance",
            "RF resistance follows DC",
            0.0,
            stated.rf_resistance_limit,
            stated.element,
        )

    def _weigh_shorts(self, rough: Model, x: Mapping[str, float]) -> dict[str, float]:
        """By inverse variance. A fixed short also has whatever ripple lies at its unknown phase."""
        gamma, ripple = self.reflection, self.readings.reached.t_y_ripple / 4
        fixed = [name for name in self.stated.shorts if name != "sliding_short"]
        sliding = rough.short_reflection(x, "sliding_short")
        # T_y is flat for the sliding short's reflection only, so another one's has ripple too.
        apart = math.log(fmean(rough.short_reflection(x, name) for name in fixed) / sliding)

        def phase_variance(share: float, order: int) -> float:
            power = gamma ** (2 * order)
            return (share * ripple) ** 2 / 2 + 2 * apart**2 * power / (1 - power)

        # A flat and a quarter-wave short lie half a turn apart, and cancel the odd harmonics.
        self.lone_short_u = math.sqrt(phase_variance(1, 1))
        u = self.lone_short_u if len(fixed) == 1 else math.sqrt(phase_variance(gamma, 2))
        self.all[f"{fixed[0]}.phase"] = Influence(
            "T_y ripple", 0.0, u * len(fixed), "normal", self._point
        )
        of_fixed = sum(self.own_variance(name) for name in fixed) / len(fixed) ** 2 + u * u
        of_sliding = self.own_variance("sliding_short")
        share = of_sliding / (of_sliding + of_fixed)
        return {"sliding_short": 1 - share} | dict.fromkeys(fixed, share / len(fixed))

    def own_variance(self, short: str) -> float:
        """The relative variance of the scale from one short, less what all the shorts share."""
        level, nepers_per_db = self.all[short], math.log(10) / 10
        terms = [
            self.all[f"{short}.reflection"].u,
            self.all[f"{short}.port"].u * nepers_per_db,
            self.all[f"{short}.joint"].u * nepers_per_db,
            level.u / level.value / 2,
            1e-6,
        ]
        if short == "sliding_short":
            terms.append(self.all["sliding_short.length"].u * self.stated.loss_per_mm)
        return sum(term * term for term in terms)


def _null_resistance(
    scan: NullScan, resistances: equations.Resistances
) -> tuple[float, float, int]:
    """The resistance at which T_x's null is deepest, its standard error, and degrees of freedom.

    Near R2 the null's power is a parabola in g, whose curvature the reading at R3 gives.
    """
    r2 = resistances[1]
    curvature = scan.at_r3_w / equations.element_reflections(resistances)[1] ** 2
    sides: tuple[Series, Series] = (scan.above, scan.below)
    high, low = (equations.element_reflection(fmean(side.ohms), r2) for side in sides)
    per_watt = 1 / (2 * curvature * (high - low))
    offset = (fmean(scan.above.p3_w) - fmean(scan.below.p3_w)) * per_watt
    variance = (0.1 * offset) ** 2  # The curvature at R3 is not quite that at R2.
    for side in sides:
        variance += (stdev(side.p3_w) * per_watt) ** 2 / len(side.p3_w)
        variance += (stdev(side.ohms) / (4 * r2)) ** 2 / len(side.ohms)
    dof = sum(len(side.p3_w) - 1 for side in sides)
    return r2 * (1 + high + low - 2 * offset), 2 * r2 * math.sqrt(variance), dof
