"""A simulated bench with its drivers connected, built from the rig's own bench file."""

import tomllib
from collections.abc import Callable
from typing import Any

import anyio
import numpy as np

from actuators.bridge import BridgeBias
from autotune.bench import drivers
from autotune.bench.schema import BenchFile
from autotune.devices import Axis, PowerDetector, Source
from autotune.sim import rig
from autotune.sim.emulators.base import Emulator
from autotune.sim.emulators.detectors import DETECTIONS
from autotune.sim.physics.detection import detecting
from autotune.sim.physics.mounts import Barretter, Mount, random_two_port
from autotune.sim.physics.profiles import PROFILES
from autotune.sim.physics.world import World
from autotune.sim.port import Port
from sensors.bridge import BridgeDetector

FREQUENCY_HZ = 9.4e9
MESSAGE_S = PROFILES["standard"].message_s


def make_world(
    profile: str = "standard",
    topology: Any = "figure6",
    mounts: int = 1,
    clock: Callable[[], float] = anyio.current_time,
    detector: str = "n1914a",
    **options: bool,
) -> World:
    rng, sizes = np.random.default_rng(0), PROFILES[profile]
    sizes = detecting(sizes, DETECTIONS.get(detector, "power"), topology)
    fitted = {
        f"M{n + 1}": Mount(random_two_port(rng, (0.9, 0.99), (0.0, 0.2)), Barretter(rng, sizes))
        for n in range(mounts)
    }
    return World(1, sizes, topology, fitted, clock, **options)


async def withdraw_probes(world: World) -> None:
    """The probes start anywhere, and may let almost no power through."""
    for name in world.circuit.tuners:
        world.motors[f"{name}.probe"].home()
    probe = world.profile.probe
    await anyio.sleep(probe.settle_s + probe.travel / probe.speed)


class Tap:
    """Stands in front of an emulator, and keeps every line that it is sent."""

    def __init__(self, emulator: Emulator) -> None:
        self.inner = emulator
        self.terminator, self.serial = emulator.terminator, emulator.serial
        self.reboot = emulator.reboot
        self.heard: list[str] = []

    async def handle(self, line: str) -> list[str]:
        self.heard.append(line)
        return await self.inner.handle(line)


class Lab:
    """It has no changer, so that a test can connect what it likes."""

    def __init__(self, profile: str = "standard", **models: Any) -> None:
        chosen = rig.Models(**models)
        self.world = make_world(profile, detector=chosen.detector, has_changer=False)
        self.file = BenchFile.model_validate(tomllib.loads(rig.bench_file(self.world, chosen)))
        self.taps = {name: Tap(e) for name, e in rig.emulators(self.world, chosen).items()}
        self.ports = {name: Port(tap, MESSAGE_S) for name, tap in self.taps.items()}
        self._drivers: dict[str, Any] = {}

    async def driver(self, name: str) -> Any:
        if name not in self._drivers:
            made = drivers.driver(self.file.instruments[name].model)(self.ports[name].link())
            await made.connect()
            self._drivers[name] = made
        return self._drivers[name]

    async def tell(self, name: str, line: str) -> list[str]:
        """Send a line behind the driver's back, as another program would."""
        return await self.taps[name].inner.handle(line)

    def shine(self, level_dbm: float = 20.0, onto: str = "reference_short") -> None:
        self.world.connect(onto)
        self.world.set_source(FREQUENCY_HZ, level_dbm, True)

    async def truth_w(self, detector: str) -> float:
        """What the physics gives, with no instrument in between."""
        null = detector.startswith("null")
        reading = (self.world.read_null if null else self.world.read_power)(detector, 0.3)
        await anyio.sleep(0.31)
        return reading.value()

    async def axis(self, name: str) -> Axis:
        entry = dict(self.file.axes())[name]
        axis = (await self.driver(entry.instrument)).axis(entry.spec)
        await axis.prepare()
        return axis

    async def source(self) -> Source:
        source = await self.driver("source")
        await source.prepare(20.0)
        await source.set_frequency(FREQUENCY_HZ)
        await source.set_level(10.0)
        return source

    async def power_detector(self, name: str) -> PowerDetector:
        entry = getattr(self.file, name)
        meter = await self.driver(entry.instrument)
        if entry.bridge_ohm:
            detector = BridgeDetector(meter, entry.bridge_ohm, entry.reading_s, entry.zero_s)
        elif entry.receiver:
            reference = self.file.detector_4.receiver
            detector = meter.receiver(entry.receiver, reference, entry.reading_s, entry.pad_db)
        elif entry.volts_per_w:
            self.world.set_modulation(self.file.source.modulation_hz)
            detector = meter.audio_detector(entry.volts_per_w, entry.reading_s, 1.0)
        else:
            detector = meter.power_detector(entry.channel, entry.reading_s, entry.zero_s)
        await detector.prepare()
        await detector.set_frequency(FREQUENCY_HZ)
        return detector

    async def bridge(self) -> BridgeBias:
        entry, switches = self.file.bias, await self.driver("switches")
        resistors = {r.ohm: switches.switch(r.channel, r.settle_s) for r in entry.resistors}
        return BridgeBias(await self.driver("bias"), resistors, entry.rail_volts, entry.reading_s)
