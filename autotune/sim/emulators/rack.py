"""The chosen instruments, wired to the simulated world."""

import functools
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_type_hints

from autotune.inputs.errors import BadInput
from autotune.sim.emulators import detectors
from autotune.sim.emulators.analyser import XSeries
from autotune.sim.emulators.base import Emulator
from autotune.sim.emulators.focus import FocusCcmt
from autotune.sim.emulators.keithley import Keithley2400, Keithley2450
from autotune.sim.emulators.newport import Esp301
from autotune.sim.emulators.power_meters import N1914A, Nrp
from autotune.sim.emulators.sources import E8257D, Smb100A
from autotune.sim.emulators.switches import CHANNELS, Keysight11713
from autotune.sim.emulators.thermometer import LakeShore336
from autotune.sim.emulators.voltmeters import Keysight34401A, Keysight34465A, Terminals
from autotune.sim.emulators.zaber import Zaber
from autotune.sim.physics.commercial import FOCUS_BAND_HZ
from autotune.sim.physics.selector import PREFIX
from autotune.sim.physics.world import Reading, World

Table = dict[str, Any]
"""Part of a bench file."""

FOCUS_STEP_MM = {"focus": 0.0254, "focus-12.7": 0.0127}
"""Of the carriage. Each is a firmware of its own."""
IN_THE_RF_PATH = ("auxiliary", "null", "analyser")
"""The keys of a bench file's `[switches]`, which are also the physics' names for them."""

_BRIDGE_RESISTORS_OHM = (140.0, 153.85, 200.0, 260.0)
_AXES_PER_CONTROLLER = {"zaber": 4, "esp301": 3}


@dataclass(frozen=True)
class Models:
    motion: Literal["zaber", "esp301", "focus", "focus-12.7"] = "zaber"
    source: Literal["e8257d", "smb100a"] = "e8257d"
    detector: Literal[
        "n1914a", "nrp", "bridge-34401a", "bridge-34465a", "zna", "znb", "sr830", "sr860"
    ] = "n1914a"
    bias: Literal["k2450", "k2400", "bridge"] = "k2450"
    changer: Literal["motor", "switches"] = "motor"
    analyser: Literal["separate", "shared"] = "separate"

    def __post_init__(self) -> None:
        for role, kind in get_type_hints(Models).items():
            if (model := getattr(self, role)) not in get_args(kind):
                known = ", ".join(get_args(kind))
                raise BadInput(f"there is no simulated {role} {model!r}: choose from {known}")


