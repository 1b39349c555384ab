"""The bench file, format 2: everything that the engine knows before it measures.

A `limit` is the half-width of an interval that holds the true value. Format 1 differs only in
that it may leave `[barretter]` out.
"""

import contextlib
import datetime
import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from autotune.bench import lines
from autotune.bench.characterised import Characterised
from autotune.devices import AxisSpec

FORMAT = 2
MOST_MODULATED = 0.03
"""Of the bias. Section 5 asks for about 1 %, because the element follows the envelope."""

Topology = Literal["figure6", "figure4", "reduced"]
Detection = Literal["power", "heterodyne", "audio"]
Terminator = Literal["LF", "CR", "CRLF", "LFCR"]
TunerName = Literal["T_v", "T_u", "T_z", "T_x", "T_y"]

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Limit = Annotated[float, Field(ge=0, le=0.1)]
Ohms = Annotated[float, Field(gt=0, le=1e6)]
Rows = tuple[tuple[float, float], ...]
"""Depth in mm and the magnitude of the reflection, both rising."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Traceable(Section):
    serial: str = ""
    certificate: str = ""
    due: datetime.date | None = None


class InstrumentEntry(Traceable):
    model: str
    address: str
    timeout_s: Positive = 2.0
    accept_model: str | None = None
    """A sister model that takes the same commands, as its identity spells it."""
    baud_rate: Annotated[int, Field(gt=0)] | None = None
    data_bits: Literal[7, 8] | None = None
    parity: Literal["none", "even", "odd"] | None = None
    stop_bits: Literal[1, 2] | None = None
    flow_control: Literal["none", "rts-cts", "xon-xoff", "dtr-dsr"] | None = None
    read_termination: Terminator | None = None
    write_termination: Terminator | None = None

    @property
    def port_settings(self) -> dict[str, Any]:
        """The fields of the driver's `Dialect` that this entry overrides."""
        given = self.model_dump(exclude_none=True)
        settings: dict[str, Any] = {
            k: given[k] for k in ("baud_rate", "data_bits", "parity", "stop_bits") if k in given
        }
        for key in given.keys() & {"read_termination", "write_termination"}:
            settings[key] = given[key].replace("CR", "\r").replace("LF", "\n")
        for kind in ("rts-cts", "xon-xoff", "dtr-dsr") if self.flow_control else ():
            settings[kind.replace("-", "_")] = kind == self.flow_control
        return settings


class AxisEntry(Section):
    instrument: str
    device: Annotated[int, Field(ge=1, le=99)] = 1
    axis: Annotated[int, Field(ge=1, le=9)]
    step: Positive
    limits: tuple[float, float]
    speed: Positive
    settle_s: NotNegative = 0.2
    take_up: NotNegative = 0.0

    @property
    def spec(self) -> AxisSpec:
        low, high = self.limits
        return AxisSpec(
            self.device, self.axis, self.step, low, high, self.speed, self.settle_s, self.take_up
        )


class SwitchEntry(Section):
    instrument: str
    channel: Annotated[int, Field(ge=1)]
    settle_s: NotNegative = 0.05


class Guide(Section):
    """The line, be it rectangular guide or coaxial."""

    name: Annotated[str, AfterValidator(lines.line_name)] | None = None
    """It gives the keys that are left out."""
    width_mm: Positive | None = 22.86
    """None for coaxial line."""
    band_ghz: tuple[Positive, Positive] = (8.2, 12.4)
    loss_db_per_m: NotNegative = 0.11
    """In coaxial line this is at 1 GHz, and it grows as the root of the frequency."""

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("name"), str):
            with contextlib.suppress(ValueError):  # The key's own check says so.
                return lines.SIZES[lines.line_name(data["name"])]._asdict() | data
        return data

    @property
    def is_coaxial(self) -> bool:
        return self.width_mm is None


class Couplers(Section):
    p_db: Positive = 10.0
    q_db: Positive = 10.0
    r_db: Positive = 10.0
    s_db: Positive = 10.0
    null_db: Positive = 20.0
    loss_db: NotNegative = 0.22
    """Dissipated in each coupler, beyond what it couples away."""


class SourceEntry(Section):
    instrument: str
    max_dbm: float
    """The instrument's own power limit is set to this."""
    feed_loss_db: float = 0.0
    """From the source's connector to the first tuner; negative with an amplifier."""
    modulation_hz: Annotated[float, Field(ge=100, le=100e3)] | None = None
    """Of the square wave, for lock-ins. Every level is then that of its on half."""
    harmonics_db: Annotated[float, Field(ge=-120, le=-40)] = -55.0
    """What reaches a lock-in's detector, over the mount's power. No null is sought below it."""


