"""The sizes of everything that is imperfect or takes time on the simulated bench."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from autotune.bench.schema import Detection
from autotune.sim.physics.measured import Measured
from autotune.sim.physics.nominal import Element, Levels, Line, Probe
from autotune.sim.physics.selector import Switched

COUPLER_LOSS_DB = 0.22
"""About what it takes to keep a coupler with `standard`'s imperfections passive."""
COAXIAL_COUPLER_LOSS_DB = 0.29
"""The same, with a directivity of 20 to 30 dB."""

PARTS = (
    "auxiliary-switch",
    "arm-power",
    "arm-cable",
    "arm-3-leakage",
    "analyser-leakage",
    "connections",
    "changer-ports",
    "tuners",
    "tuner-motors",
    "short-wander",
    "source",
    "sensors",
    "source-meter",
    "barretter",
)
"""Parts as they are sold. `workshop` has them all, and each can be had alone."""

ALL_PARTS = (*PARTS, "reactive-element")
"""With the one that is outside `workshop`, because nothing on the bench can see it."""


@dataclass(frozen=True)
class Drive:
    """One kind of motor, in the unit of what it drives."""

    travel: float
    step: float
    speed: float
    backlash: float = 0.0
    repeatability: float = 0.0
    take_up: float = 0.0
    """What the bench file is told to allow for backlash."""
    settle_s: float = 0.2
    low: float = 0.0
    """It goes from here, which is home or below, up to `travel`."""


@dataclass(frozen=True)
class Profile:
    """The defaults are `standard`. A `limit` is the half-width of a uniform draw."""

    line: Line = field(default_factory=Line)
    law: Probe = field(default_factory=Probe)
    element: Element = field(default_factory=Element)
    levels: Levels | None = None
    """None for those of the topology, with these couplers."""
    couplings_db: tuple[float, ...] = (10.0, 10.0, 10.0, 10.0, 20.0)
    """P, Q, R, S, and the null detector's."""
    coupler_loss_db: float = COUPLER_LOSS_DB
    directivity_db: tuple[float, float] = (30.0, 40.0)
    connector_vswr: tuple[float, float] = (1.0, 1.0)
    """The least and the most, at each joint between two parts and at all that is connected."""
    feed_loss_db: float = 0.0
    bridge_ohm: float = 200.0
    rail_volts: float = 5.0
    room_celsius: float = 23.0

    carriage: Drive = Drive(40.0, 0.001, 5.0, 0.020, 0.0002, take_up=0.12)
    probe: Drive = Drive(7.0, 0.00025, 1.0, 0.005, 0.0001, take_up=0.03)
    high_probe: Drive | None = None
    crossover_hz: float = math.inf
    low_probe_factor: float = 1.0
    """With two probes, what the one for low frequencies does over what the law says."""
    tables: tuple[Probe, ...] = ()
    """In place of `law`, each with its rows and frequency. A probe follows its own nearest."""
    measured: Measured | None = None
    """In place of all these, and of the slide-screw's physics."""
    tuner_loss_db: float = 0.0
    short: Drive = Drive(50.0, 0.001, 5.0, 0.020)
    attenuator: Drive = Drive(40.0, 0.0005, 5.0)
    phase_shifter: Drive = Drive(400.0, 0.005, 50.0)
    changer: Drive = Drive(100.0, 0.01, 1e4, settle_s=3.0)
    switched: Switched | None = None
    """For a changer of switches, in place of that motor."""

    message_s: float = 0.005
    switch_s: float = 0.05
    power_reading_s: float = 0.3
    zero_s: float = 10.0
    null_reading_s: float = 0.1
    bias_reading_s: float = 0.04

    tuner_loss: float = 0.004
    depth_power: float | None = None
    """When given, susceptance follows this power of the depth, and the bench file is not told."""
    law_error: float = 1.0
    """A further factor on every tuner's susceptance, of which the bench file is not told."""

    sliding_reflection: float = 0.998
    sliding_limit: float = 0.0005
    sliding_offset_mm: float = 5.0
    sliding_offset_limit_mm: float = 5.0
    reference_reflection: float = 0.9995
    reference_limit: float = 0.0003
    load_limit: float = 0.005
    port_loss_db: float = 0.01
    port_limit_db: float = 0.001
    connection_rms_db: float = 0.0005
    connection_reflection: float = 10 ** (-70 / 20)

    max_dbm: float = 24.0
    level_limit_db: float = 0.3
    source_drift_db_h: float = 0.01
    source_noise_db: float = 0.001
    harmonics: float = 10 ** (-55 / 10)

    detector_noise_w: float = 60e-9
    detector_noise: float = 5e-5
    zero_drift_w_h: float = 10e-9
    linearity_limit: float = 0.001
    voltmeter_noise: float = 1e-6
    bridge_drift_w_h: float = 1e-6
    null_floor: float = 1e-11
    null_noise_db: float = 0.01

    detection: Detection = "power"
    pad_db: float = 10.0
    receiver_noise_db: float = 0.001
    receiver_floor_w: float = 0.0
    crosstalk_db: float = -110.0
    volts_per_w: float = 2000.0
    """A barretter as a detector, behind its amplifier."""
    audio_noise_w: float = 2e-12
    """In a bandwidth of 1 Hz."""

    leads_ohm: float = 0.1
    leads_limit_ohm: float = 0.02
    resistance_limit: float = 1e-4
    bias_noise: float = 5e-6
    room_swing_k: float = 0.3

    parts: frozenset[str] = frozenset()
    ports: Mapping[str, tuple[float | None, float]] = field(default_factory=dict)
    """Each connection's position on the changer and its stated loss, where these are not drawn."""
    particular: Mapping[str, "Profile"] = field(default_factory=dict)
    """For a tuner, a power detector or a fixed short whose sizes are its own."""

    def of(self, name: str) -> "Profile":
        return self.particular.get(name, self)


