"""The inputs that are detector 3's readings of the mount, and what is in them besides the mount.

Two things grow with the RF level: the arm's change from how it was nulled, and the source's
harmonics. A reading at the level of the null has none of the first and less of the second, but
more noise. So the two levels are weighed, and the weight may pass 1 to take the harmonics out.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from statistics import fmean, stdev

from autotune.theory.ledger import Ledger
from autotune.theory.model import LEVELS, Model, Number, Values
from autotune.theory.readings import Readings
from autotune.theory.scale import SCATTER, noise_of
from autotune.theory.stated import Stated

_HARMONICS = "Source harmonics"
_CHANGE_OF_BACKGROUND = 0.8
"""The rms change of the harmonics' power as the arm or the resistance changes, as a share of it.
Their wave, of 0.3 to 0.5, changes by about |w3 − w1| at an unknown phase."""
_OF_A_SHORTS, _HARMONIC_AS_SOLD = 4.0, 4e-4
"""A short sends back all of a harmonic, and a mount perhaps an eighth: half of that ratio is in the
amplitude. An ordinary source's −30 dBc can add no more than the second figure to it."""
_ARM_POWER = 0.002
"""Rms, before it is measured: attenuators and switches are sold at 0.03 dB over their range."""
_ZEROING = 0.2
"""Of one reading's noise, what is left after the 30 readings' time that a zero takes."""


def add_levels(ledger: Ledger, r: Readings, stated: Stated) -> float:
    """Returns the share of the harmonics that is left at the low level."""
    point, short = ledger.point, ledger.all["sliding_short"].value
    for name in (*LEVELS, "background"):
        series = getattr(r, name)
        ledger.mean(name, SCATTER, series.ratios, noise_of(series, stated))
    # The rest of T_x's null is in the background, and is no stray.
    null = 0.0 if r.background_null_db is None else short * 10 ** (r.background_null_db / 10)
    ledger.limit("background.null", "T_x null", null, null / 2, ledger.repeat)
    dark = ledger.all["background"].value - null
    for name in LEVELS:
        ledger.normal(
            f"{name}.harmonics", _HARMONICS, 0.0, _CHANGE_OF_BACKGROUND * abs(dark), point
        )
    seen = abs(dark) / short
    on_shorts = max(seen, min(_OF_A_SHORTS * seen, _HARMONIC_AS_SOLD))
    ledger.normal("shorts.harmonics", _HARMONICS, 0.0, on_shorts, point)
    monitor_w = fmean(r.w_diff.p4_w or (1.0,))
    ledger.limit("zero", "Detector zero", 0.0, stated.zero_limit_w / monitor_w, point)
    ledger.limit("linearity", stated.linearity_source, 0.0, stated.linearity_limit, "")
    arm_power = _ARM_POWER if r.low or r.arm_sweep is None else 0.0
    ledger.normal("arm_power", "The arm's change with power", 0.0, arm_power, point)

    lit = [math.sqrt(max(ratio - dark, 0.0)) for ratio in r.matched_load.ratios]
    noise = math.sqrt(fmean(lit) ** 2 + noise_of(r.matched_load, stated)) - fmean(lit)
    ledger.mean("matched_load", SCATTER, lit, noise)
    return _add_low_levels(ledger, r, stated, dark, null) if r.low else 1.0


def _add_low_levels(ledger: Ledger, r: Readings, stated: Stated, dark: float, null: float) -> float:
    low = r.low
    assert low is not None
    # Noise in proportion to the power is better known from the longer series at the full level.
    relative = stdev(r.reference_short.ratios) / fmean(r.reference_short.ratios)
    for name in (*LEVELS, "reference_short"):
        if series := getattr(low, name):
            noise = max(noise_of(series, stated), relative * fmean(series.ratios))
            ledger.mean(f"{name}.low", SCATTER, series.ratios, noise)
    step = ledger.all["reference_short.low"].value / ledger.all["reference_short"].value
    zero_w = stated.zero_limit_w
    if low.background:
        ratios = [ratio - null * step for ratio in low.background.ratios]
        ledger.mean("background.low", SCATTER, ratios, noise_of(low.background, stated))
        share = min(max(fmean(ratios) / step / dark, low.share), 1.0)
    else:
        # Too little to measure again: it may be a harmonic, which falls, or an offset.
        share = low.share
        ledger.limit(
            "background.low", _HARMONICS, share * dark * step, abs(dark) * step, ledger.point
        )
        zero_w = math.hypot(zero_w, math.sqrt(3) * _ZEROING * stated.noise_w)
    monitor_w = fmean(low.w_diff.p4_w or (1.0,))
    ledger.limit("zero.low", "Detector zero", 0.0, zero_w / monitor_w, ledger.point)
    return share


def weigh(ledger: Ledger, model: Model, r: Readings) -> Model:
    """Each level that was read twice gets the weight that leaves it the least variance."""
    if r.low is None:
        return model
    x, share = ledger.values(), model.harmonics_share
    # A change that is seen to be larger than was expected of the arm is believed.
    full, low = (replace(model, low_weights={"w_diff": each}).w(x) for each in (0.0, 1.0))
    seen = abs(full[2] - low[2])
    arm = ledger.all["arm_power"]
    ledger.all["arm_power"] = replace(arm, width=max(arm.width, seen / full[0]))
    # The arm may hide the harmonics at T_x's null, or add to them, so the change may be theirs.
    most = seen / (1 - share * r.low.share) * 2 * full[2] * model.scale(x) ** 2
    if r.low.background:
        entry = ledger.all["w_diff.harmonics"]
        ledger.all["w_diff.harmonics"] = replace(entry, width=max(entry.width, most / 2))

    weights = {}
    shared = [name for name in ledger.all if not name.startswith((*LEVELS, *_AT_ONE_LEVEL))]
    for index, name in enumerate(LEVELS):
        if f"{name}.low" in ledger.all:
            # The variance is a parabola in the weight, which three values fix.
            at_0, at_1, at_2 = (
                ledger.spread(_level(replace(model, low_weights={name: weight}), index), shared)
                ** 2
                for weight in (0.0, 1.0, 2.0)
            )
            bend = at_0 - 2 * at_1 + at_2
            weights[name] = 1 - (at_2 - at_0) / (2 * bend) if bend > 0 else 1.0
    return replace(model, low_weights=weights)


_AT_ONE_LEVEL = ("arm_power", "background", "zero", "reference_short.low")


def _level(model: Model, index: int) -> Callable[[Values], Number]:
    return lambda x: model.w(x)[index]
