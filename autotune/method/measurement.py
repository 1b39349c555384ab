"""The 140-ohm indirect technique, on a bench whose loops have converged.

The arm's switch is not touched between its null and the readings that rest on it, since no switch
repeats that well. And each reading that counts is also taken at the RF level of that null.
"""

import math
from dataclasses import replace

from autotune.bench.power import from_db
from autotune.control.nulling import seek_null
from autotune.interlock.holding import Holder
from autotune.interlock.offsets import bias_errors
from autotune.method import formula
from autotune.method.checks import level, nulls
from autotune.method.matching import arm_model, held_null_w, touch_up
from autotune.method.mount_reader import MountReader
from autotune.method.station import Station
from autotune.method.values import Levels, Measured, Tuned
from autotune.record.states import Converged
from autotune.theory.equations import element_reflections


async def measure(station: Station, point: Tuned, connection_db: float = 0.0) -> Measured:
    """`connection_db` is the connections' scatter, if more has been seen than the file says."""
    station.step("measuring", point.mount, point.frequency_hz)
    meters, arm_switch = station.meters, station.bench.auxiliary_switch
    settings = station.settings_of(point)
    settings["auxiliary"] = station.tuning.start("auxiliary", arm_model(station, point))
    await station.set_up(point.mount, point.frequency_hz, settings)

    async with station.interlock.biased(point.resistances[1]) as holder:
        point = replace(point, resistances=formula.within_ceiling(point.resistances, holder))
        (r1, r2, r3), mount = point.resistances, MountReader(station, holder, point)
        station.interlock.check_room(max(point.resistances), point.level.element_mw)
        await mount.go_to(r2, full=True)
        async with meters.null_detector():
            point = replace(point, t_x=await touch_up(station, holder, point))
        background, leakage = await mount.read_strays()
        low_background = await mount.read_low_background()

        # 1. Lower the RF until R1 can be held, and set R1.
        await mount.go_to(r1, full=False)

        # 2. Null detector 3 with the auxiliary arm, which then carries −w1.
        async with meters.null_detector():
            arm, before_w, rough_w1 = await _null_with_arm(station, mount, point)
            arm_before = await mount.check_null(arm, before_w, r1)
        method = mount.plan_for(formula.before_reading(point, rough_w1))
        low_w_diff = await mount.read("w_diff", r3, full=False)
        low_w1 = await mount.read("w1", r2, full=False)

        # 3. Return to R2 and raise the RF. Detector 3 reads |w1|.
        w1 = await mount.read("w1", r2, full=True)

        # 4. Set R3. Detector 3 reads |w3 − w1|.
        w_diff = await mount.read("w_diff", r3, full=True)

        # The arm's null must still be there, or the readings were not what they seemed.
        await mount.go_to(r1, full=False)
        async with meters.null_detector():
            arm_after = await mount.check_null(arm, before_w, r1, last=True)
            await arm_switch.set(False)
            nulls.arm_is_off(await meters.null_w(), before_w)

        # 5. With the arm off, detector 3 reads |w3|. And T_x's null must still be there.
        low_w3 = await mount.read("w3", r3, full=False)
        w3 = await mount.read("w3", r3, full=True)
        assert w3 is not None
        async with meters.null_detector():
            await meters.live_null_w(w3.p3_w[-1])
            t_x_after = await mount.check_null(point.t_x, point.short_at_null_detector_w, r2)
        await mount.go_to(r2, full=True)
        last_rf_mw = await holder.mean_rf_mw()
        by_arm = await _arms_share(station, holder, last_rf_mw)

    measured = Measured(
        **vars(point),
        formula=method,
        arm=arm,
        full=Levels(point.level.dial_dbm, background, w1, w_diff, w3),
        low=Levels(mount.low_dbm, low_background, low_w1, low_w_diff, low_w3),
        leakage=leakage,
        t_x_after=t_x_after,
        arm_before=arm_before,
        arm_after=arm_after,
        bias=bias_errors(station.bench.bias, holder.offsets),
        creep_mw=abs(holder.creep_mw),
    )
    connection_db = max(connection_db, station.file.connections.loss_rms_db)
    level.is_unchanged(station.file, measured, last_rf_mw - holder.creep_mw, connection_db)
    if station.file.detector_4 is None:
        level.held_through_readings(station.file, measured, last_rf_mw, by_arm)
    return measured


async def _arms_share(station: Station, holder: Holder, off_mw: float) -> float:
    """The element's RF with the arm on, over that with it off, where the element is the monitor.

    With T_x and T_y alone, some of the arm's wave reaches the mount: up to 0.05 dB. It is read
    apart from the measurement, or a step in the level while the arm was on would pass for it.
    """
    if station.file.detector_4 or station.file.has_alignment:
        return 1.0
    read_mw = []
    for closed in (True, False):
        await station.bench.auxiliary_switch.set(closed)
        await holder.settle()
        read_mw.append(await holder.mean_rf_mw())
    return 2 * read_mw[0] / (off_mw + read_mw[1])


async def _null_with_arm(
    station: Station, mount: MountReader, point: Tuned
) -> tuple[Converged, float, float]:
    """Also returns the null detector's level before the null, and roughly |w1|."""
    before_w, before = await station.meters.null_w(), station.meters.phase()
    lowered = from_db(mount.low_dbm - point.level.dial_dbm)
    w1 = math.sqrt(before_w / lowered / point.short_at_null_detector_w)
    g1 = element_reflections(point.resistances)[0]
    nulls.r1_is_seen(w1, g1, switched=station.file.switches.null is not None)
    tuning = station.tuning
    loop = tuning.loop("auxiliary", point.mount, point.frequency_hz, arm_model(station, point, w1))
    await station.bench.auxiliary_switch.set(True)

    async def read_w() -> float:
        watts = await held_null_w(station, mount.holder)
        nulls.arm_has_effect(loop.figures)
        return watts

    await seek_null(
        loop, read_w, before_w, proven=True, phase=lambda: station.meters.phase() - before
    )
    return tuning.conclude(loop, point.mount, point.frequency_hz), before_w, w1