class Rack:
    """Each emulator is made beside the entry that leads to it, so the two cannot disagree."""

    def __init__(self, world: World, models: Models) -> None:
        self._world, self._profile = world, world.profile
        self.instruments: dict[str, tuple[str, Emulator]] = {}
        """The model and the emulator, by name."""
        source = {"e8257d": E8257D, "smb100a": Smb100A}[models.source]
        self.instruments["source"] = models.source, source(world, self._serial())
        self.tuners = self._wire_focus() if models.motion in FOCUS_STEP_MM else {}
        """Those that have a controller of their own. The other axes are then Zaber's."""
        self.axes = self._wire_axes("zaber" if self.tuners else models.motion)
        self._shared = models.analyser == "shared" and len(world.null_sensors) > 1
        self.switches = self._wire_switches(models.bias == "bridge")
        self.detectors = self._wire_power_detectors(models.detector) | self._wire_null_detectors()
        self.bias = self._wire_bias(models.bias)
        self.instruments["thermometer"] = "lakeshore336", LakeShore336(world, self._serial())
        self.changer = self._wire_changer()

    def _serial(self) -> str:
        return f"SIM{len(self.instruments) + 1:05d}"

    def _wire_focus(self) -> dict[str, Table]:
        entries: dict[str, Table] = {}
        for tuner in self._world.circuit.tuners:
            name = f"tuner_{tuner[-1]}"
            self.instruments[name] = "focus", focus_on(self._world, tuner, self._serial())
            entries[tuner] = {"instrument": name}
        return entries

    def _wire_axes(self, model: str) -> dict[str, Table]:
        """One chain of Zaber controllers, or as many ESPs as it takes."""
        names = [name for name in self._world.motors if name.split(".")[0] not in self.tuners]
        size = _AXES_PER_CONTROLLER[model]
        groups = [names[first : first + size] for first in range(0, len(names), size)]
        motors = [[self._world.motors[name] for name in group] for group in groups]
        places: list[Table] = []
        if model == "zaber":
            self.instruments["motion"] = model, Zaber(motors)
            places = [{"instrument": "motion", "device": n + 1} for n in range(len(groups))]
        else:
            for n, group in enumerate(motors, 1):
                controller = Esp301(group, self._serial(), self._world.now)
                self.instruments[f"motion_{n}"] = model, controller
                places.append({"instrument": f"motion_{n}"})
        return {
            name: place | {"axis": number} | self._drive(name)
            for place, group in zip(places, groups, strict=True)
            for number, name in enumerate(group, 1)
        }

    def _drive(self, name: str) -> Table:
        drive = self._world.motors[name].drive
        return {
            "step": drive.step,
            "limits": [0.0, drive.travel],
            "speed": drive.speed,
            "settle_s": drive.settle_s,
            "take_up": drive.take_up,
        }

    def _wire_switches(self, bridge: bool) -> dict[str, Table]:
        names = [
            "auxiliary",
            *["null"] * (self._profile.detection == "power"),
            *["analyser"] * self._shared,
        ]
        if bridge:
            names += [f"bridge:{ohm:g}" for ohm in _BRIDGE_RESISTORS_OHM]
        relays = self._world.harness.relays
        names += relays.values()
        if len(names) > len(CHANNELS):
            raise BadInput(f"the simulated switch driver has no room for {len(relays)} mounts")
        wiring = dict(zip(CHANNELS, names, strict=False))
        self.instruments["switches"] = "11713", Keysight11713(self._world, self._serial(), wiring)
        return {
            name: {"instrument": "switches", "channel": channel, "settle_s": self._profile.switch_s}
            for channel, name in wiring.items()
        }

    def _wire_changer(self) -> Table:
        if (selector := self._world.selector) is None:
            return {"axis": self.axes["changer"]} if "changer" in self.axes else {}
        wiring = {int(name.removeprefix(PREFIX)): name for name in selector.switches}
        self.instruments["changer"] = "11713", Keysight11713(self._world, self._serial(), wiring)
        return {
            "instrument": "changer",
            "settle_s": selector.built.throw_s,
            "isolation_db": selector.built.isolation_db,
            "channels": {str(port): list(each) for port, each in selector.closed_for.items()},
        }

    def _wire_power_detectors(self, model: str) -> dict[str, Table]:
        world, profile = self._world, self._profile
        if model in detectors.DETECTIONS:
            return detectors.wire(world, model, self.instruments, self._serial)
        names = ["detector_3"] if world.topology == "reduced" else ["detector_3", "detector_4"]
        places: dict[str, Table] = {}
        for channel, name in enumerate(names, 1):
            if model == "n1914a":
                places[name] = {"instrument": "power_meter", "channel": channel}
            elif model == "nrp":
                self.instruments[name] = model, Nrp(world, self._serial(), name)
                places[name] = {"instrument": name}
            else:
                terminals = functools.partial(world.read_bridge, name)
                self._add_voltmeter(name, model.removeprefix("bridge-"), terminals)
                places[name] = {"instrument": name, "bridge_ohm": profile.bridge_ohm}
        if model == "n1914a":
            self.instruments["power_meter"] = model, N1914A(world, self._serial(), names)
        figures = {
            "reading_s": profile.power_reading_s,
            "zero_s": profile.zero_s,
            "noise_w": profile.detector_noise_w,
            "linearity_limit": profile.linearity_limit,
            "zero_limit_w": profile.zero_drift_w_h,
        }
        return {name: place | figures for name, place in places.items()}

    def _wire_null_detectors(self) -> dict[str, Table]:
        used = {n: "null_detector_3" if self._shared else n for n in self._world.null_sensors}
        for name in dict.fromkeys(used.values()):
            self.instruments[name] = "x-series", XSeries(self._world, self._serial(), name)
        return {
            name: {"instrument": instrument, "reading_s": self._profile.null_reading_s}
            for name, instrument in used.items()
        }

    def _wire_bias(self, model: str) -> Table:
        entry: Table = {
            "instrument": "bias",
            "reading_s": self._profile.bias_reading_s,
            "resistance_limit": self._profile.resistance_limit,
        }
        if model != "bridge":
            meter = {"k2450": Keithley2450, "k2400": Keithley2400}[model]
            self.instruments["bias"] = model, meter(self._world, self._serial())
            if "source-meter" in self._world.sold:
                del entry["resistance_limit"]
            return entry
        self._add_voltmeter("bias", "34465a", functools.partial(across_barretter, self._world))
        resistors = [
            {"ohm": ohm} | self.switches[f"bridge:{ohm:g}"] for ohm in _BRIDGE_RESISTORS_OHM
        ]
        return entry | {"rail_volts": self._profile.rail_volts, "resistors": resistors}

    def _add_voltmeter(self, name: str, model: str, terminals: Terminals) -> None:
        if model == "34401a":
            self.instruments[name] = model, Keysight34401A(self._world, terminals)
        else:
            self.instruments[name] = model, Keysight34465A(self._world, self._serial(), terminals)


def focus_on(
    world: World, tuner: str, serial: str, band_hz: tuple[float, float] = FOCUS_BAND_HZ
) -> FocusCcmt:
    motors = [motor for name, motor in world.motors.items() if name.startswith(f"{tuner}.")]
    return FocusCcmt(motors, serial, band_hz, world.profile.of(tuner).crossover_hz)


def across_barretter(world: World, seconds: float) -> Reading[float]:
    reading = world.read_dc(seconds)
    return Reading(reading.ends_at, lambda: reading.value().volts)
