"""The uncertainty to expect of a bench, from the budget itself on readings that are made up.

The readings are those of an ordinary mount, with the bench's measured flaws put into them.
"""

import cmath
import math
from typing import NamedTuple

from autotune.bench.power import from_db, phase_per_mm, power_budget, to_db
from autotune.bench.schema import BenchFile
from autotune.bench.schema.characterised import Characterised
from autotune.method import evaluation
from autotune.method.goals import goals
from autotune.record.results import Budget
from autotune.theory.detection import ENVELOPE
from autotune.theory.equations import element_reflections
from autotune.theory.readings import BiasErrors, LowLevel, Reached, Readings, Series

EFFICIENCY, REFLECTION = 0.95, 0.1
_OHMS = (153.85, 200.0, 260.0)
_LOW_SHARE = 0.25
"""About what lets R1 be held."""
_POSITIONS, _READINGS = 8, 12

_LOWER_IT = {
    "RF resistance follows DC": "compare this type of element with a calorimeter, and set "
    "barretter.rf_resistance_limit from that",
    "Connections": "clean or lap the flanges and use a torque wrench, or give --repeats",
    "Changer ports": "measure each port's loss, and lower changer.port_loss_limit_db",
    "Sliding short": "clean or replace the sliding short, and have its reflection measured",
    "Reference short": "have its reflection measured, or add a quarter-wave short",
    "Resistances": "have the bias calibrated, and set bias.resistance_limit from that",
    "Source-meter offsets": "use a source-meter that can reverse, or a bridge",
    "Leads": "measure the leads' resistance, and set leads_ohm and leads_limit_ohm",
    "Detector linearity": "have detector 3's linearity calibrated, and set linearity_limit",
    "The detectors' square law": "calibrate detector 3 and its lock-in, and set linearity_limit",
    ENVELOPE: "give barretter.time_constant_s, or lower barretter.rf_mw",
    "Detector zero": "zero more often (supervision.zero_every_s), and lower zero_limit_w",
    "Scatter of the readings": "use a quieter sensor as detector 3, or a longer reading_s",
    "Source harmonics": "put a low-pass filter after the source",
    "Leakage into the null detector": "shield the null detector and its cable",
    "The short's circle": "use a sliding short that wanders less, or add T_u and T_v",
    "T_y ripple": "use a sliding short that wanders less, or add a quarter-wave short",
}
_OTHERWISE = "see docs/uncertainty.md"


class Forecast(NamedTuple):
    expanded_uncertainty: float
    """Relative to η, as the contributions are."""
    largest: list[tuple[str, float, str]]
    """Each source, its standard uncertainty, and what would lower it."""


def forecast(file: BenchFile, frequency_hz: float, bias: BiasErrors | None) -> Forecast:
    readings = _readings(file, file.characterised or Characterised(), frequency_hz, bias)
    fields = evaluation.measured_fields(lambda _: file, [readings])
    budget: Budget = fields["budget"]
    largest = [
        (
            each.source,
            each.standard_uncertainty / EFFICIENCY,
            _LOWER_IT.get(each.source, _OTHERWISE),
        )
        for each in budget.components[:3]
    ]
    return Forecast(fields["expanded_uncertainty"] / EFFICIENCY, largest)


def _readings(
    file: BenchFile, found: Characterised, hz: float, bias: BiasErrors | None
) -> Readings:
    budget, aims = power_budget(file), goals(file.loops)
    short_w = from_db(budget.full_dbm + budget.short) / 1e3
    monitor_w = [from_db(budget.full_dbm + budget.detector_4) / 1e3] * bool(file.detector_4)
    harmonics = from_db(found.harmonics_db) if found.harmonics_db else 0.0
    mount, turn = next(iter(file.mounts)), phase_per_mm(file.guide, hz)
    stated = evaluation.stated_figures(file, mount, hz)

    def series(waves: list[float], ohm: float | None = None, share: float = 1.0) -> Series:
        return Series(
            p3_w=tuple(share * short_w * (wave**2 + share * harmonics) for wave in waves),
            p4_w=tuple(share * watts for watts in monitor_w * len(waves)),
            ohms=(ohm + stated.leads_ohm,) if ohm else (),
            amps=math.sqrt(file.barretter.power_mw(ohm) / 1e3 / ohm) if ohm else None,
        )

    w1, w3 = (EFFICIENCY * abs(g) for g in element_reflections(_OHMS))
    phases = [math.tau * n / _POSITIONS for n in range(_POSITIONS)]
    sliding = [
        file.sliding_short.reflection
        * math.exp(-stated.loss_per_mm * (stated.short_offset_mm + phase / turn))
        * (1 + math.sqrt(2) * (found.short_wander or 0.0) * math.cos(3 * phase))
        for phase in phases
    ]
    flat = {name: [short.reflection] * 4 for name, short in stated.shorts.items()}
    # A carriage that stops a little off leaves the tuner's own reflection turned by that much.
    scatter_mm = found.axes["T_x.carriage"].repeatability if "T_x.carriage" in found.axes else 0.0
    t_x = max(aims["T_x"].aim, REFLECTION * turn * scatter_mm)
    return Readings(
        mount=mount,
        frequency_hz=hz,
        at_s=0.0,
        method="eq18",
        resistances_ohm=_OHMS,
        reached=Reached(
            t_v_db=to_db(aims["T_v"].aim ** 2) if file.has_alignment else None,
            t_u_ripple=aims["T_u"].aim if file.has_alignment else None,
            t_x_db=to_db(t_x**2),
            t_y_ripple=aims["T_y"].aim,
            auxiliary_db=to_db(aims["auxiliary"].aim ** 2),
        ),
        short_positions_mm=tuple(phase / turn for phase in phases),
        sliding_short=series(sliding),
        arm_sweep=series(
            [abs(cmath.rect(m, at) - w1) for m, at in zip(sliding, phases, strict=True)]
        ),
        short_before=series(sliding[:1]),
        short_after=series(sliding[:1]),
        reference_short=series(flat["reference_short"]),
        quarter_wave_short=series(flat["quarter_wave_short"]) if file.quarter_wave_short else None,
        matched_load=series([REFLECTION] * 2),
        background=series([0.0] * 4),
        w1=series([w1] * _READINGS, _OHMS[1]),
        w3=series([w3] * _READINGS, _OHMS[2]),
        w_diff=series([w1 + w3] * _READINGS, _OHMS[2]),
        low=LowLevel(
            share=_LOW_SHARE,
            reference_short=series(flat["reference_short"], share=_LOW_SHARE),
            w_diff=series([w1 + w3] * _READINGS, _OHMS[2], _LOW_SHARE),
            background=series([0.0] * _READINGS, share=_LOW_SHARE) if harmonics else None,
        ),
        leakage=from_db(found.leakage_db) if found.leakage_db else 0.0,
        bias=bias,
    )
