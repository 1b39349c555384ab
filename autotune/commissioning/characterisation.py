"""Measuring each tuner's reflection against its probe's depth, on the bench itself.

One tuner is measured at a time, with every other probe withdrawn. No mount is connected.
"""

import math
from collections.abc import Awaitable, Callable, Collection
from functools import partial
from statistics import fmean, geometric_mean

import numpy as np

from autotune.bench.power import phase_per_mm, to_db
from autotune.commissioning import circles
from autotune.commissioning.depth_table import Table, next_depth, rising_table
from autotune.control.errors import Rejected
from autotune.control.fitting import Floats
from autotune.control.positioner import Setting
from autotune.interlock.errors import WrongConnection
from autotune.method import alignment, flattening
from autotune.method.station import ALIGNMENT, Station
from autotune.night.supervision import Supervisor
from autotune.record import events

_CONNECTIONS = {
    "T_z": (ALIGNMENT,),
    "T_u": (ALIGNMENT,),
    "T_v": ("sliding_short",),
    "T_y": ("sliding_short",),
    # T_x and a short reflect everything whatever the depth, so the short gives only the scale.
    "T_x": ("sliding_short", "matched_load"),
}
_WORST_LOAD = 0.15
_LOAD_READINGS = 4
"""A small reflection is the square root of a power that is close to the noise."""
_LARGE = 0.4
_DISAGREEMENT = 0.1
_FIRST_DOWN_DB = 5.0
"""With no detector 4, a level that is 4 dB high passes unseen until a short has been swept."""

Read = Callable[[], Awaitable[Floats]]


def ending_on(connection: str, names: Collection[str]) -> list[str]:
    """The tuners whose measurement ends with that connection made."""
    return [name for name, used in _CONNECTIONS.items() if name in names and used[-1] == connection]


def connections(names: Collection[str]) -> int:
    return len({connection for name in names for connection in _CONNECTIONS[name]})


class Characterisation:
    def __init__(self, station: Station, supervisor: Supervisor, frequency_hz: float) -> None:
        self._station, self._supervisor, self._frequency_hz = station, supervisor, frequency_hz
        self._slider = station.slider(frequency_hz)

    async def measure(self, name: str) -> Table:
        """Raises `Rejected` rather than return a table that it doubts."""
        found = await (self._before_load(name) if name == "T_x" else self._before_short(name))
        return rising_table(found)

    async def _before_short(self, name: str) -> dict[float, float]:
        (connection,) = _CONNECTIONS[name]
        await self.connect(connection)
        interlock = self._station.interlock
        await interlock.set_rf(interlock.tuning_dbm(interlock.working_dbm))

        async def read() -> Floats:
            sweep = await self._slider.sweep()
            if connection == ALIGNMENT and sweep.detector_4_w is not None:
                return sweep.detector_4_w
            return sweep.detector_3_w

        found, powers = await self._sound(name, read, circles.by_ripple)
        # The scale rests on the transmission, and so on a source that has kept its level.
        moved_db = to_db((await self._turn(name, min(found), read)).mean() / powers[0].mean())
        if abs(moved_db) > self._station.file.supervision.level_limit_db:
            raise Rejected(f"the level moved by {moved_db:+.2f} dB meanwhile")
        for (depth, one), other in zip(found.items(), circles.by_transmission(powers), strict=True):
            if max(one, other) > _LARGE and abs(one - other) > _DISAGREEMENT:
                raise Rejected(
                    f"at {depth:g} mm the ripple shows a reflection of {one:.2f} and the "
                    f"transmission one of {other:.2f}: does the carriage move?"
                )
        return found

    async def _before_load(self, name: str) -> dict[float, float]:
        station = self._station
        await self.connect("sliding_short")
        short = geometric_mean(self._slider.last.ratios) / station.file.sliding_short.reflection**2

        async def read() -> Floats:
            return np.array([fmean((await station.meters.series(_LOAD_READINGS)).ratios) / short])

        async def connect_load() -> None:
            await self._set_up("matched_load")
            if (seen := math.sqrt(abs((await read())[0]))) > _WORST_LOAD:
                raise WrongConnection(f"what is connected reflects {seen:.2f}, so it is no load")

        await self._supervisor.insist(connect_load, None, self._frequency_hz)
        found, _ = await self._sound(name, read, circles.by_reflection)
        return found

    async def connect(self, connection: str) -> None:
        await self._supervisor.insist(partial(self._set_up, connection), None, self._frequency_hz)

    async def _set_up(self, connection: str) -> None:
        """Make the connection with every probe withdrawn, recognise it, and leave the RF on."""
        station, slider, interlock = self._station, self._slider, self._station.interlock
        lowest: dict[str, Setting] = {
            name: (each.grid.axes[0].limits[0], each.grid.axes[1].limits[0])
            for name, each in station.tuning.positioners.items()
        }
        await station.set_up(connection, self._frequency_hz, lowest, slider.go_to_start())
        if connection == ALIGNMENT:
            arm_gain_db = station.budget.auxiliary - lowest["auxiliary"][0]
            await alignment.recognise(station, arm_gain_db)
        if connection == "sliding_short" and station.file.detector_4 is None:
            await interlock.set_rf(interlock.working_dbm - _FIRST_DOWN_DB)
            interlock.note_short(geometric_mean((await slider.sweep()).detector_3_w))
        await interlock.set_rf(interlock.working_dbm)
        if connection == "sliding_short":
            flattening.recognise_short(station, await slider.sweep())
            await flattening.prove_short_moves(station, slider, self._frequency_hz)

    async def _sound(
        self, name: str, read: Read, gauge: Callable[[Floats], Floats]
    ) -> tuple[dict[float, float], Floats]:
        """The reflection at each depth that was tried, in order, and the readings behind them."""
        grid = self._station.tuning.positioners[name].grid
        readings: dict[float, Floats] = {}
        found: dict[float, float] = {}
        while (wanted := next_depth(grid.axes[1], found)) is not None:
            _, depth = grid.snap((0.0, wanted))
            readings[depth] = await self._turn(name, depth, read)
            depths = sorted(readings)
            powers = np.array([readings[each] for each in depths])
            found = dict(zip(depths, gauge(powers).tolist(), strict=True))
            shown = f"about {found[depth]:.2f} at {depth:g} mm"
            self._station.stream.emit(events.Trial(loop=name, number=len(found), shown=shown))
        return found, powers

    async def _turn(self, name: str, depth_mm: float, read: Read) -> Floats:
        """Read all the way round one turn, in the middle of the carriage's travel."""
        positioner = self._station.tuning.positioners[name]
        middle_mm = sum(positioner.grid.axes[0].limits) / 2
        step_mm = math.tau / phase_per_mm(self._station.file.guide, self._frequency_hz)
        step_mm /= circles.POSITIONS
        rows = []
        for n in range(circles.POSITIONS):
            await positioner.move_to((middle_mm + (n - circles.POSITIONS // 2) * step_mm, depth_mm))
            rows.append(await read())
        return np.array(rows)
