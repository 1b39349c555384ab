"""The 140-ohm indirect technique, on a bench whose loops have converged."""

import math
from dataclasses import replace
from statistics import fmean

from autotune.bench.power import from_db, to_db
from autotune.control.nulling import seek_null
from autotune.interlock.holding import Holder
from autotune.method import formula
from autotune.method.checks import level as level_checks
from autotune.method.checks import nulls
from autotune.method.goals import GOALS
from autotune.method.level import lower_rf, raise_rf, watch_level
from autotune.method.matching import arm_model, held_null_w, touch_up
from autotune.method.station import Station
from autotune.method.values import Measured, Tuned
from autotune.record.states import Converged
from autotune.theory.equations import element_reflections
from autotune.theory.readings import NullScan, Series

_RF_SHARE_AT_R1 = 0.25
"""More would let the source's noise shake R1; less would sink the null in the detector's floor."""
_SCAN = 0.002
"""Of R2. It makes a wave of −60 dB, the shallowest null that T_x is allowed."""
_PRECISION = 2.5e-4
"""Of a power that η depends on: a quarter of the rest of a good bench's uncertainty."""
_MORE_THAN_BEFORE = 1.2
"""T_y's tuning can raise the element's RF by 0.3 dB, and the level may have moved by 0.2 dB."""


async def measure(station: Station, point: Tuned) -> Measured:
    station.step("measuring", point.mount, point.frequency_hz)
    meters, arm_switch = station.meters, station.bench.auxiliary_switch
    r1, r2, r3 = point.resistances
    settings = station.settings_of(point)
    settings["auxiliary"] = station.tuning.start("auxiliary", arm_model(station, point))
    await station.set_up(point.mount, point.frequency_hz, settings)

    async with station.biased(r2) as holder:
        await _restore_rf(station, holder, point)
        async with meters.null_detector():
            point = replace(point, t_x=await touch_up(station, holder, point))

            # 1. Lower the RF until R1 can be held, and set R1.
            await _go_to_r1(station, holder, r1)

            # 2. Null detector 3 with the auxiliary arm, which then carries −w1 at any power.
            arm, before_w, rough_w1 = await _null_with_arm(station, holder, point)
        method = formula.before_reading(point, rough_w1)

        # 3. Return to R2 and raise the RF. Detector 3 reads |w1|.
        await holder.hold(r2)
        await _restore_rf(station, holder, point)
        w1, rf_mw = await _read(station, holder, used=method != "eq18")
        monitor_w = fmean(w1.p4_w) if w1.p4_w else None
        level_checks.is_unchanged(station.file, point, rf_mw, monitor_w)

        # 4. Set R3. Detector 3 reads |w3 − w1|.
        await holder.hold(r3)
        w_diff, _ = await _read(station, holder, used=method != "sum")

        # 5. Switch the arm off. Detector 3 reads |w3|.
        await arm_switch.set(False)
        w3, _ = await _read(station, holder, used=method != "eq18")

        # Both nulls must still be there, or the readings were not what they seemed.
        async with meters.null_detector():
            at_r3_w = await meters.live_null_w(fmean(w3.p3_w))
            scan = None
            if method != "eq18" and holder.adjustable:
                scan = await _scan_null(station, holder, r2, at_r3_w)
            await holder.hold(r2)
            t_x_db = await _verify_null(station, holder, point.t_x, point.short_at_null_detector_w)
            background = await meters.series(max(len(each.p3_w) for each in (w1, w_diff, w3)))

            await _go_to_r1(station, holder, r1)
            await arm_switch.set(True)
            auxiliary_db = await _verify_null(station, holder, arm, before_w)
            await arm_switch.set(False)
            nulls.arm_is_off(await meters.null_w(), before_w)
    return Measured(
        **vars(point),
        formula=method,
        w1=w1,
        w_diff=w_diff,
        w3=w3,
        background=background,
        null_scan=scan,
        t_x_db=t_x_db,
        auxiliary_db=auxiliary_db,
    )


async def _read(station: Station, holder: Holder, *, used: bool) -> tuple[Series, float]:
    """A level, and the RF in the element meanwhile. One that is not `used` is only a check."""
    with holder.logging() as held:
        series = await (station.meters.series(4, _PRECISION) if used else station.meters.series(2))
    ohms = tuple(each.ohm for each in held)
    return series.model_copy(update={"ohms": ohms}), fmean(each.rf_mw for each in held)


async def _restore_rf(station: Station, holder: Holder, point: Tuned) -> None:
    level = point.level
    await raise_rf(station, holder, level.dial_dbm, _MORE_THAN_BEFORE * level.element_mw)
    watch_level(station, level)
    level_checks.is_restored(station.file, point, holder.rf_mw)
    holder.expected_rf_mw = max(holder.rf_mw, level.element_mw)


async def _go_to_r1(station: Station, holder: Holder, r1: float) -> None:
    await lower_rf(station, holder, _RF_SHARE_AT_R1 * holder.power_mw(r1))
    await holder.hold(r1)


async def _null_with_arm(
    station: Station, holder: Holder, point: Tuned
) -> tuple[Converged, float, float]:
    """Also returns the null detector's level before the null, and roughly |w1|."""
    assert station.level_dbm is not None
    lowered = from_db(station.level_dbm - point.level.dial_dbm)
    before_w = await station.meters.null_w()
    w1 = math.sqrt(before_w / lowered / point.short_at_null_detector_w)
    nulls.r1_is_seen(w1, element_reflections(point.resistances)[0])
    tuning = station.tuning
    loop = tuning.loop("auxiliary", point.mount, point.frequency_hz, arm_model(station, point, w1))
    await station.bench.auxiliary_switch.set(True)

    async def read_w() -> float:
        watts = await held_null_w(station, holder)
        nulls.arm_has_effect(loop.figures)
        return watts

    await seek_null(loop, read_w, before_w, proven=True)
    return tuning.conclude(loop, point.mount, point.frequency_hz), before_w, w1


async def _scan_null(station: Station, holder: Holder, r2: float, at_r3_w: float) -> NullScan:
    """What is left of T_x's null adds to |w3| at first order. This finds how much."""
    sides = []
    for ohms in (r2 * (1 + _SCAN), r2 * (1 - _SCAN)):
        await holder.hold(ohms)
        with holder.logging() as held:
            watts = [await station.meters.null_w() for _ in range(5)]
        sides.append(Series(p3_w=tuple(watts), ohms=tuple(h.ohm for h in held)))
    return NullScan(at_r3_w=at_r3_w, above=sides[0], below=sides[1])


async def _verify_null(
    station: Station, holder: Holder, state: Converged, reference_w: float
) -> float:
    """Returns the worse of the null as it converged and as it is now, in dB."""
    goal = GOALS[state.loop]
    watts = [await held_null_w(station, holder)]
    if watts[0] > goal.accept**2 * reference_w:
        watts += [await held_null_w(station, holder) for _ in range(3)]
    now_db = to_db(fmean(watts) / reference_w)
    nulls.null_holds(state, goal, now_db)
    return max(state.null_db or now_db, now_db)
