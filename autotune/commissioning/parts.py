"""Measuring the bench's own parts, each in a set-up where nothing else shows. No mount is used."""

import math
from collections.abc import Awaitable, Callable, Collection
from functools import partial
from statistics import fmean, geometric_mean, stdev
from typing import Any

import numpy as np

from autotune.bench.power import loss_per_mm, phase_per_mm, to_db
from autotune.bench.schema.characterised import Characterised, Response
from autotune.commissioning import mechanics
from autotune.commissioning.characterisation import Characterisation
from autotune.control.fitting import Floats
from autotune.control.law import DepthLaw, susceptance_of
from autotune.control.nulling import seek_null
from autotune.devices import Switch
from autotune.method.checks import connections
from autotune.method.station import ALIGNMENT, Station

Stage = Callable[[], Awaitable[None]]

_PROBE_IN = 0.4
"""A reflection that makes a steep ruler, and leaves the cavity with the short far from ringing."""
_BEFORE_LOAD = 0.2
"""Against so large a wave, a connection's own reflection shows at first order."""
_PLACES = 4
_NOISE_READINGS, _OPERATIONS = 40, 12
"""They fix a standard deviation to a ninth of itself, and to a fifth."""
_WANDER_PLACES, _RIPPLE_HARMONICS = 32, 3
RECONNECTIONS, RECONNECTIONS_BY_HAND = 11, 5
"""Of each of the sliding short and the load."""


