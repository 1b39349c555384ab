"""From a bench file and its links to devices that the engine can use."""

from collections.abc import Callable, Mapping
from typing import TypeVar, cast

from autotune import devices
from autotune.bench import drivers
from autotune.bench.schema import BenchFile, DetectorEntry, SwitchEntry

T = TypeVar("T")


class Bench:
    """Making one does no I/O."""

    def __init__(self, file: BenchFile, links: Mapping[str, devices.Link]) -> None:
        self.file = file
        self.links = links
        self.instruments = {
            name: drivers.driver(entry.model)(links[name])
            for name, entry in file.instruments.items()
        }
        self.roles: dict[str, list[str]] = {name: [] for name in self.instruments}
        """What each instrument is used for, for messages."""

        self.source: devices.Source = self._as("source", file.source.instrument, devices.Source)
        self.axes: dict[str, devices.Axis] = {
            name: self._as(name, entry.instrument, devices.MotionController).axis(entry.spec)
            for name, entry in file.axes()
        }
        self.power_detectors = {
            name: self._power_detector(name, entry)
            for name, entry in (("detector_3", file.detector_3), ("detector_4", file.detector_4))
            if entry
        }
        self.null_detectors: dict[str, devices.Detector] = {
            name: self._as(name, entry.instrument, devices.Analyser).null_detector(entry.reading_s)
            for name, entry in (
                ("null_detector_3", file.null_detector_3),
                ("null_detector_x", file.null_detector_x),
            )
        }
        self.auxiliary_switch = self._switch("switches.auxiliary", file.switches.auxiliary)
        self.null_switch = self._switch("switches.null", file.switches.null)
        self.bias_switches = {
            entry: self._switch("bias_switch", entry)
            for mount in file.mounts.values()
            if (entry := mount.bias_switch)
        }
        self.bias = self._bias()
        self.thermometer: devices.Thermometer | None = None
        if room := file.thermometer:
            monitor = self._as("thermometer", room.instrument, devices.TemperatureMonitor)
            self.thermometer = monitor.thermometer(room.channel)

    def describe(self, instrument: str) -> str:
        roles = ", ".join(dict.fromkeys(self.roles[instrument]))
        return f"{instrument} ({roles}) at {self.links[instrument].address}"

    def _as(self, role: str, instrument: str, capability: Callable[..., T]) -> T:
        """The bench file's checks have made sure that the driver has the capability."""
        self.roles[instrument].append(role.removesuffix(".carriage").removesuffix(".probe"))
        return cast(T, self.instruments[instrument])

    def _switch(self, role: str, entry: SwitchEntry) -> devices.Switch:
        driver = self._as(role, entry.instrument, devices.SwitchDriver)
        return driver.switch(entry.channel, entry.settle_s)

    def _power_detector(self, role: str, entry: DetectorEntry) -> devices.PowerDetector:
        if entry.bridge_ohm is None:
            meter = self._as(role, entry.instrument, devices.PowerMeter)
            return meter.power_detector(entry.channel, entry.reading_s, entry.zero_s)
        voltmeter = self._as(role, entry.instrument, devices.Voltmeter)
        bridge: devices.PowerDetector = drivers.bridge("detector")(
            voltmeter, entry.bridge_ohm, entry.reading_s, entry.zero_s
        )
        return bridge

    def _bias(self) -> devices.BiasSupply | devices.BiasBridge:
        entry = self.file.bias
        if not entry.resistors:
            return self._as("bias", entry.instrument, devices.BiasSupply)
        bridge: devices.BiasBridge = drivers.bridge("bias")(
            self._as("bias", entry.instrument, devices.Voltmeter),
            {resistor.ohm: self._switch("bias", resistor) for resistor in entry.resistors},
            entry.rail_volts,
            entry.reading_s,
        )
        return bridge