class Sensor(Section):
    instrument: str
    receiver: Annotated[int, Field(ge=1, le=24)] | None = None
    """Given when the instrument is a network analyser: the test port that the wave goes into."""
    pad_db: Annotated[float, Field(ge=0, le=60)] = 0.0
    """In front of that port. Powers and ratings are those before it."""
    volts_per_w: Annotated[float, Field(ge=1e-3, le=1e9)] | None = None
    """Given when the instrument is a lock-in: of the square-law detector and its amplifier."""


class DetectorEntry(Sensor):
    channel: Annotated[int, Field(ge=1, le=4)] = 1
    bridge_ohm: Positive | None = None
    """Given when the instrument is a voltmeter that reads a self-balancing bridge."""
    reading_s: Positive = 0.3
    zero_s: Positive = 10.0
    noise_w: NotNegative = 60e-9
    noise_db: Annotated[float, Field(ge=0, le=1)] = 0.0
    """The part of a reading's noise that is in proportion to it."""
    crosstalk_db: Annotated[float, Field(ge=-200, le=-40)] = -90.0
    """Into a receiver from the others."""
    linearity_limit: Limit = 0.001
    zero_limit_w: NotNegative = 10e-9
    rating_mw: Positive = 25.0
    """Diode and thermocouple sensors stand 100 mW, and a thermistor bridge has 30 mW to give."""


class NullDetectorEntry(Sensor):
    reading_s: Positive = 0.1
    rating_mw: Positive = 1000.0


class BridgeResistor(SwitchEntry):
    ohm: Positive


class BiasEntry(Section):
    instrument: str
    resistors: tuple[BridgeResistor, ...] = ()
    """Given when the instrument is a voltmeter that reads a self-balancing bridge."""
    rail_volts: Positive = 5.0
    terminals: Literal["front", "rear"] | None = None
    """Those of a source-meter that the barretter is wired to."""
    reading_s: Positive = 0.04
    resistance_limit: Limit = 0.0001
    """Left out, a source-meter's comes from its data sheet instead."""


class Switches(Section):
    auxiliary: SwitchEntry
    null: SwitchEntry | None = None
    analyser: SwitchEntry | None = None
    """Given when one analyser is both null detectors. Closed, it looks at X."""


class Law(Section):
    """Susceptance = scale·(exp(depth/decay) − 1)."""

    scale: Positive
    decay_mm: Positive
    at_ghz: Positive | None = None
    """Given for a probe that is a capacitance, whose scale is in proportion to the frequency."""


class TunerTable(Section):
    ghz: Positive
    rows: Rows


class TunerEntry(Section):
    instrument: str | None = None
    """Given for a tuner that tells its own axes, band and crossover when it is connected."""
    carriage: AxisEntry
    probe: AxisEntry
    high_probe: AxisEntry | None = None
    crossover_ghz: Positive | None = None
    """From here up, `high_probe` is used in place of `probe`."""
    band_ghz: tuple[Positive, Positive] | None = None
    loss_db: Annotated[float, Field(ge=0, le=10)] = 0.0
    """One way, with the probes withdrawn."""
    law: Law | None = None
    table: Rows | None = None
    tables: tuple[TunerTable, ...] | None = None
    file: str | None = None
    """A Maury file. `read_bench` puts its `tables` in its place, and its name in `read_from`."""
    read_from: str | None = None
    file_step_mm: Positive | None = None
    """One count of the probe in that file, if it is not one step of the probe's axis."""

    @model_validator(mode="before")
    @classmethod
    def _until_connected(cls, data: Any) -> Any:
        """Enough to name the axes and to stop them. `Bench.connect` puts the real ones in."""
        if not (isinstance(data, dict) and "instrument" in data):
            return data
        axes = ("carriage", "probe", "high_probe")
        if given := [key for key in (*axes, "crossover_ghz", "band_ghz", "file") if key in data]:
            raise ValueError(f"has an instrument, which tells its own. Remove {', '.join(given)}.")
        unknown = {"instrument": str(data["instrument"]), "step": 0.01, "limits": (0, 1e3)}
        return data | {key: unknown | {"axis": n, "speed": 5} for n, key in enumerate(axes, 1)}

    def probe_key(self, frequency_hz: float) -> Literal["probe", "high_probe"]:
        high = self.high_probe and frequency_hz >= 1e9 * (self.crossover_ghz or math.inf) - 1
        return "high_probe" if high else "probe"


