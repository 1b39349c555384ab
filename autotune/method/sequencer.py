"""The method from end to end, for one mount at some frequencies that share each connection."""

from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from typing import Protocol, TypeVar

from autotune.bench.power import from_db
from autotune.control.errors import Rejected
from autotune.method import alignment, evaluation, formula, standards
from autotune.method.checks import level, results
from autotune.method.checks.states import OLDEST_STATE_S
from autotune.method.flattening import flatten
from autotune.method.matching import match_mount
from autotune.method.measurement import measure
from autotune.method.scatter import ConnectionScatter
from autotune.method.station import Station
from autotune.method.tracing import trace_circle
from autotune.method.values import Aligned, Alignment, Measurand, Measured, Traced, Tuned
from autotune.theory.equations import is_symmetric
from autotune.theory.readings import LowLevel, Reached, Readings, Series

Given = TypeVar("Given", bound=Measurand)
Found = TypeVar("Found")


class Batch(Protocol):
    async def each(
        self, step: Callable[[Station, Given], Awaitable[Found]], given: Mapping[float, Given]
    ) -> dict[float, Found]:
        """Take every frequency through one step. One that fails is left out from then on."""


class Sequencer:
    def __init__(self, station: Station, *, survey_first: bool = False) -> None:
        """With `survey_first`, the scatter of connections is measured before any result."""
        self._station, self._survey_first = station, survey_first
        self._alignments: dict[float, Alignment] = {}
        self._scatter = ConnectionScatter(station)

    def forget_alignments(self) -> None:
        self._alignments.clear()
        self._station.tuning.tally.close(None)

    async def calibrate(
        self, batch: Batch, wanted: Mapping[float, Measurand], keep: Callable[[Readings], None]
    ) -> None:
        """`keep` is given each frequency's readings, once they have passed every check."""
        file, each, scatter = self._station.file, batch.each, self._scatter
        aligned = await each(self._align, wanted)
        tuned = await each(flatten, await each(match_mount, aligned))
        if file.topology == "figure4" and self._has_twin(wanted):
            # Twins are told apart by the power that reaches the element, which T_y has changed.
            tuned = await each(flatten, await each(match_mount, aligned))
        await each(self._survey_once, tuned)
        connected_at_s = self._station.stream.now()
        measured = await each(partial(measure, connection_db=scatter.estimate().rms_db), tuned)
        traced = await each(trace_circle, measured)
        flat = await each(standards.read_reference_short, measured)
        quarter = await each(standards.read_quarter_wave_short, measured)
        load = await each(standards.read_load, measured)

        async def conclude(station: Station, point: Measured) -> None:
            hz = point.frequency_hz
            if file.detector_4 is None:
                level.held_through_shorts(point, traced[hz], *flat[hz])
            readings = _readings(station, point, traced[hz], *flat[hz], quarter[hz], load[hz])
            readings = readings.model_copy(update={"connected_at_s": connected_at_s})
            keep(_with_formula(station, point, await self._believed(point, readings)))

        await each(conclude, measured)

    def _has_twin(self, wanted: Mapping[float, Measurand]) -> bool:
        return any(self._station.file.has_twin(each.mount) for each in wanted.values())

    async def _align(self, station: Station, measurand: Measurand) -> Aligned:
        """An alignment is used again while it has half of its life before it."""
        hz = measurand.frequency_hz
        oldest_s = max(station.homed_at_s, station.stream.now() - OLDEST_STATE_S / 2)
        known = self._alignments.get(hz)
        if known is None or any(state.at_s < oldest_s for state in known):
            known = self._alignments[hz] = await alignment.align(station, hz, measurand.mount)
        return Aligned(**vars(measurand), alignment=known)

    async def _survey_once(self, station: Station, point: Tuned) -> None:
        if self._survey_first and self._scatter.can_survey and not self._scatter.surveyed:
            await self._scatter.survey(station, point)

    async def _believed(self, point: Measured, readings: Readings) -> Readings:
        """Shorts that disagree may only be showing that connections are worse than was thought."""
        station, scatter = self._station, self._scatter

        def as_now() -> Readings:
            return readings.model_copy(update={"connections": scatter.estimate()})

        results.follow_the_element(readings)
        inputs = evaluation.influences(station.file, as_now())
        if results.shorts_are_surprising(inputs) and scatter.can_survey:
            await scatter.survey(station, point)
            inputs = evaluation.influences(station.file, as_now())
        try:
            results.agree(inputs)
        except Rejected:
            if station.file.changer is None:  # There is no other way to learn of them.
                scatter.add(readings)
            raise
        scatter.add(readings)
        return as_now()


def _readings(
    station: Station,
    point: Measured,
    traced: Traced,
    flat: Series,
    flat_low: Series | None,
    quarter: Series | None,
    load: Series,
) -> Readings:
    full, low, arm_checks = point.full, point.low, (point.arm_before, point.arm_after)
    share = from_db(low.dial_dbm - full.dial_dbm)
    along_db = point.arm_after.along_db
    return Readings.model_validate(
        {name: getattr(full, name) for name in _LEVELS}
        | {
            "mount": point.mount,
            "frequency_hz": point.frequency_hz,
            "at_s": station.stream.now(),
            "method": point.formula,
            "resistances_ohm": point.resistances,
            "reached": _reached(point),
            "short_positions_mm": traced.positions_mm,
            "sliding_short": traced.arm_off,
            "arm_sweep": traced.arm_on,
            "short_before": point.short,
            "short_after": traced.still,
            "reference_short": flat,
            "quarter_wave_short": quarter,
            "matched_load": load,
            "t_x_scan": point.t_x_after.scan,
            "background_null_db": point.t_x.null_db,
            "arm_scans": [check.scan for check in arm_checks if check.scan],
            "arm_along_db": along_db and max(along_db, point.arm_before.depth_db),
            "arm_amps": point.arm_before.amps,
            "low": flat_low
            and LowLevel(
                share=share, reference_short=flat_low, **{n: getattr(low, n) for n in _LEVELS}
            ),
            "leakage": point.leakage,
            "settling_limit": station.meters.settling_limit,
            "bias": point.bias,
        }
    )


_LEVELS = ("background", "w1", "w_diff", "w3")


def _reached(point: Measured) -> Reached:
    # On the reduced bench T_z does what T_u does on the others.
    t_v, t_u, *_ = point.alignment or (None, None)
    assert point.t_x.null_db is not None and point.t_y.ripple is not None
    return Reached(
        t_v_db=t_v.null_db if t_v else None,
        t_u_ripple=t_u.ripple if t_u else None,
        t_x_db=max(point.t_x.null_db, point.t_x_after.depth_db),
        t_y_ripple=point.t_y.ripple,
        auxiliary_db=max(point.arm_before.depth_db, point.arm_after.depth_db),
    )


def _with_formula(station: Station, point: Measured, readings: Readings) -> Readings:
    """`auto` that read for `exact` in case of need falls back on eq (18) if there was none."""
    if point.method != "auto" or readings.method == "eq18" or not is_symmetric(point.resistances):
        return readings
    by_eq18 = readings.model_copy(update={"method": "eq18"})
    efficiency = evaluation.influences(station.file, by_eq18).efficiency
    return by_eq18 if formula.for_efficiency(point.resistances, efficiency) == "eq18" else readings
