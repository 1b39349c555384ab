"""Making the simulated RF follow real motors and real switches."""

import functools
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any

from autotune.bench.schema import AxisEntry, BenchFile, SwitchEntry
from autotune.devices import Axis, Reporting, Switch
from autotune.sim.emulators.rack import IN_THE_RF_PATH
from autotune.sim.physics.selector import PREFIX
from autotune.sim.physics.world import World
from autotune.sim.rehearsal.rack import outlet, switch_names


class Following:
    """Stands between the engine and the devices of the real instruments."""

    def __init__(self, world: Callable[[], World], file: BenchFile, real: Collection[str]) -> None:
        self._world, self._real = world, real
        self._switches = switch_names(file)
        self.axes = {_place(entry): name for name, entry in file.axes() if entry.instrument in real}

    def axis(self, entry: AxisEntry, axis: Axis) -> Axis:
        if _place(entry) not in self.axes:
            return axis
        place = self._world().motors[self.axes[_place(entry)]].place
        if isinstance(axis, Reporting):
            axis.report_to(place)
            return axis
        return _TakenAtItsWord(axis, entry, place)

    def switch(self, entry: SwitchEntry, switch: Switch) -> Switch:
        if entry.instrument not in self._real:
            return switch
        name = self._switches[outlet(entry)]
        follow = functools.partial(self._world().set_switch, name)
        return _Followed(
            switch, follow, may_close=name in IN_THE_RF_PATH or name.startswith(PREFIX)
        )


def _place(entry: AxisEntry) -> tuple[str, int, int]:
    """The rest of a tuner's entry changes once it has told its own figures."""
    return entry.instrument, entry.device, entry.axis


@dataclass(frozen=True)
class _Followed:
    real: Switch
    follow: Callable[[bool], None]
    may_close: bool
    """A relay that would put real bias on a real element is only ever told to open."""

    async def set(self, closed: bool) -> None:
        await self.real.set(closed and self.may_close)
        self.follow(closed)


class _TakenAtItsWord:
    """An axis that reports no positions is where it was sent, once its move has succeeded."""

    def __init__(self, real: Axis, entry: AxisEntry, place: Callable[[float, float], None]) -> None:
        self._real, self._entry, self._place = real, entry, place
        self.prepare, self.inspect, self.stop = real.prepare, real.inspect, real.stop

    def __getattr__(self, name: str) -> Any:
        return getattr(self._real, name)

    def __str__(self) -> str:
        return str(self._real)

    async def home(self) -> None:
        await self._real.home()
        self._place(0.0, 0.0)

    async def move_to(self, position: float) -> None:
        await self._real.move_to(position)
        entry = self._entry
        position = round(position / entry.step) * entry.step
        self._place(position, entry.take_up)
