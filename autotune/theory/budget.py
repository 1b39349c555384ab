"""The uncertainty budget, following the GUM, by linear propagation through the model."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean, stdev
from typing import Any

from autotune.theory import equations, limits
from autotune.theory.detection import ENVELOPE
from autotune.theory.influences import Influences
from autotune.theory.model import Model, Number

REPEATS = "Repeats"


def _gtc() -> Any:
    """It takes a second to import, which commands that work out no budget should not wait for."""
    import GTC

    return GTC


class Errors:
    """The independent errors behind a set of results, each of unit variance.

    Results that are worked out from one of these are correlated as far as they share errors:
    those do not average down over repeats, and they cancel in a ratio.
    """

    def __init__(self) -> None:
        self._errors: dict[tuple[str, str], tuple[str, Number]] = {}

    def combine(self, repeats: Sequence[Influences]) -> tuple[Number, Number]:
        """η and |Γ2|, each the mean of the repeats, with a type A term if there are several."""
        drawn = [(each.model, self._draw(each)) for each in repeats]
        return (
            self._mean([model.efficiency(x) for model, x in drawn]),
            self._mean([model.reflection(x) for model, x in drawn]),
        )

    def components(self, result: Number) -> dict[str, tuple[float, float]]:
        """Each source's standard uncertainty in `result`, and its degrees of freedom."""
        terms: dict[str, list[tuple[float, float]]] = defaultdict(list)
        for source, error in self._errors.values():
            terms[source].append((_gtc().component(result, error), error.df))
        found = {}
        for source, parts in terms.items():
            u = math.hypot(*(part for part, _ in parts))
            # Welch–Satterthwaite
            shares = sum((part / u) ** 4 / dof for part, dof in parts if part)
            found[source] = (u, 1 / shares if shares > 1e-5 else math.inf)
        return found

    def _draw(self, inputs: Influences) -> dict[str, Number]:
        return {
            name: entry.value
            + entry.u * self._error((name, entry.shared_by), entry.source, entry.dof)
            for name, entry in inputs.all.items()
        }

    def _error(self, key: tuple[str, str], source: str, dof: float) -> Number:
        if key not in self._errors:
            self._errors[key] = (source, _gtc().ureal(0.0, 1.0, dof, label=f"{source}: {key[0]}"))
        return self._errors[key][1]

    def _mean(self, results: Sequence[Number]) -> Number:
        count = len(results)
        mean = sum(results) / count
        if count == 1:
            return mean
        error = self._error((REPEATS, str(len(self._errors))), REPEATS, count - 1)
        return mean + stdev(result.x for result in results) / math.sqrt(count) * error


def coverage_factor(result: Number) -> float:
    """For 95.45 %, which is 2 when the degrees of freedom are many."""
    dof = result.df
    return round(float(_gtc().reporting.k_factor(dof, 95.45)), 2) if dof < 1e4 else 2.0


def loss_db(efficiency: Number) -> Number:
    return -10 * _gtc().log10(efficiency)


