"""Alignment step 4: T_y, with the sliding short."""

import math
from dataclasses import replace
from statistics import fmean, geometric_mean

from autotune.bench.power import phase_per_mm
from autotune.control.loop import Observation, converge
from autotune.control.ripple import Slider, Sweep
from autotune.method.checks import connections
from autotune.method.level import check_level, full_rf
from autotune.method.station import Station
from autotune.method.values import Matched, Tuned
from autotune.theory.readings import Series

_MOST_EIGHTHS = 5
"""Of a turn. Wherever it begins, more than half a turn passes through the beat's steepest part."""


async def flatten(station: Station, point: Matched) -> Tuned:
    """Make |b3/b4| constant with T_y. The short's last sweep also gives the scale."""
    tuning, meters = station.tuning, station.meters
    mount, frequency_hz = point.mount, point.frequency_hz
    station.step("flattening the sweep with T_y", mount, frequency_hz)
    model = tuning.tuner_model("T_y", mount, frequency_hz, mismatch=point.mismatch)
    settings = station.settings_of(point) | {"T_y": tuning.start("T_y", model)}
    slider = station.slider(frequency_hz, point.mismatch)
    await station.set_up("sliding_short", frequency_hz, settings, slider.go_to_start())
    await full_rf(station, point.level)

    async def observe() -> list[Observation]:
        sweep = await slider.sweep()
        recognise_short(station, sweep)
        # That the short moves is shown afterwards, which also covers one that sticks meanwhile.
        return [replace(slider.analyse(sweep.ratios, reflected=True), responsive=True)]

    loop = tuning.loop("T_y", mount, frequency_hz, model, settings["T_y"])
    await converge([loop], observe)
    sweep = slider.last
    p4_w = () if sweep.detector_4_w is None else tuple(sweep.detector_4_w)
    if not p4_w:
        check_level(station, "detector 3", fmean(sweep.detector_3_w), station.budget.short)
    await prove_short_moves(station, slider, frequency_hz)
    t_y = tuning.conclude(loop, mount, frequency_hz)
    async with meters.null_detector():
        short_w = await meters.live_null_w(fmean(sweep.detector_3_w))
    await station.rf_off()
    return Tuned(
        **vars(point),
        t_y=t_y,
        sweep=Series(p3_w=tuple(sweep.detector_3_w), p4_w=p4_w),
        sweep_positions_mm=tuple(sweep.positions_mm),
        short_at_null_detector_w=short_w,
    )


def recognise_short(station: Station, sweep: Sweep) -> None:
    expected_w = station.expected_w(station.budget.short)
    connections.is_sliding_short(geometric_mean(sweep.detector_3_w), expected_w)


async def prove_short_moves(station: Station, slider: Slider, frequency_hz: float) -> None:
    """Beside the auxiliary arm's fixed wave, the turning of the short's shows as a beat."""
    eighth_mm = math.pi / 4 / phase_per_mm(station.file.guide, frequency_hz)
    start_mm = slider.position_mm
    way = 1 if start_mm == slider.positions_mm[0] else -1
    await station.bench.auxiliary_switch.set(True)
    levels = [(await station.meters.read())[0]]
    while max(levels) < connections.BEAT * min(levels) and len(levels) <= _MOST_EIGHTHS:
        await station.bench.axes["sliding_short"].move_to(start_mm + way * len(levels) * eighth_mm)
        levels.append((await station.meters.read())[0])
    connections.short_turns(levels)
    await station.bench.auxiliary_switch.set(False)
