"""Alignment step 4: T_y, with the sliding short."""

import cmath
import math
from dataclasses import replace
from statistics import fmean, geometric_mean

import anyio

from autotune.bench.power import phase_per_mm
from autotune.control.loop import Observation, converge
from autotune.control.ripple import Slider, Sweep
from autotune.method import tracing
from autotune.method.checks import connections, level
from autotune.method.matching import arm_model
from autotune.method.standards import working_rf
from autotune.method.station import Station
from autotune.method.values import Matched, Tuned

_OVER_TAILS = 0.01
"""Three times a slow detector's tail. So much ripple can be steered by before that has gone."""
_MOST_EIGHTHS = 5
"""Of a turn. Wherever it begins, more than half a turn passes through the beat's steepest part."""


async def flatten(station: Station, point: Matched) -> Tuned:
    """Make |b3/b4| constant with T_y, and read the short once at the working level."""
    tuning, meters, interlock = station.tuning, station.meters, station.interlock
    mount, frequency_hz = point.mount, point.frequency_hz
    station.step("flattening the sweep with T_y", mount, frequency_hz)
    model = tuning.tuner_model("T_y", mount, frequency_hz, mismatch=point.mismatch)
    settings = station.settings_of(point) | {"T_y": tuning.start("T_y", model)}
    settings["auxiliary"] = tuning.start("auxiliary", arm_model(station, point))
    slider = station.quickest_slider(frequency_hz, point.mismatch)
    await station.set_up("sliding_short", frequency_hz, settings, slider.go_to_start())
    await interlock.set_rf(interlock.tuning_dbm(point.level.dial_dbm))

    # T_x's probe turns the short's wave, by an angle that no neighbouring frequency foretells.
    through_t_x = cmath.rect(1, -2 * math.asin(point.mismatch))

    async def observe() -> list[Observation]:
        if loop.figures:
            await anyio.sleep_until(settled_at)
        began, sweep = anyio.current_time(), await slider.sweep()
        recognise_short(station, sweep)
        seen = slider.analyse(sweep.ratios, reflected=True)
        if began < settled_at and seen.tunable < _OVER_TAILS:
            await anyio.sleep_until(settled_at)
            seen = slider.analyse((await slider.sweep()).ratios, reflected=True)
        # That the short moves is shown afterwards, which also covers one that sticks meanwhile.
        return [replace(seen, signal=seen.signal / through_t_x, responsive=True)]

    loop = tuning.loop("T_y", mount, frequency_hz, model, settings["T_y"])
    settled_at = anyio.current_time() + meters.unsettled_s()
    await converge([loop], observe)
    if slider.last.detector_4_w is None:
        at_3_w = fmean(slider.last.detector_3_w)
        short_db = station.budget.short
        interlock.tuned_error_db = level.is_on_budget(interlock, "detector 3", at_3_w, short_db)
    short_mm = tracing.first_position_mm(
        station, point, await prove_short_moves(station, slider, frequency_hz)
    )
    t_y = tuning.conclude(loop, mount, frequency_hz)

    await tracing.approach(station, short_mm)
    if not meters.knows_settling:
        before = await meters.series(1)
        await interlock.rf_off()
        await meters.learn_settling(before)
    await working_rf(station, point)
    short = await meters.series(2)
    async with meters.null_detector():
        short_w = await meters.live_null_w(fmean(short.p3_w))
    await interlock.rf_off()
    return Tuned(
        **vars(point), t_y=t_y, short_mm=short_mm, short=short, short_at_null_detector_w=short_w
    )


def recognise_short(station: Station, sweep: Sweep) -> None:
    expected_w = station.interlock.expected_w(station.budget.short)
    connections.is_sliding_short(geometric_mean(sweep.detector_3_w), expected_w)


async def prove_short_moves(station: Station, slider: Slider, frequency_hz: float) -> float:
    """Beside the auxiliary arm's fixed wave, the turning of the short's shows as a beat.

    Returns where the short is left.
    """
    eighth_mm = math.pi / 4 / phase_per_mm(station.file.guide, frequency_hz)
    at_mm = slider.position_mm
    way = 1 if at_mm < slider.positions_mm.mean() else -1
    await station.bench.auxiliary_switch.set(True)
    levels = [(await station.meters.read())[0]]
    while max(levels) < connections.BEAT * min(levels) and len(levels) <= _MOST_EIGHTHS:
        await station.bench.axes["sliding_short"].move_to(at_mm := at_mm + way * eighth_mm)
        levels.append((await station.meters.read())[0])
    connections.short_turns(levels)
    await station.bench.auxiliary_switch.set(False)
    return at_mm