class Parts:
    def __init__(self, station: Station, set_ups: Characterisation, frequency_hz: float) -> None:
        self._station, self._set_ups, self._hz = station, set_ups, frequency_hz
        self._turn_mm = math.tau / phase_per_mm(station.file.guide, frequency_hz)
        self._short = self._short_at_null_w = math.nan
        self._dials_dbm: dict[bool, float] = {}
        self.laws: dict[str, DepthLaw] = {}
        """Those that have just been measured."""
        self.found = Characterised()

    def stages(self, connection: str, tuners: Collection[str], whole: bool) -> dict[str, Stage]:
        """What is measured with that connection made, by name. `whole` adds all but the tuners."""
        here = ("T_z", "T_u") if connection == ALIGNMENT else ("T_v", "T_y", "T_x")
        stages: dict[str, Stage] = {}
        if connection != "matched_load":
            for name in (name for name in here if name in tuners):
                stages[f"{name}'s motors"] = partial(self._tuner_axes, connection, name)
        if whole and connection == "sliding_short":
            stages["the short's and the arm's motors"] = self._other_axes
            stages["the detectors"] = self._detectors
            stages["the sliding short"] = self._sliding_short
        if whole and connection == "matched_load":
            stages["the strays and the auxiliary switch"] = self._strays
            stages["the connections"] = self._connections
        return stages

    async def _tuner_axes(self, connection: str, name: str) -> None:
        await self._light(connection, arm=True)
        positioner, depth_mm = self._station.tuning.positioners[name], self._depth(name, _PROBE_IN)
        start_mm = positioner.grid.axes[0].limits[0]
        await positioner.move_to((start_mm, depth_mm))
        positioner.forget()
        await self._axis(f"{name}.carriage", self._round_a_turn(start_mm))
        await self._axis(self._station.tuning.probe(name, self._hz), [depth_mm])

    async def _other_axes(self) -> None:
        file = self._station.file
        await self._light("sliding_short", arm=True)
        self._station.tuning.positioners["auxiliary"].forget()
        await self._axis("sliding_short", self._round_a_turn(file.sliding_short.axis.limits[0]))
        least_degrees = file.phase_shifter.limits[0]
        await self._axis("phase_shifter", [least_degrees + 90 * n for n in range(_PLACES)])
        await self._station.bench.axes["phase_shifter"].move_to(least_degrees)
        await self._axis("attenuator", [file.attenuator.limits[0]])

    async def _detectors(self) -> None:
        meters = self._station.meters
        await self._light("sliding_short", arm=False)
        before = await meters.series(1)
        await self._station.interlock.rf_off()
        await meters.learn_settling(before)
        await meters.settle()
        dark = zip(*[await meters.read() for _ in range(_NOISE_READINGS)], strict=True)
        found = {}
        for (name, tail), watts in zip(meters.settling.items(), dark, strict=False):
            found[name] = Response(
                noise_w=math.sqrt(fmean(np.diff(np.array(watts, float)) ** 2) / 2),
                settling_share=tail.share,
                settling_s=tail.seconds if tail.share else 0.0,
            )
        self._note(detectors=found)

    async def _sliding_short(self) -> None:
        """What the untuned bench adds comes round once a turn, and the short's wander does not."""
        station, meters = self._station, self._station.meters
        await self._light("sliding_short", arm=False)
        places_mm, ratios = np.linspace(*station.file.sliding_short.axis.limits, _WANDER_PLACES), []
        for place_mm in places_mm.tolist():
            await station.bench.axes["sliding_short"].move_to(place_mm)
            ratios.append((await meters.series(1)).ratios[0])
        turns = np.outer(math.tau * places_mm / self._turn_mm, range(1, _RIPPLE_HARMONICS + 1))
        ripple = np.column_stack([places_mm**0, np.cos(turns), np.sin(turns)])
        logs = np.log(ratios) / 2 + loss_per_mm(station.file.guide, self._hz) * places_mm
        squares = np.linalg.lstsq(ripple, logs, rcond=None)[1]
        wander = math.sqrt(squares.sum() / (_WANDER_PLACES - ripple.shape[1]))

        still = await meters.series(2)
        self._short = geometric_mean(ratios)
        async with meters.null_detector():
            at_null_w = await meters.live_null_w(fmean(still.p3_w))
            rms_db = await self._repeatability_db(station.bench.null_switch, meters.null_w)
        self._short_at_null_w = at_null_w * self._short / fmean(still.ratios)
        self._note(short_wander=wander, null_switch_rms_db=station.file.switches.null and rms_db)

    async def _strays(self) -> None:
        """With the load nulled by T_x, all that is left has come another way."""
        station, meters = self._station, self._station.meters
        if math.isnan(self._short):
            await self._sliding_short()
        await self._light("matched_load", arm=False)
        model = station.tuning.tuner_model("T_x", None, self._hz)
        loop = station.tuning.loop("T_x", None, self._hz, model)
        async with meters.null_detector():
            await seek_null(
                loop, meters.null_w, self._short_at_null_w, proven=True, phase=meters.phase
            )
        # A lock-in's own null has the harmonics in it, so there all that is left counts as theirs.
        left = loop.figures[-1] ** 2 * (station.file.detection != "audio")
        dark = (await meters.series(_NOISE_READINGS // 2)).ratios
        least = stdev(dark) / math.sqrt(len(dark))
        harmonics = max(fmean(dark) - left * self._short, least) / self._short
        leakage = fmean([await meters.leakage_w() for _ in range(4)]) / self._short_at_null_w

        async def through_arm() -> float:
            return fmean((await meters.series(1)).ratios)

        rms_db = await self._repeatability_db(station.bench.auxiliary_switch, through_arm)
        self._note(
            harmonics_db=to_db(harmonics),
            leakage_db=station.file.switches.null and to_db(leakage),
            auxiliary_switch_rms_db=rms_db,
        )

    async def _connections(self) -> None:
        """A short's mean over a turn shows a joint's loss alone, and a load its reflection."""
        station, slider = self._station, self._station.slider(self._hz)
        start_mm = station.tuning.positioners["T_x"].grid.axes[0].limits[0]
        await self._light("matched_load", arm=False)
        settings, interlock = (
            {"T_x": (start_mm, self._depth("T_x", _BEFORE_LOAD))},
            station.interlock,
        )
        shorts, loads = [], []
        for _ in range(RECONNECTIONS if station.file.changer else RECONNECTIONS_BY_HAND):
            await station.set_up("matched_load", self._hz, settings)
            await interlock.set_rf(dial_dbm := self._dial_dbm())
            loads.append(fmean((await station.meters.series(3)).ratios))
            await station.set_up("sliding_short", self._hz, settings, slider.go_to_start())
            await interlock.set_rf(dial_dbm)
            await station.meters.series(1)
            shorts.append(geometric_mean((await slider.sweep()).ratios))
            connections.is_short(math.sqrt(shorts[-1] / shorts[0]))
            connections.is_load(math.sqrt(abs(loads[-1]) / shorts[0]), _BEFORE_LOAD)
        self._note(
            loss_rms_db=stdev(to_db(ratio) / 2 for ratio in shorts),
            # Only the part that lies along T_x's own reflection is seen.
            reflection_rms=math.sqrt(2) * stdev(math.sqrt(ratio / shorts[0]) for ratio in loads),
        )

    async def _light(self, connection: str, *, arm: bool) -> None:
        await self._set_ups.connect(connection)
        await self._station.interlock.set_rf(self._dial_dbm())
        await self._station.bench.auxiliary_switch.set(arm)

    def _dial_dbm(self) -> float:
        """One level for a connection, so that its readings can be compared."""
        interlock = self._station.interlock
        level_dbm = interlock.tuning_dbm(interlock.working_dbm)
        return self._dials_dbm.setdefault(interlock.connected == ALIGNMENT, level_dbm)

    async def _axis(self, name: str, places: list[float]) -> None:
        async def read() -> Floats:
            series = await self._station.meters.series(1)
            return np.log(np.abs([*series.ratios, *series.p4_w]) + 1e-30)

        entry = dict(self._station.file.axes())[name]
        found = await mechanics.measure(self._station.bench.axes[name], entry, places, read)
        self._note(axes=self.found.axes | {name: found})

    async def _repeatability_db(
        self, switch: Switch, read: Callable[[], Awaitable[float]]
    ) -> float:
        """Two readings after each closing tell the switch's scatter from the detector's."""
        first, again = [], []
        for _ in range(_OPERATIONS):
            await switch.set(False)
            await switch.set(True)
            first.append(to_db(await read()))
            again.append(to_db(await read()) - first[-1])
        return math.sqrt(max(stdev(first) ** 2 - stdev(again) ** 2 / 2, 0.0))

    def _depth(self, tuner: str, reflection: float) -> float:
        law = self.laws.get(tuner) or self._station.tuning.law(tuner, self._hz)
        return law.depth_mm(susceptance_of(reflection))

    def _round_a_turn(self, start_mm: float) -> list[float]:
        return [start_mm + n * self._turn_mm / (_PLACES + 1) for n in range(1, _PLACES + 1)]

    def _note(self, **figures: Any) -> None:
        self.found = self.found.model_copy(update=figures)
