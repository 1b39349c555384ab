"""From a bench file and its links to devices that the engine can use."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Protocol, TypeVar, cast

from autotune import devices
from autotune.bench import drivers, routing, tuners
from autotune.bench.naming import named
from autotune.bench.rereading import Rereader
from autotune.bench.schema import (
    AxisEntry,
    BenchFile,
    DetectorEntry,
    NullDetectorEntry,
    SwitchEntry,
)
from autotune.links.traffic import Traffic

T = TypeVar("T")


class Follower(Protocol):
    """A simulator that follows real motors and switches. Each call returns the device to use."""

    def axis(self, entry: AxisEntry, axis: devices.Axis) -> devices.Axis: ...

    def switch(self, entry: SwitchEntry, switch: devices.Switch) -> devices.Switch: ...


class _NoSwitch:
    async def set(self, closed: bool) -> None:
        """Where detector 3 is its own null detector, there is nothing to switch in."""


class Bench:
    """Making one does no I/O. Whatever one of its devices raises names that device's role."""

    def __init__(
        self, file: BenchFile, links: Mapping[str, devices.Link], follower: Follower | None = None
    ) -> None:
        self._follower = follower
        self.file = file
        self._tuners: dict[str, devices.Tuner] = {}
        self.links = links
        self.traffic = Traffic()
        self.rereader = Rereader()
        self.instruments = {name: self._driver(name) for name in file.instruments}
        self.roles: dict[str, list[str]] = {name: [] for name in self.instruments}
        """What each instrument is used for, for messages."""
        self.network_analysers: dict[str, devices.NetworkAnalyser] = {}
        """By instrument. Each has a source of its own, which has to be kept off."""
        self.switches: list[tuple[str, SwitchEntry, devices.Switch]] = []
        """Every one, with its role."""

        source = self._as("source", file.source.instrument, devices.Source)
        self.source: devices.Source = self._named(source, "source", file.source.instrument)
        self.axes = {name: self._axis(name, entry) for name, entry in file.axes()}
        self.power_detectors = {
            name: self._named(self._power_detector(name, entry), name, entry.instrument)
            for name, entry in (("detector_3", file.detector_3), ("detector_4", file.detector_4))
            if entry
        }
        self.null_detectors = {
            name: self._null_detector(name, entry)
            for name, entry in (
                ("null_detector_3", file.null_detector_3),
                ("null_detector_x", file.null_detector_x),
            )
            if entry
        }
        if file.switches.analyser:
            shared = routing.SharedAnalyser(
                self._switch("switches.analyser", file.switches.analyser)
            )
            self.null_detectors = {
                name: shared.side(detector, closed=name == "null_detector_x")
                for name, detector in self.null_detectors.items()
            }
        self.changer = self._changer()
        self.auxiliary_switch = self._switch("switches.auxiliary", file.switches.auxiliary)
        self.null_switch: devices.Switch = _NoSwitch()
        if file.switches.null:
            self.null_switch = self._switch("switches.null", file.switches.null)
        self.bias_switches = {
            entry: self._switch(f"{name}.bias_switch", entry)
            for name, mount in file.mounts.items()
            if (entry := mount.bias_switch)
        }
        self.bias = self._named(self._bias(), "bias", file.bias.instrument)
        self.thermometer: devices.Thermometer | None = None
        if room := file.thermometer:
            monitor = self._as("thermometer", room.instrument, devices.TemperatureMonitor)
            self.thermometer = self._named(
                monitor.thermometer(room.channel), "thermometer", room.instrument
            )

    async def connect(self, instrument: str) -> str:
        """Returns its identity. The first time, a tuner's own figures go into `file` and `axes`."""
        identity = await self.instruments[instrument].connect()
        for name, entry in self.file.tuners.items():
            if entry.instrument == instrument and name not in self._tuners:
                tuner = self._named(self._as(name, instrument, devices.Tuner), name, instrument)
                told = self.file.tuners | {name: tuners.as_told(entry, tuner.describe())}
                self.file, self._tuners[name] = self.file.model_copy(update={"tuners": told}), tuner
                self.axes = {
                    role: self._axis(role, e) if e.instrument == instrument else self.axes[role]
                    for role, e in self.file.axes()
                }
        return identity

    async def confirm_tuners(self) -> None:
        """A tuner with a controller of its own may have homed itself, after a power cut."""
        for tuner in self._tuners.values():
            await tuner.confirm()

    def describe(self, instrument: str) -> str:
        roles = ", ".join(dict.fromkeys(self.roles[instrument]))
        return f"{instrument} ({roles}) at {self.links[instrument].address}"

    def exchanges_behind(self, error: BaseException) -> tuple[str, ...]:
        """The last lines to and from the instruments that `error` is about, if any."""
        cause: BaseException | None = error
        while cause:
            if isinstance(cause, devices.DeviceError) and cause.exchanges:
                return cause.exchanges
            cause = cause.__cause__
        # It may sum up several failures in words.
        mentioned = [name for name, link in self.links.items() if link.address in str(error)]
        return self.traffic.last_exchanges(mentioned)

    def _driver(self, name: str) -> devices.Instrument:
        entry = self.file.instruments[name]
        driver = drivers.driver(entry.model)(self.traffic.watch(name, self.links[name]))
        if entry.accept_model and isinstance(driver, devices.HasSisters):
            driver.accept_model(entry.accept_model)
        return driver

    def _named(self, device: T, role: str, instrument: str) -> T:
        return named(device, role, partial(self.traffic.last_exchanges, [instrument]))

    def _as(self, role: str, instrument: str, capability: Callable[..., T]) -> T:
        """The bench file's checks have made sure that the driver has the capability."""
        self.roles[instrument].append(re.sub(r"\.(carriage|probe|high_probe)$", "", role))
        return cast(T, self.instruments[instrument])

    def _switch(self, role: str, entry: SwitchEntry) -> devices.Switch:
        driver = self._as(role, entry.instrument, devices.SwitchDriver)
        switch = driver.switch(entry.channel, entry.settle_s)
        if self._follower:
            switch = self._follower.switch(entry, switch)
        switch = self._named(switch, role, entry.instrument)
        self.switches.append((role, entry, switch))
        return switch

    def _axis(self, role: str, entry: AxisEntry) -> devices.Axis:
        controller = self._as(role, entry.instrument, devices.MotionController)
        axis = controller.axis(entry.spec)
        if self._follower:
            axis = self._follower.axis(entry, axis)
        return self._named(axis, role, entry.instrument)

    def _changer(self) -> routing.Changer | None:
        entry = self.file.changer
        if entry and entry.channels:
            switches = {n: self._switch("changer", each) for n, each in entry.switches().items()}
            return routing.SwitchChanger(switches, entry.channels)
        return routing.MotorChanger(self.axes["changer"]) if entry else None

    def _null_detector(self, role: str, entry: NullDetectorEntry) -> devices.Detector:
        if sensitive := self._receiver_or_lock_in(role, entry, entry.reading_s):
            return self._named(sensitive, role, entry.instrument)
        analyser = self._as(role, entry.instrument, devices.Analyser)
        return self._named(analyser.null_detector(entry.reading_s), role, entry.instrument)

    def _power_detector(self, role: str, entry: DetectorEntry) -> devices.PowerDetector:
        if sensitive := self._receiver_or_lock_in(role, entry, entry.zero_s):
            return sensitive
        if entry.bridge_ohm is None:
            meter = self._as(role, entry.instrument, devices.PowerMeter)
            return meter.power_detector(entry.channel, entry.reading_s, entry.zero_s)
        voltmeter = self._as(role, entry.instrument, devices.Voltmeter)
        bridge: devices.PowerDetector = drivers.bridge("detector")(
            voltmeter, entry.bridge_ohm, entry.reading_s, entry.zero_s
        )
        return bridge

    def _receiver_or_lock_in(
        self, role: str, entry: DetectorEntry | NullDetectorEntry, zero_s: float
    ) -> devices.PowerDetector | None:
        name, monitor = entry.instrument, self.file.detector_4
        if entry.receiver and monitor and monitor.receiver:
            analyser = self._as(role, name, devices.NetworkAnalyser)
            self.network_analysers[name] = self._named(analyser, name, name)
            return analyser.receiver(
                entry.receiver, monitor.receiver, entry.reading_s, entry.pad_db
            )
        if entry.volts_per_w:
            lock_in = self._as(role, name, devices.LockIn)
            return lock_in.audio_detector(entry.volts_per_w, entry.reading_s, zero_s)
        return None

    def _bias(self) -> devices.BiasSupply | devices.BiasBridge:
        entry = self.file.bias
        if not entry.resistors:
            supply = self._as("bias", entry.instrument, devices.BiasSupply)
            if entry.terminals and isinstance(supply, devices.HasTerminals):
                supply.use_terminals(entry.terminals)
            return supply
        bridge: devices.BiasBridge = drivers.bridge("bias")(
            self._as("bias", entry.instrument, devices.Voltmeter),
            {resistor.ohm: self._switch("bias", resistor) for resistor in entry.resistors},
            entry.rail_volts,
            entry.reading_s,
        )
        return bridge