def corrections(repeats: Sequence[Influences]) -> list[tuple[str, float, tuple[str, ...]]]:
    """Each correction, what it adds to η, and the sources that are what it leaves behind."""

    def change(undo: Callable[[Influences, dict[str, float]], Model | None]) -> float:
        changes = []
        for each in repeats:
            x = each.values()
            corrected = each.model.efficiency(x)
            changes.append(corrected - (undo(each, x) or each.model).efficiency(x))
        return fmean(changes)

    def setting(values: Callable[[Influences], dict[str, float]]) -> float:
        return change(lambda each, x: x.update(values(each)))

    def perfect_shorts(each: Influences, x: dict[str, float]) -> Model:
        own = replace(each.model, corrects_mismatch=False)
        kept = each.model.efficiency(x) / own.efficiency(x)
        x.update({f"{short}.reflection": 1.0 for short in own.weights})
        x.update({"sliding_short.length": 0.0, "method": kept - 1})
        return own

    def as_set(each: Influences) -> dict[str, float]:
        _, r2, r3 = each.model.resistances
        held = [name for name in each.all if name.endswith(".ohms") and name.startswith("w")]
        return {name: r2 if name.startswith("w1") else r3 for name in held}

    def at_nulls(each: Influences) -> dict[str, float]:
        r1, r2, _ = each.model.resistances
        return {"arm.ohms": r1, "null.ohms": r2, "null.across": 0.0, "t_x": 0.0}

    def with_no_circle(each: Influences, x: dict[str, float]) -> Model:
        x.update({"circle.radius": 1.0, "t_y": 0.0})
        return replace(each.model, circle_weight=0.0)

    def without(**fields: Any) -> float:
        return change(lambda each, _: replace(each.model, **fields))

    dark = ("background", "background.null", "background.low")
    modulated = any(each.model.envelope_ohm for each in repeats)
    return [
        *([("The envelope", without(envelope_ohm={}), (ENVELOPE,))] if modulated else []),
        ("The shorts' loss", change(perfect_shorts), ("Sliding short", "Reference short")),
        (
            "The changer's ports",
            setting(lambda each: {name: 0.0 for name in each.all if name.endswith(".port")}),
            ("Changer ports",),
        ),
        ("The leads", setting(lambda _: {"leads": 0.0}), ("Leads",)),
        (
            "The sliding short's mean in the scale",
            without(weights={"reference_short": 1.0}),
            ("T_y ripple",),
        ),
        ("T_y set on a lossy short", without(corrects_mismatch=False), ("Matched load",)),
        (
            "Harmonics and zero, read at the T_x null",
            setting(lambda _: dict.fromkeys(dark, 0.0)),
            ("Source harmonics", "Detector zero"),
        ),
        ("The resistances as held", setting(as_set), ("Resistance holding",)),
        ("What the nulls left", setting(at_nulls), ("T_x null", "Auxiliary null")),
        (
            "The short's circle",
            change(with_no_circle),
            ("The short's circle", "T_u ripple", "T_v null"),
        ),
        (
            "The readings at the arm's own power",
            without(low_weights={}),
            ("The arm's change with power",),
        ),
        (
            "Leakage into the null detector",
            without(leakage_gain=0.0),
            ("Leakage into the null detector",),
        ),
    ]


def linear_sum(inputs: Influences) -> float:
    """The paper's table of limits for what was reached, relative to η."""
    r, stated, gamma, eta = inputs.readings, inputs.stated, inputs.reflection, inputs.efficiency
    reached, ohms = r.reached, r.resistances_ohm
    used = {"eq18": ("w_diff",), "sum": ("w1", "w3"), "exact": ("w1", "w3", "w_diff")}[r.method]
    scatter = sum(
        inputs.all[name].u / inputs.all[name].value for name in (*used, "reference_short")
    )
    joint_efficiency = 10 ** (-(stated.port.limit_db + 2 * stated.connection_rms_db) / 10)
    # With no T_u and T_v, the circles show what the paper's method would have been left with.
    source_side = abs(inputs.all["circle.arm"].value - 1)
    if reached.t_v_db is not None:
        source_side = limits.t_v(reached.t_v_db) + limits.t_u(reached.t_u_ripple or 0.0)
    return (
        source_side
        + limits.t_x(r.method, reached.t_x_db, ohms, eta, gamma)
        + limits.t_y(
            reached.t_y_ripple, gamma, stated.shorts["sliding_short"].reflection, joint_efficiency
        )
        + limits.auxiliary(reached.auxiliary_db)
        + limits.reference_short(gamma, stated.shorts["reference_short"].reflection)
        + limits.resistances(ohms, stated.resistance_limit)
        + stated.leads_ohm / ohms[1]
        + stated.linearity_limit / 2
        + scatter
        + equations.method_limit(r.method, ohms, eta)
    )
