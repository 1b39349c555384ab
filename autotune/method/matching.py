"""Alignment step 3: T_x, with the mount at R2."""

import cmath
from functools import partial

from autotune.bench.power import phase_per_mm, to_db
from autotune.control.law import reflection_of
from autotune.control.model_fit import ModelFit
from autotune.control.models import ArmModel, Prior
from autotune.control.nulling import seek_null
from autotune.interlock.holding import Holder
from autotune.method import formula
from autotune.method.checks import level, nulls
from autotune.method.station import Station
from autotune.method.values import Aligned, Level, Matched, Measurand, Tuned
from autotune.record.states import Converged
from autotune.theory.equations import element_reflections

_USUAL_EFFICIENCY = 0.95
"""Only to guess where the auxiliary arm should wait."""


async def match_mount(station: Station, point: Aligned) -> Matched:
    """Null detector 3 with T_x. This also settles the RF level."""
    tuning, mount, frequency_hz = station.tuning, point.mount, point.frequency_hz
    station.step("matching the mount with T_x", mount, frequency_hz)
    model = tuning.tuner_model("T_x", mount, frequency_hz)
    settings = station.settings_of(point)
    settings["T_x"] = tuning.start("T_x", model)
    settings["T_y"] = tuning.start("T_y", tuning.tuner_model("T_y", mount, frequency_hz))
    # The phase shifter is slower than a changer, and goes the rest of the way at the next change.
    loss_db, degrees = tuning.start("auxiliary", arm_model(station, point))
    settings["auxiliary"] = (loss_db, (degrees + station.open_arm()[1]) / 2)
    await station.set_up(mount, frequency_hz, settings)

    interlock = station.interlock
    async with interlock.biased(point.resistances[1]) as holder:
        hottest_ohm = max(formula.within_ceiling(point.resistances, holder))
        await interlock.set_working_rf()
        loop = tuning.loop("T_x", mount, frequency_hz, model, settings["T_x"])
        async with station.meters.null_detector():
            read_w, phase = partial(held_null_w, station, holder), station.meters.phase
            await seek_null(loop, read_w, _nominal_short_w(station), phase=phase)
        t_x = tuning.conclude(loop, mount, frequency_hz)

        # Matched, the mount takes more power than it did.
        p4, before_dbm = await _monitor_w(station), interlock.level_dbm
        if (dial_dbm := await interlock.keep_to_rf_mw(hottest_ohm)) != before_dbm:
            p4 = await _monitor_w(station)
        rf_mw = await holder.mean_rf_mw()
    settled = Level(dial_dbm, rf_mw - holder.creep_mw, p4, abs(holder.creep_mw))
    mismatch = reflection_of(tuning.law("T_x", frequency_hz).susceptance(t_x.position[1]))
    turn = phase_per_mm(station.file.guide, frequency_hz) * t_x.position[0]
    station.test_port.recognise(mount, frequency_hz, cmath.rect(mismatch, turn))
    return Matched(**vars(point), t_x=t_x, mismatch=mismatch, level=settled)


async def _monitor_w(station: Station) -> float | None:
    if station.file.detector_4 is None:
        return None
    (_, p4), interlock, gain_db = (
        await station.meters.read(),
        station.interlock,
        station.budget.detector_4,
    )
    assert p4 is not None
    interlock.tuned_error_db = level.is_on_budget(interlock, "detector 4", p4, gain_db)
    return p4


async def touch_up(station: Station, holder: Holder, point: Tuned) -> Converged:
    """The reconnection, and drift, have moved T_x's null a little."""
    tuning, mount, frequency_hz = station.tuning, point.mount, point.frequency_hz
    model = tuning.tuner_model("T_x", mount, frequency_hz, prior=_close_to(point.t_x.lesson))
    loop = tuning.loop("T_x", mount, frequency_hz, model, point.t_x.position)
    short_w = point.short_at_null_detector_w

    async def read_w() -> float:
        watts = await held_null_w(station, holder)
        if not loop.figures:
            nulls.t_x_is_near(watts, short_w)
        return watts

    model_w, phase = _nominal_short_w(station), station.meters.phase
    await seek_null(loop, read_w, short_w, model_w=model_w, proven=True, phase=phase)
    return tuning.conclude(loop, mount, frequency_hz)


def _close_to(fitted: ModelFit) -> Prior:
    """The root has moved by a connection's −60 dB or so, and the rest is known as before."""
    return Prior(fitted, root_width=0.002, gain_width=0.02, phase_width=0.05, law_width=0.15)


def _nominal_short_w(station: Station) -> float:
    """What the null detector would read on a short, before any short has been measured."""
    interlock = station.interlock
    at_3 = interlock.expected_w(station.budget.short + interlock.level_error_db)
    return station.meters.at_null_detector(at_3)


async def held_null_w(station: Station, holder: Holder) -> float:
    await holder.settle()
    return await station.meters.null_w()


def arm_model(station: Station, point: Measurand, w1: float | None = None) -> ArmModel:
    """`w1` is |w1| as measured. Without it, a good mount is expected."""
    w1 = w1 or _USUAL_EFFICIENCY * abs(element_reflections(point.resistances)[0])
    loss_db = station.budget.auxiliary - station.budget.short - to_db(w1 * w1)
    return station.tuning.arm_model(point.mount, point.frequency_hz, loss_db)
