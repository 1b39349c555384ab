"""From raw readings and the bench file to results. Nothing here touches the bench."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from autotune.bench import omissions
from autotune.bench.load import as_recorded
from autotune.bench.power import loss_per_mm, noise_share, phase_per_mm
from autotune.bench.schema import BenchFile, Connected, ShortEntry
from autotune.record import results
from autotune.record.journal import Journal, Setup
from autotune.theory import budget, equations
from autotune.theory.influences import Influences
from autotune.theory.model import Number
from autotune.theory.readings import Readings
from autotune.theory.stated import Port, Short, Stated

_CHECK_SIGMAS = 3.0
"""For a check standard's change: chance passes it once in 370 times."""
_GAIN_SIGMAS = 4.0
"""An adaptor's gain ends two mounts' night. A lossless one passes this once in 30,000 points."""

History = Callable[[float], BenchFile]
"""The bench file that was in force at so many bench seconds."""


def history(setup: Setup) -> History:
    """Each reading is evaluated with the file that it was taken under."""
    eras = [(each.until_s, as_recorded(each.bench)) for each in setup.earlier]
    last = as_recorded(setup.bench)
    return lambda at_s: next((file for until_s, file in eras if at_s <= until_s), last)


def stated_figures(bench: BenchFile, mount: str, frequency_hz: float) -> Stated:
    def port(entry: Connected) -> Port:
        return Port(*omissions.port_loss_db(bench, entry), f"{entry.port}")

    def short(name: str, entry: ShortEntry) -> Short:
        which = f"{name} {entry.serial} {entry.reflection}"
        return Short(entry.reflection, entry.reflection_limit, port(entry), which)

    def envelope_ohm(ohm: float) -> float:
        law = bench.barretter
        return law.resistance_ohm(law.power_mw(ohm) + law.rf_mw / 2) - ohm

    standards, monitor = bench.standards().items(), bench.detector_4
    leads, offset = omissions.leads_ohm(bench, mount), omissions.short_offset_mm(bench)
    return Stated(
        shorts={
            name: short(name, each) for name, each in standards if isinstance(each, ShortEntry)
        },
        short_offset_mm=offset.value,
        short_offset_limit_mm=offset.limit,
        loss_per_mm=loss_per_mm(bench.guide, frequency_hz),
        turn_per_mm=phase_per_mm(bench.guide, frequency_hz),
        load_limit=bench.matched_load.reflection_limit,
        element=bench.element(mount),
        port=port(bench.mounts[mount]),
        port_reflection_limit=bench.changer.port_reflection_limit if bench.changer else 0.0,
        crosstalk=omissions.crosstalk(bench),
        connector_reflection=omissions.connector_reflection(bench),
        connection_rms_db=bench.connections.loss_rms_db,
        connection_rms_given="loss_rms_db" in bench.connections.model_fields_set,
        short_wander=(bench.characterised and bench.characterised.short_wander) or 0.0,
        connection_reflection_rms=bench.connections.reflection_rms,
        leads_ohm=leads.value,
        leads_limit_ohm=leads.limit,
        resistance_limit=bench.bias.resistance_limit,
        resistance_limit_given="resistance_limit" in bench.bias.model_fields_set,
        rf_resistance_limit=bench.barretter.rf_resistance_limit,
        linearity_limit=bench.detector_3.linearity_limit,
        linearity_4_limit=monitor.linearity_limit if monitor else 0.0,
        zero_limit_w=bench.detector_3.zero_limit_w,
        noise_w=bench.detector_3.noise_w,
        noise_4_w=monitor.noise_w if monitor else 0.0,
        noise_share=noise_share(bench),
        receiver_crosstalk=10 ** (bench.detector_3.crosstalk_db / 20)
        if bench.detector_3.receiver
        else 0.0,
        envelope_share=omissions.envelope_share(bench),
        envelope_ohm=envelope_ohm if bench.detection == "audio" else None,
        # In figure 4 the load's swing reaches Q through P's main line, and not its side arm.
        t_u_weight=2.0 if bench.topology == "figure4" else 1.0,
    )


def influences(
    bench: BenchFile, readings: Readings, point: str = "", repeat: int = 0
) -> Influences:
    stated = stated_figures(bench, readings.mount, readings.frequency_hz)
    return Influences(readings, stated, point or _name(readings), repeat)


def inputs_of(files: History, repeats: Sequence[Readings]) -> list[Influences]:
    point = _name(repeats[0])
    return [influences(files(each.at_s), each, point, n) for n, each in enumerate(repeats)]


def _name(readings: Readings) -> str:
    return f"{readings.mount}@{readings.frequency_hz}@{readings.at_s}"


def correlated(journal: Journal, points: Sequence[results.Point]) -> list[Number]:
    """Each good point's efficiency as a GTC number. They share errors as their readings do."""
    measured = (journal.measurements(point.mount, point.frequency_hz) for point in points)
    return _together(history(journal.setup()), *([m.readings for m in each] for each in measured))


def measured_fields(files: History, repeats: Sequence[Readings]) -> dict[str, Any]:
    """The fields of a `Point` that follow from the readings alone."""
    inputs, errors = inputs_of(files, repeats), budget.Errors()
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


_TYPE_A = ("Scatter of the readings", "Resistance holding", "The short's circle", budget.REPEATS)


def adaptor_point(
    files: History, fitted: Sequence[Readings], bare: Sequence[Readings]
) -> results.AdaptorPoint:
    """Section 7: the adaptor's efficiency into this mount is the ratio of the two."""
    with_it, without = _together(files, fitted, bare)
    return results.AdaptorPoint(
        mount=fitted[0].mount,
        without=bare[0].mount,
        frequency_hz=bare[0].frequency_hz,
        efficiency=_quantity(with_it / without),
        loss_db=_quantity(budget.loss_db(with_it / without)),
    )


def is_passive(adaptor: results.AdaptorPoint) -> bool:
    it = adaptor.efficiency
    return it.value - 1 <= _GAIN_SIGMAS * it.expanded_uncertainty / it.coverage_factor


def change_between(files: History, first: Readings, later: Readings) -> tuple[float, float]:
    """How much a check standard has moved, and how much it may by chance."""
    before, after = _together(files, [first], [later])
    change = after - before
    return change.x, _CHECK_SIGMAS * change.u


def _together(files: History, *points: Sequence[Readings]) -> list[Number]:
    errors = budget.Errors()
    return [errors.combine(inputs_of(files, repeats))[0] for repeats in points]


def _quantity(result: Number) -> results.Quantity:
    k = budget.coverage_factor(result)
    return results.Quantity(value=result.x, expanded_uncertainty=k * result.u, coverage_factor=k)


def _finite(dof: float) -> float | None:
    return round(dof, 1) if math.isfinite(dof) else None