class Connected(Traceable):
    """Something that is connected to the test port."""

    port: float | None = None
    """Where the changer's axis goes for it, or its number among the changer's `channels`."""
    port_loss_db: NotNegative = 0.0


class ShortEntry(Connected):
    reflection: Annotated[float, Field(gt=0.9, le=1)]
    reflection_limit: Limit


class SlidingShortEntry(ShortEntry):
    axis: AxisEntry
    offset_mm: NotNegative = 0.0
    """The length of guide from the flange to the short when its axis is at zero."""
    offset_limit_mm: NotNegative = 0.0
    stop_to_read: bool = False
    """For a short whose contact is noisy while it moves."""


class LoadEntry(Connected):
    reflection_limit: Limit = 0.005


class MountEntry(Connected):
    leads_ohm: NotNegative = 0.0
    leads_limit_ohm: NotNegative = 0.0
    bias_switch: SwitchEntry | None = None
    band_ghz: tuple[Positive, Positive] | None = None
    behind_adaptor: str | None = None
    """The name of the mount that this one is, with an adaptor in front of it."""
    by_hand: bool = False
    """Whether the operator fits it to its changer port."""


class ChangerEntry(Section):
    """A motor's `axis`, or switches on the `channels` of an `instrument`."""

    axis: AxisEntry | None = None
    instrument: str | None = None
    channels: dict[int, tuple[Annotated[int, Field(ge=1)], ...]] | None = None
    """For each port, those that are closed. The others are then open."""
    settle_s: NotNegative = 0.5
    isolation_db: Annotated[float, Field(ge=40)] = 80.0
    alignment_port: float | None = None
    port_loss_limit_db: NotNegative = 0.001
    port_reflection_limit: Limit = 0.018
    """Nothing on the bench can tell it from the mount's own. Switches are sold at 35 dB."""

    def switches(self) -> dict[int, SwitchEntry]:
        """By channel. A motorised changer has none."""
        used = sorted({channel for closed in (self.channels or {}).values() for channel in closed})
        return {
            n: SwitchEntry(instrument=self.instrument or "", channel=n, settle_s=self.settle_s)
            for n in used
        }


class Connections(Section):
    loss_rms_db: NotNegative = 0.004
    """Flanges as they are sold. Left out, it gives way to what a run measures."""
    reflection_rms: Limit = 0.003
    """An ordinary flange repeats to 50 dB."""
    connector_vswr: Annotated[float, Field(ge=1, le=1.5)] | None = None
    """The most that the connector of a mount or a standard has."""


class NullGoal(Section):
    """Beyond −30 dB, what the circle leaves is no longer of the second order."""

    aim_db: Annotated[float, Field(ge=-120, le=-30)] | None = None
    accept_db: Annotated[float, Field(ge=-120, le=-30)] | None = None


class RippleGoal(Section):
    aim: Annotated[float, Field(gt=0, le=0.1)] | None = None
    accept: Annotated[float, Field(gt=0, le=0.1)] | None = None


class Loops(Section):
    T_v: NullGoal = NullGoal()
    T_u: RippleGoal = RippleGoal()
    T_z: RippleGoal = RippleGoal()
    T_x: NullGoal = NullGoal()
    T_y: RippleGoal = RippleGoal()
    auxiliary: NullGoal = NullGoal()


class Barretter(Section):
    """R = cold_ohm + factor·(P/mW)^exponent, for RF plus DC power."""

    cold_ohm: Positive = 115.0
    factor: Annotated[float, Field(ge=0.001)] = 7.3
    exponent: Annotated[float, Field(ge=0.1, le=10)] = 0.9
    rating_ohm: tuple[Ohms, Ohms] = (140.0, 260.0)
    rf_mw: Positive = 10.0
    ceiling_mw: Positive = 30.0
    rf_resistance_limit: Limit = 0.003
    time_constant_s: Annotated[float, Field(ge=1e-6, le=0.1)] | None = None
    """Only for audio detection. Left out, the element may follow any share of the envelope."""

    def power_mw(self, resistance_ohm: float) -> float:
        rise = max(resistance_ohm - self.cold_ohm, 0.0)
        return float((rise / self.factor) ** (1 / self.exponent))

    def resistance_ohm(self, power_mw: float) -> float:
        return float(self.cold_ohm + self.factor * max(power_mw, 0.0) ** self.exponent)


class ThermometerEntry(Section):
    instrument: str
    channel: Literal["A", "B", "C", "D"] = "A"


