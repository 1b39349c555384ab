"""The sequencer: the 140-ohm indirect technique on a bench whose loops have converged."""

import math
from dataclasses import dataclass
from statistics import fmean

from autotune.bench.power import from_db, to_db
from autotune.control.errors import Rejected
from autotune.control.loop import GOALS
from autotune.control.models import Belief
from autotune.control.nulling import seek_null
from autotune.interlock.errors import LevelOutOfLimits, WrongConnection
from autotune.interlock.holding import Holder
from autotune.method.alignment import arm_model, held_null_w, nominal_short_w
from autotune.method.level import lower_rf, raise_rf
from autotune.method.station import Station
from autotune.method.work import Work
from autotune.theory import equations
from autotune.theory.equations import Method
from autotune.theory.readings import NullScan, Series

EQ18_LIMIT = 0.0003
"""`auto` goes on to `exact` when eq (19)'s bound is above this."""

_RF_SHARE_AT_R1 = 0.25
"""More would let the source's noise shake R1; less would sink the null in the detector's floor."""
_LARGEST_TOUCH_UP = 0.02
_SCAN = 0.002
_T_Y_DB = 0.3
_PRECISION = 2.5e-4
"""Of a power that η depends on. The others are read only as a check."""
_USED: dict[Method, tuple[str, ...]] = {
    "eq18": ("w_diff",),
    "sum": ("w1", "w3"),
    "exact": ("w1", "w_diff", "w3"),
}


@dataclass(frozen=True)
class Measured:
    method: Method
    t_x_db: float
    auxiliary_db: float
    null_scan: NullScan | None


async def measure(station: Station, work: Work) -> Measured:
    """Puts the series `w1`, `w_diff`, `w3` and `background` into `work`."""
    station.step("measuring", work.mount, work.frequency_hz)
    meters, arm_switch = station.meters, station.bench.auxiliary_switch
    r1, r2, r3 = work.resistances
    settings = work.settings(station)
    settings["auxiliary"] = station.tuning.start("auxiliary", arm_model(station, work))
    await station.set_up(work.mount, work.frequency_hz, settings)

    async with station.biased(r2) as holder:
        await _restore_rf(station, holder, work)
        async with meters.null_detector():
            await _touch_up(station, holder, work)

            # 1. Lower the RF until R1 can be held, and set R1.
            await _go_to_r1(station, holder, r1)

            # 2. Null detector 3 with the auxiliary arm, which then carries −w1 at any power.
            before_w, w1 = await _null_with_arm(station, holder, work)
        method = _choose_method(work, w1)

        async def read(name: str) -> float:
            """Returns the RF in the element meanwhile."""
            with holder.logging() as held:
                used = name in _USED[method]
                series = await (meters.series(4, _PRECISION) if used else meters.series(2))
            work.series[name] = series.model_copy(update={"ohms": tuple(h.ohm for h in held)})
            return fmean(h.rf_mw for h in held)

        # 3. Return to R2 and raise the RF. Detector 3 reads |w1|.
        await holder.hold(r2)
        await _restore_rf(station, holder, work)
        rf_mw = await read("w1")
        _check_unchanged(station, work, rf_mw)

        # 4. Set R3. Detector 3 reads |w3 − w1|.
        await holder.hold(r3)
        await read("w_diff")

        # 5. Switch the arm off. Detector 3 reads |w3|.
        await arm_switch.set(False)
        await read("w3")

        # Both nulls must still be there, or the readings were not what they seemed.
        async with meters.null_detector():
            at_r3_w = await meters.live_null_w(fmean(work.series["w3"].p3_w))
            scan = None
            if method != "eq18" and holder.adjustable:
                scan = await _scan_null(station, holder, r2, at_r3_w)
            await holder.hold(r2)
            t_x_db = await _check_null(station, holder, work, "T_x", work.short_at_null_detector_w)
            longest = max(len(work.series[name].p3_w) for name in _USED[method])
            work.series["background"] = await meters.series(longest)

            await _go_to_r1(station, holder, r1)
            await arm_switch.set(True)
            auxiliary_db = await _check_null(station, holder, work, "auxiliary", before_w)
            await arm_switch.set(False)
            if await meters.null_w() < before_w / 2:
                raise Rejected("the auxiliary switch has not opened")
    return Measured(method, t_x_db, auxiliary_db, scan)


def _choose_method(work: Work, w1: float) -> Method:
    """`auto` has to know how long to average before it knows η, so it goes by |w1|."""
    if work.method != "auto":
        return work.method
    if not equations.is_symmetric(work.resistances):
        return "exact"
    lowest = 0.975 * w1 / abs(equations.element_reflections(work.resistances)[0])
    return "exact" if needs_exact(work.resistances, min(lowest, 1.0)) else "eq18"


def needs_exact(resistances: equations.Resistances, efficiency: float) -> bool:
    return equations.method_limit("eq18", resistances, efficiency) > EQ18_LIMIT


async def _restore_rf(station: Station, holder: Holder, work: Work) -> None:
    await raise_rf(station, holder, work.level.dial_dbm, 1.2 * work.level.element_mw)
    work.watch_level(station)
    moved_db = to_db(holder.rf_mw / work.level.element_mw)
    # In figure 4 the RF comes through T_y, which has been tuned since.
    if abs(moved_db) > station.file.supervision.level_limit_db + _T_Y_DB:
        raise LevelOutOfLimits(f"the RF in the barretter moved by {moved_db:+.2f} dB")
    holder.expected_rf_mw = max(holder.rf_mw, work.level.element_mw)


