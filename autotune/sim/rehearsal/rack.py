"""An emulator for each instrument of a bench file, wired as that file says."""

import functools
from collections.abc import Callable, Collection

import numpy as np

from autotune.bench.schema import BenchFile, SwitchEntry
from autotune.inputs.errors import BadInput
from autotune.sim.emulators.analyser import XSeries
from autotune.sim.emulators.base import Emulator
from autotune.sim.emulators.keithley import Keithley2400, Keithley2450
from autotune.sim.emulators.lock_ins import Sr830, Sr860
from autotune.sim.emulators.network_analyser import PORTS, RohdeSchwarzVna
from autotune.sim.emulators.newport import Esp301
from autotune.sim.emulators.power_meters import N1914A, Nrp
from autotune.sim.emulators.rack import across_barretter, focus_on
from autotune.sim.emulators.sources import E8257D, Smb100A
from autotune.sim.emulators.switches import CHANNELS, Keysight11713
from autotune.sim.emulators.thermometer import LakeShore336
from autotune.sim.emulators.voltmeters import Keysight34401A, Keysight34465A, Terminals
from autotune.sim.emulators.zaber import Zaber
from autotune.sim.physics.commercial import FOCUS_BAND_HZ
from autotune.sim.physics.motor import Motor
from autotune.sim.physics.selector import PREFIX
from autotune.sim.physics.world import Reading, World

Outlet = tuple[str, int]
"""An instrument's name, and a channel."""

_ESP_AXES = 3


def outlet(entry: SwitchEntry) -> Outlet:
    return entry.instrument, entry.channel


def switch_names(file: BenchFile) -> dict[Outlet, str]:
    """What the physics calls each switch."""
    names = {outlet(entry): name for name, entry in file.switches if entry}
    for channel, entry in (file.changer.switches() if file.changer else {}).items():
        names[outlet(entry)] = f"{PREFIX}{channel}"
    names |= {outlet(resistor): f"bridge:{resistor.ohm:g}" for resistor in file.bias.resistors}
    # A relay that a mount shares with its adapted self goes by the bare mount's name.
    for name, mount in sorted(file.mounts.items(), key=lambda it: it[1].behind_adaptor is not None):
        if mount.bias_switch:
            names.setdefault(outlet(mount.bias_switch), f"bias:{name}")
    return names