class Supervision(Section):
    room_celsius: tuple[float, float] = (22.0, 24.0)
    budget_limit_db: Positive = 1.0
    """How far the measured RF level may lie from the power budget."""
    level_limit_db: Positive = 0.2
    """How far it may move in the course of one measurement."""
    settling_s: NotNegative = 120.0
    suspension_s: Positive = 3600.0
    reconnect_s: Positive = 300.0
    zero_every_s: Positive = 3600.0
    attempts: Annotated[int, Field(ge=1, le=20)] = 6


class BenchFile(Section):
    format: Literal[1, 2]
    name: str = "bench"
    laboratory: str = ""
    simulated: bool = False
    topology: Topology = "figure6"
    visa_backend: str = "@py"
    guide: Guide = Guide()
    couplers: Couplers = Couplers()
    instruments: dict[str, InstrumentEntry]
    source: SourceEntry
    detector_3: DetectorEntry
    detector_4: DetectorEntry | None = None
    null_detector_3: NullDetectorEntry | None = None
    """A receiver or a lock-in needs none, nor its coupler and switch."""
    null_detector_x: NullDetectorEntry | None = None
    bias: BiasEntry
    switches: Switches
    tuners: dict[TunerName, TunerEntry]
    attenuator: AxisEntry
    phase_shifter: AxisEntry
    changer: ChangerEntry | None = None
    connections: Connections = Connections()
    sliding_short: SlidingShortEntry
    reference_short: ShortEntry
    quarter_wave_short: ShortEntry | None = None
    matched_load: LoadEntry
    mounts: dict[str, MountEntry]
    barretter: Barretter = Barretter()
    thermometer: ThermometerEntry | None = None
    supervision: Supervision = Supervision()
    loops: Loops = Loops()
    characterised: Characterised | None = None

    def axes(self) -> Iterator[tuple[str, AxisEntry]]:
        """Every axis, by the name that the engine and the simulator know it by."""
        for name, tuner in self.tuners.items():
            yield f"{name}.carriage", tuner.carriage
            yield f"{name}.probe", tuner.probe
            if tuner.high_probe:
                yield f"{name}.high_probe", tuner.high_probe
        yield "sliding_short", self.sliding_short.axis
        yield "attenuator", self.attenuator
        yield "phase_shifter", self.phase_shifter
        if self.changer and self.changer.axis:
            yield "changer", self.changer.axis

    @property
    def has_alignment(self) -> bool:
        """Whether there are T_z, T_u and T_v to align. A bench may have T_x and T_y alone."""
        return "T_v" in self.tuners

    @property
    def reads_in_motion(self) -> bool:
        """A receiver reads a turning wave low, and a lock-in reads only the end of its time."""
        return self.detection == "power" and not self.sliding_short.stop_to_read

    @property
    def detection(self) -> Detection:
        """Which of section 5's three ways the bench uses."""
        if self.detector_3.receiver:
            return "heterodyne"
        return "audio" if self.detector_3.volts_per_w else "power"

    def element(self, mount: str) -> str:
        """Names the barretter, which a mount shares with itself behind an adaptor."""
        return self.mounts[mount].behind_adaptor or mount

    def bias_switch(self, mount: str) -> SwitchEntry | None:
        """Behind an adaptor, a mount keeps its own leads and their relay."""
        entry = self.mounts[mount]
        return entry.bias_switch or (
            None if entry.by_hand else self.mounts[self.element(mount)].bias_switch
        )

    def warnings(self) -> list[str]:
        """What a run can go ahead with, but its owner should know."""
        if "barretter" in self.model_fields_set:
            return []
        law = self.barretter
        return [
            f"the bench file has no [barretter] table, so the element is assumed to stand "
            f"{law.rf_mw:g} mW of RF and {law.ceiling_mw:g} mW in all. Add its own figures"
        ]

    def has_twin(self, mount: str) -> bool:
        """Whether another entry is the same mount, with or without an adaptor."""
        behind = [entry.behind_adaptor for entry in self.mounts.values()]
        return mount in behind or self.mounts[mount].behind_adaptor is not None

    def standards(self) -> dict[str, Connected]:
        """The shorts and the load. No mount may take their names, or the name `alignment`."""
        found = {
            "sliding_short": self.sliding_short,
            "reference_short": self.reference_short,
            "quarter_wave_short": self.quarter_wave_short,
            "matched_load": self.matched_load,
        }
        return {name: entry for name, entry in found.items() if entry}