def _check_unchanged(station: Station, work: Work, rf_mw: float) -> None:
    """The element must take what it took before the sliding short was connected.

    Nothing else shows that the level has not moved, on a bench with no detector 4; nor, of a mount
    and the same mount behind an adaptor, that the changer has not gone to the other.
    """
    file, before = station.file, work.level
    mismatch = work.mismatch(station) ** 2
    limit_db = 0.006 + 7 * file.connections.loss_rms_db * (1 + mismatch) / (1 - mismatch)
    moved_db = to_db(rf_mw / before.element_mw)
    if before.detector_4_w is None:
        if abs(moved_db) > limit_db:
            raise LevelOutOfLimits(f"the RF in the barretter moved by {moved_db:+.3f} dB")
    elif file.changer and file.has_twin(work.mount):
        moved_db -= to_db(fmean(work.series["w1"].p4_w) / before.detector_4_w)
        if abs(moved_db) > limit_db:
            raise WrongConnection(
                f"the barretter's share of the RF moved by {moved_db:+.3f} dB: "
                "an adaptor has come or gone"
            )


async def _touch_up(station: Station, holder: Holder, work: Work) -> None:
    """The reconnection, and drift, have moved T_x's null a little."""
    tuning, state = station.tuning, work.states["T_x"]
    belief = Belief(state.lesson, root_width=0.002, gain_width=0.02, law_width=0.15)
    model = tuning.tuner_model("T_x", work.mount, work.frequency_hz, belief=belief)
    loop = tuning.loop("T_x", work.mount, work.frequency_hz, model, state.position)
    short_w = work.short_at_null_detector_w

    async def read_w() -> float:
        watts = await held_null_w(station, holder)
        if not loop.figures and watts > _LARGEST_TOUCH_UP**2 * short_w:
            raise Rejected(
                f"T_x's null is only {to_db(watts / short_w):.0f} dB after the reconnection, too "
                "far off for T_y's setting to hold"
            )
        return watts

    await seek_null(loop, read_w, short_w, model_w=nominal_short_w(station, work), proven=True)
    work.states["T_x"] = tuning.conclude(loop, work.mount, work.frequency_hz)


async def _go_to_r1(station: Station, holder: Holder, r1: float) -> None:
    await lower_rf(station, holder, _RF_SHARE_AT_R1 * holder.power_mw(r1))
    await holder.hold(r1)


async def _null_with_arm(station: Station, holder: Holder, work: Work) -> tuple[float, float]:
    """Returns the null detector's level before the null, and roughly |w1|."""
    assert station.level_dbm is not None
    lowered = from_db(station.level_dbm - work.level.dial_dbm)
    before_w = await station.meters.null_w()
    w1 = math.sqrt(before_w / lowered / work.short_at_null_detector_w)
    if w1 < 0.05 * abs(equations.element_reflections(work.resistances)[0]):
        raise Rejected("the null detector sees no reflection at R1: its switch may not have closed")
    tuning = station.tuning
    model = arm_model(station, work, w1)
    loop = tuning.loop("auxiliary", work.mount, work.frequency_hz, model)
    await station.bench.auxiliary_switch.set(True)

    async def read_w() -> float:
        watts = await held_null_w(station, holder)
        if len(loop.figures) == 3 and all(abs(figure - 1) < 0.02 for figure in loop.figures):
            raise Rejected("the auxiliary arm makes no difference: its switch may not have closed")
        return watts

    await seek_null(loop, read_w, before_w, proven=True)
    work.states["auxiliary"] = tuning.conclude(loop, work.mount, work.frequency_hz)
    return before_w, w1


async def _scan_null(station: Station, holder: Holder, r2: float, at_r3_w: float) -> NullScan:
    """What is left of T_x's null adds to |w3| at first order. This finds how much."""
    sides = []
    for ohms in (r2 * (1 + _SCAN), r2 * (1 - _SCAN)):
        await holder.hold(ohms)
        with holder.logging() as held:
            watts = [await station.meters.null_w() for _ in range(5)]
        sides.append(Series(p3_w=tuple(watts), ohms=tuple(h.ohm for h in held)))
    return NullScan(at_r3_w=at_r3_w, above=sides[0], below=sides[1])


async def _check_null(
    station: Station, holder: Holder, work: Work, name: str, reference_w: float
) -> float:
    """Returns the worse of the null as it converged and as it is now, in dB."""
    goal, converged_db = GOALS[name], work.states[name].null_db
    assert converged_db is not None
    watts = [await held_null_w(station, holder)]
    if watts[0] > goal.accept**2 * reference_w:
        watts += [await held_null_w(station, holder) for _ in range(3)]
    now_db = to_db(fmean(watts) / reference_w)
    # A null that was only just accepted must not fail for its noise.
    if now_db > max(goal.quoted(goal.accept), converged_db + 3):
        raise Rejected(
            f"the {name} null drifted from {converged_db:.0f} to {now_db:.0f} dB in the measurement"
        )
    return max(converged_db, now_db)
