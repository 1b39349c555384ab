"""From raw readings and the bench file to results. Nothing here touches the bench."""

import math
from collections.abc import Sequence
from typing import Any

from autotune.bench.power import loss_per_mm, phase_per_mm
from autotune.bench.schema import BenchFile, ShortEntry
from autotune.record import results
from autotune.theory import budget, consistency, equations
from autotune.theory.influences import Influences, Short, Stated
from autotune.theory.model import Number
from autotune.theory.readings import Readings

_CHECK_SIGMAS = 3.0


def stated_figures(bench: BenchFile, mount: str, frequency_hz: float) -> Stated:
    entry = bench.mounts[mount]
    return Stated(
        shorts={
            name: Short(short.reflection, short.reflection_limit, short.port_loss_db)
            for name, short in bench.standards().items()
            if isinstance(short, ShortEntry)
        },
        short_offset_mm=bench.sliding_short.offset_mm,
        short_offset_limit_mm=bench.sliding_short.offset_limit_mm,
        loss_per_mm=loss_per_mm(bench.guide),
        half_wavelength_mm=2 * math.pi / phase_per_mm(bench.guide, frequency_hz),
        load_limit=bench.matched_load.reflection_limit,
        element=entry.behind_adaptor or mount,
        port_loss_db=entry.port_loss_db,
        port_limit_db=bench.changer.port_loss_limit_db if bench.changer else 0.0,
        connection_rms_db=bench.connections.loss_rms_db,
        leads_ohm=entry.leads_ohm,
        leads_limit_ohm=entry.leads_limit_ohm,
        resistance_limit=bench.bias.resistance_limit,
        rf_resistance_limit=bench.barretter.rf_resistance_limit,
        linearity_limit=bench.detector_3.linearity_limit,
        linearity_4_limit=bench.detector_4.linearity_limit if bench.detector_4 else 0.0,
        zero_limit_w=bench.detector_3.zero_limit_w,
        noise_w=bench.detector_3.noise_w,
        t_u_weight=2.0 if bench.topology == "figure4" else 1.0,
    )


def inputs_of(bench: BenchFile, repeats: Sequence[Readings]) -> list[Influences]:
    first = repeats[0]
    stated = stated_figures(bench, first.mount, first.frequency_hz)
    point = f"{first.mount}@{first.at_s}"
    return [Influences(readings, stated, point, n) for n, readings in enumerate(repeats)]


def efficiency(bench: BenchFile, readings: Readings) -> float:
    return inputs_of(bench, [readings])[0].efficiency


def doubts(bench: BenchFile, readings: Readings) -> list[str]:
    """Why this measurement should not be believed; nothing if it should."""
    dark = max(readings.background.ratios)
    if min(min(series.ratios) for series in (readings.w1, readings.w_diff, readings.w3)) <= dark:
        return ["detector 3 does not follow the barretter's resistance"]
    repeats = inputs_of(bench, [readings])
    found = consistency.doubts(repeats[0])
    efficiency, _ = budget.Errors().combine(repeats)
    if efficiency.x - 1 > 4 * efficiency.u:
        found.append(f"no passive mount has an efficiency of {efficiency.x:.4f}")
    return found


def measured_fields(bench: BenchFile, repeats: Sequence[Readings]) -> dict[str, Any]:
    """The fields of a `Point` that follow from the readings alone."""
    inputs, errors = inputs_of(bench, repeats), budget.Errors()
    efficiency, reflection = errors.combine(inputs)
    whole, sources = _quantity(efficiency), errors.components(efficiency)
    components = [
        results.Component(
            source=source,
            standard_uncertainty=u,
            type="A" if source in _TYPE_A else "B",
            degrees_of_freedom=_finite(dof),
        )
        for source, (u, dof) in sorted(sources.items(), key=lambda item: -item[1][0])
    ]
    corrections = [
        results.Correction(
            name=name, change=change, leaves=math.hypot(*(sources[s][0] for s in left))
        )
        for name, change, left in budget.corrections(inputs)
    ]
    methods = {readings.method for readings in repeats}
    return {
        "method": "exact" if len(methods) > 1 else methods.pop(),
        "resistances_ohm": repeats[0].resistances_ohm,
        "efficiency": whole.value,
        "expanded_uncertainty": whole.expanded_uncertainty,
        "coverage_factor": whole.coverage_factor,
        "degrees_of_freedom": _finite(efficiency.df),
        "reflection": _quantity(reflection),
        "vswr": _quantity(equations.vswr(reflection)),
        "calibration_factor": _quantity(efficiency * (1 - reflection**2)),
        "budget": results.Budget(
            standard_uncertainty=efficiency.u,
            components=tuple(components),
            corrections=tuple(corrections),
            linear_sum=whole.value * max(budget.linear_sum(each) for each in inputs),
        ),
        "repeats": tuple(
            results.Repeat(
                efficiency=each.model.efficiency(each.values()),
                method=each.readings.method,
                at_s=each.readings.at_s,
            )
            for each in inputs
        ),
    }


_TYPE_A = ("Scatter of the readings", "Resistance holding", budget.REPEATS)


def adaptor_point(
    bench: BenchFile, fitted: Sequence[Readings], bare: Sequence[Readings]
) -> results.AdaptorPoint:
    """Section 7: the adaptor's efficiency into this mount is the ratio of the two."""
    with_it, without = _together(bench, fitted, bare)
    return results.AdaptorPoint(
        mount=fitted[0].mount,
        without=bare[0].mount,
        frequency_hz=bare[0].frequency_hz,
        efficiency=_quantity(with_it / without),
        loss_db=_quantity(budget.loss_db(with_it / without)),
    )


def change_between(bench: BenchFile, first: Readings, later: Readings) -> tuple[float, float]:
    """How much a check standard has moved, and how much it may by chance."""
    before, after = _together(bench, [first], [later])
    change = after - before
    return change.x, _CHECK_SIGMAS * change.u


def _together(bench: BenchFile, *points: Sequence[Readings]) -> list[Number]:
    errors = budget.Errors()
    return [errors.combine(inputs_of(bench, repeats))[0] for repeats in points]


def _quantity(result: Number) -> results.Quantity:
    k = budget.coverage_factor(result)
    return results.Quantity(value=result.x, expanded_uncertainty=k * result.u, coverage_factor=k)


def _finite(dof: float) -> float | None:
    return round(dof, 1) if math.isfinite(dof) else None