class _Slot:
    """One instrument's place in the bench. An input that the file does not use sees nothing."""

    def __init__(self, world: World, file: BenchFile, name: str) -> None:
        self.world, self._file, self._name = world, file, name
        self.serial = f"SIM{list(file.instruments).index(name) + 1:05d}"

    def motors(self) -> list[list[Motor]]:
        """By device and axis. The gaps hold motors that drive nothing."""
        used = {
            (entry.device, entry.axis): self.world.motors[name]
            for name, entry in self._file.axes()
            if entry.instrument == self._name
        }
        spare = functools.partial(
            Motor, self.world.profile.short, np.random.default_rng(0), self.world.advance
        )
        axes = [
            max((a for d, a in used if d == device), default=1)
            for device in range(1, max(used, default=(1, 1))[0] + 1)
        ]
        return [
            [used.get((device, axis)) or spare() for axis in range(1, count + 1)]
            for device, count in enumerate(axes, 1)
        ]

    def esp_motors(self) -> list[Motor]:
        (motors,) = self.motors()
        self._must_have("axis", [len(motors)], range(1, _ESP_AXES + 1))
        return motors

    def focus(self) -> Emulator:
        """The file does not say which model it is, so its band is taken to suit the bench."""
        world, entries = self.world, self._file.tuners.items()
        ends = (*FOCUS_BAND_HZ, *world.profile.line.band_hz)
        for tuner in (name for name, entry in entries if entry.instrument == self._name):
            return focus_on(world, tuner, self.serial, (min(ends), max(ends)))
        raise BadInput(f"{self._name} is the instrument of no tuner, so it cannot be rehearsed")

    def wiring(self) -> dict[int, str]:
        names = switch_names(self._file).items()
        wiring = {channel: name for (owner, channel), name in names if owner == self._name}
        self._must_have("channel", wiring, CHANNELS)
        return wiring

    def sensors(self, channels: int) -> list[str | None]:
        used = {
            entry.channel if entry.bridge_ohm is None else 1: name
            for name in self.world.power_sensors
            if (entry := getattr(self._file, name)) and entry.instrument == self._name
        }
        self._must_have("channel", used, range(1, channels + 1))
        return [used.get(channel + 1) for channel in range(channels)]

    def null_detector(self) -> str:
        for name in self.world.null_sensors:
            if getattr(self._file, name).instrument == self._name:
                return name
        return "null_detector_3"

    def receivers(self) -> dict[int, str]:
        used = {getattr(self._file, name).receiver: name for name in self._own_detectors()}
        self._must_have("port", used, PORTS)
        return used

    def audio_detector(self) -> str | None:
        return next(iter(self._own_detectors()), None)

    def _own_detectors(self) -> list[str]:
        entries = {name: getattr(self._file, name) for name in self.world.power_sensors}
        return [name for name, entry in entries.items() if entry and entry.instrument == self._name]

    def terminals(self) -> Terminals:
        if self._file.bias.instrument == self._name:
            return functools.partial(across_barretter, self.world)
        if name := self.sensors(1)[0]:
            return functools.partial(self.world.read_bridge, name)
        return lambda seconds: Reading(self.world.now() + seconds, lambda: 0.0)

    def bias_terminals(self) -> str | None:
        bias = self._file.bias
        return (bias.terminals or "front") if bias.instrument == self._name else None

    def room_input(self) -> str:
        return self._file.thermometer.channel if self._file.thermometer else "A"

    def _must_have(self, what: str, used: Collection[int], there: Collection[int]) -> None:
        for number in (number for number in used if number not in there):
            model = self._file.instruments[self._name].model
            raise BadInput(f"{self._name}: the model {model!r} has no {what} {number}")


MODELS: dict[str, Callable[[_Slot], Emulator]] = {
    "zaber": lambda s: Zaber(s.motors()),
    "esp301": lambda s: Esp301(s.esp_motors(), s.serial, s.world.now),
    "focus": _Slot.focus,
    "e8257d": lambda s: E8257D(s.world, s.serial),
    "smb100a": lambda s: Smb100A(s.world, s.serial),
    "k2450": lambda s: Keithley2450(s.world, s.serial, s.bias_terminals()),
    "k2400": lambda s: Keithley2400(s.world, s.serial, s.bias_terminals()),
    "11713": lambda s: Keysight11713(s.world, s.serial, s.wiring()),
    "n1914a": lambda s: N1914A(s.world, s.serial, s.sensors(2)),
    "nrp": lambda s: Nrp(s.world, s.serial, s.sensors(1)[0] or "detector_3"),
    "x-series": lambda s: XSeries(s.world, s.serial, s.null_detector()),
    "zna": lambda s: RohdeSchwarzVna(s.world, s.serial, "zna", s.receivers()),
    "znb": lambda s: RohdeSchwarzVna(s.world, s.serial, "znb", s.receivers()),
    "sr830": lambda s: Sr830(s.world, s.serial, s.audio_detector()),
    "sr860": lambda s: Sr860(s.world, s.serial, s.audio_detector()),
    "34401a": lambda s: Keysight34401A(s.world, s.terminals()),
    "34465a": lambda s: Keysight34465A(s.world, s.serial, s.terminals()),
    "lakeshore336": lambda s: LakeShore336(s.world, s.serial, s.room_input()),
}


def emulators(world: World, file: BenchFile, real: Collection[str]) -> dict[str, Emulator]:
    return {
        name: MODELS[entry.model](_Slot(world, file, name))
        for name, entry in file.instruments.items()
        if name not in real
    }
