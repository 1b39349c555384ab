"""Tracing the sliding short's circle after the mount, with the auxiliary arm on and off.

The two radii scale the readings that were taken with the arm on and off, whatever the tuners have
left. Their ratio is also the proof of T_u and T_v on the assembled bench.
"""

import math
from statistics import fmean

from autotune.bench.power import phase_per_mm
from autotune.control.gliding import read_in_passing
from autotune.method import evaluation
from autotune.method.checks import circle, connections
from autotune.method.meters import as_series
from autotune.method.standards import read_at_low_level, working_rf
from autotune.method.station import Station
from autotune.method.values import Matched, Measured, Traced
from autotune.theory import scale
from autotune.theory.readings import Series

_POSITIONS, _PEAKY_POSITIONS, _PEAKY = 8, 12, 0.3
"""The fit has six unknowns. Behind a mismatch over 0.3 the trace has more harmonics to resolve."""
_FLAT = 0.002
"""With twice this ripple, a reading that is a quarter of a step out is wrong by 0.04 % at most."""
_OF_SPACING = 0.88
"""The rest of the way between two readings is for the exchanges with the instruments."""
_RUN_UP_MM = 0.3
"""Three times a worn lead screw's backlash. Every position is reached going up."""


async def trace_circle(station: Station, point: Measured) -> Traced:
    station.step("tracing the sliding short's circle", point.mount, point.frequency_hz)
    arm_switch, short_mm = station.bench.auxiliary_switch, point.short_mm
    settings = station.settings_of(point)
    await station.set_up("sliding_short", point.frequency_hz, settings, approach(station, short_mm))
    # With no detector 4, the step between the two levels is read twice, to see that it holds.
    still_low = None if station.file.detector_4 else await read_at_low_level(station, point)
    await working_rf(station, point)
    still = await station.meters.series(2)
    connections.is_short(math.sqrt(max(fmean(still.ratios), 0.0) / fmean(point.short.ratios)))

    positions_mm = tuple(short_mm + mm for mm in _offsets_mm(station, point))
    await arm_switch.set(True)
    arm_on = await _sweep(station, positions_mm)
    await arm_switch.set(False)
    arm_off = await _sweep_back(station, point, positions_mm)
    await station.interlock.rf_off()

    stated = evaluation.stated_figures(station.file, point.mount, point.frequency_hz)
    fitted = scale.trace(positions_mm, arm_off, arm_on, still, stated)
    assert point.full.w1 is not None
    circle.goes_round(fitted, math.sqrt(max(fmean(point.full.w1.ratios), 0.0) / fitted.level))
    circle.is_centred(fitted, station.tuning.goals["T_y"])
    return Traced(positions_mm, still, arm_on, arm_off, still_low)


def first_position_mm(station: Station, point: Matched, near_mm: float) -> float:
    """The nearest position from which the circle can be traced upwards."""
    low, high = station.file.sliding_short.axis.limits
    return max(min(max(near_mm, low + _RUN_UP_MM), high - _offsets_mm(station, point)[-1]), low)


async def approach(station: Station, position_mm: float) -> None:
    axis, low = station.bench.axes["sliding_short"], station.file.sliding_short.axis.limits[0]
    await axis.move_to(max(position_mm - _RUN_UP_MM, low))
    await axis.move_to(position_mm)


def _offsets_mm(station: Station, point: Matched) -> list[float]:
    count = _PEAKY_POSITIONS if point.mismatch > _PEAKY else _POSITIONS
    turn_mm = math.tau / phase_per_mm(station.file.guide, point.frequency_hz)
    return [n * turn_mm / count for n in range(count)]


async def _sweep(station: Station, positions_mm: tuple[float, ...]) -> Series:
    """The short is at the first position. A detector's tail then only delays the trace."""
    first = await station.meters.series(1)
    pairs = [(first.p3_w[0], first.p4_w[0] if first.p4_w else None)]
    for position_mm in positions_mm[1:]:
        await station.bench.axes["sliding_short"].move_to(position_mm)
        pairs.append(await station.meters.read())
    connections.is_sliding_short(min(p3 for p3, _ in pairs), pairs[0][0] / 4)
    return as_series(pairs)


async def _sweep_back(station: Station, point: Measured, positions_mm: tuple[float, ...]) -> Series:
    """With the arm off. Where the trace is flat, it hardly matters just where each reading is."""
    meters, axis, speed = (
        station.meters,
        station.tracked_short(),
        station.file.sliding_short.axis.speed,
    )
    reading_s = station.file.detector_3.reading_s
    has_time = speed * reading_s < _OF_SPACING * (positions_mm[1] - positions_mm[0])
    if not (axis and has_time and (point.t_y.ripple or 0.0) < _FLAT) or meters.settling_limit:
        return _reversed(await _sweep(station, positions_mm[::-1]))
    if pairs := await read_in_passing(axis, meters.read, positions_mm[::-1], speed, reading_s):
        series = as_series(pairs[::-1])
        if max(series.ratios) < (1 + 2 * _FLAT) * min(series.ratios):
            return series
    return await _sweep(station, positions_mm)


def _reversed(series: Series) -> Series:
    return Series(p3_w=series.p3_w[::-1], p4_w=series.p4_w[::-1])