def with_parts(p: Profile, names: Iterable[str]) -> Profile:
    """Sizes that a seed draws are beside the physics of each part."""
    parts = p.parts.union(names)
    particular = {name: with_parts(own, parts) for name, own in p.particular.items()}
    p = replace(p, parts=parts, particular=particular)
    if "source" in p.parts:
        p = replace(p, source_drift_db_h=max(p.source_drift_db_h, 0.05))
    if "sensors" in p.parts:
        p = replace(p, detector_noise_w=max(p.detector_noise_w, 157e-9))
    return p


def _ideal(p: Profile) -> Profile:
    return replace(
        p,
        sliding_reflection=1.0,
        sliding_limit=0.0,
        sliding_offset_mm=0.0,
        sliding_offset_limit_mm=0.0,
        reference_reflection=1.0,
        reference_limit=0.0,
        port_loss_db=0.0,
        port_limit_db=0.0,
        connection_rms_db=0.0,
        connection_reflection=0.0,
        source_drift_db_h=0.0,
        source_noise_db=0.0,
        harmonics=0.0,
        detector_noise_w=0.0,
        detector_noise=0.0,
        zero_drift_w_h=0.0,
        linearity_limit=0.0,
        voltmeter_noise=0.0,
        bridge_drift_w_h=0.0,
        null_noise_db=0.0,
        leads_ohm=0.0,
        leads_limit_ohm=0.0,
        resistance_limit=0.0,
        bias_noise=0.0,
        room_swing_k=0.0,
    )


def _rough(p: Profile) -> Profile:
    return replace(
        p,
        carriage=replace(p.carriage, step=0.009, repeatability=5 * p.carriage.repeatability),
        probe=replace(p.probe, step=0.0015, repeatability=5 * p.probe.repeatability),
        sliding_reflection=0.99,
        connection_rms_db=5 * p.connection_rms_db,
        connection_reflection=5 * p.connection_reflection,
        source_drift_db_h=5 * p.source_drift_db_h,
        source_noise_db=5 * p.source_noise_db,
        detector_noise_w=5 * p.detector_noise_w,
        detector_noise=5 * p.detector_noise,
        zero_drift_w_h=5 * p.zero_drift_w_h,
        voltmeter_noise=5 * p.voltmeter_noise,
        bridge_drift_w_h=5 * p.bridge_drift_w_h,
        null_noise_db=5 * p.null_noise_db,
        bias_noise=5 * p.bias_noise,
        room_swing_k=5 * p.room_swing_k,
    )


def _quick(p: Profile) -> Profile:
    def fast(drive: Drive) -> Drive:
        return replace(drive, speed=40 * drive.speed, settle_s=drive.settle_s / 40)

    return replace(
        p,
        carriage=fast(p.carriage),
        probe=fast(p.probe),
        short=fast(p.short),
        attenuator=fast(p.attenuator),
        phase_shifter=fast(p.phase_shifter),
        changer=fast(p.changer),
        message_s=0.0,
        switch_s=0.002,
        power_reading_s=0.02,
        zero_s=0.2,
        null_reading_s=0.005,
        bias_reading_s=0.004,
    )


PROFILES = {
    "standard": Profile(),
    "ideal": _ideal(Profile()),
    "rough": _rough(Profile()),
    "quick": _quick(Profile()),
    "workshop": with_parts(Profile(), PARTS),
}
