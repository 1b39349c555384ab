"""The method from end to end, for one mount at some frequencies that share each connection."""

from collections.abc import Awaitable, Callable, Mapping
from typing import Protocol, TypeVar

from autotune.control.errors import Rejected
from autotune.method import alignment, evaluation, formula, standards
from autotune.method.checks.states import OLDEST_STATE_S
from autotune.method.flattening import flatten
from autotune.method.matching import match_mount
from autotune.method.measurement import measure
from autotune.method.station import Station
from autotune.method.values import Aligned, Alignment, Measurand, Measured
from autotune.record.checks import Check
from autotune.theory.equations import is_symmetric
from autotune.theory.readings import Reached, Readings, Series

Given = TypeVar("Given", bound=Measurand)
Found = TypeVar("Found")


class Batch(Protocol):
    async def each(
        self, step: Callable[[Station, Given], Awaitable[Found]], given: Mapping[float, Given]
    ) -> dict[float, Found]:
        """Take every frequency through one step. One that fails is left out from then on."""


class Sequencer:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._alignments: dict[float, Alignment] = {}

    def forget_alignments(self) -> None:
        self._alignments.clear()
        self._station.tuning.tally.close(None)

    async def calibrate(
        self, batch: Batch, wanted: Mapping[float, Measurand], keep: Callable[[Readings], None]
    ) -> None:
        """`keep` is given each frequency's readings, once they have passed every check."""
        file, each = self._station.file, batch.each
        aligned = await each(self._align, wanted)
        tuned = await each(flatten, await each(match_mount, aligned))
        if file.changer and file.topology == "figure4" and self._has_twin(wanted):
            # Twins are told apart by the power that reaches the element, which T_y has changed.
            tuned = await each(flatten, await each(match_mount, aligned))
        measured = await each(measure, tuned)
        flat = await each(self._read_flat_short, measured)
        quarter = await each(self._read_quarter_wave_short, measured)
        load = await each(standards.read_load, measured)
        verified = await each(self._verify, measured)

        async def conclude(station: Station, point: Measured) -> None:
            hz = point.frequency_hz
            readings = _readings(station, point, verified[hz], flat[hz], quarter[hz], load[hz])
            keep(_believed(station, point, readings))

        await each(conclude, measured)

    def _has_twin(self, wanted: Mapping[float, Measurand]) -> bool:
        return any(self._station.file.has_twin(each.mount) for each in wanted.values())

    async def _align(self, station: Station, measurand: Measurand) -> Aligned:
        """An alignment is used again while it has half of its life before it."""
        hz = measurand.frequency_hz
        oldest_s = max(station.homed_at_s, station.stream.now() - OLDEST_STATE_S / 2)
        known = self._alignments.get(hz)
        if known is None or any(state.at_s < oldest_s for state in known.states):
            known = self._alignments[hz] = await alignment.align(station, hz, measurand.mount)
        return Aligned(**vars(measurand), alignment=known)

    async def _read_flat_short(self, station: Station, point: Measured) -> Series:
        return await standards.read_short(station, point, "reference_short")

    async def _read_quarter_wave_short(self, station: Station, point: Measured) -> Series | None:
        if station.file.quarter_wave_short is None:
            return None
        return await standards.read_short(station, point, "quarter_wave_short")

    async def _verify(self, station: Station, point: Measured) -> Alignment:
        shared = len(self._alignments) > 1
        return await alignment.verify(station, point) if shared else point.alignment


def _readings(
    station: Station,
    point: Measured,
    verified: Alignment,
    flat: Series,
    quarter: Series | None,
    load: Series,
) -> Readings:
    # On the reduced bench T_z does what T_u does on the others.
    t_v, t_u, *_ = verified.states
    reached = {
        "t_v_db": t_v.null_db,
        "t_u_ripple": t_u.ripple,
        "t_x_db": point.t_x_db,
        "t_y_ripple": point.t_y.ripple,
        "auxiliary_db": point.auxiliary_db,
    }
    return Readings(
        mount=point.mount,
        frequency_hz=point.frequency_hz,
        at_s=station.stream.now(),
        method=point.formula,
        resistances_ohm=point.resistances,
        reached=Reached.model_validate(reached),
        short_positions_mm=point.sweep_positions_mm,
        sliding_short=point.sweep,
        reference_short=flat,
        quarter_wave_short=quarter,
        matched_load=load,
        background=point.background,
        w1=point.w1,
        w_diff=point.w_diff,
        w3=point.w3,
        null_scan=point.null_scan,
    )


def _believed(station: Station, point: Measured, readings: Readings) -> Readings:
    if doubts := evaluation.doubts(station.file, readings):
        raise Rejected("; ".join(doubts), Check.PASSIVITY)
    if point.method == "auto" and is_symmetric(point.resistances):
        by_eq18 = readings.model_copy(update={"method": "eq18"})
        efficiency = evaluation.efficiency(station.file, by_eq18)
        method = formula.for_efficiency(point.resistances, efficiency)
        return readings.model_copy(update={"method": method})
    return readings
