"""The instruments, and the roles that they fill."""

from typing import Annotated, Any, Literal

from pydantic import Field

from autotune.bench.schema.base import Limit, NotNegative, Positive, Section, Terminator, Traceable
from autotune.devices import AxisSpec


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


class ThermometerEntry(Section):
    instrument: str
    channel: Literal["A", "B", "C", "D"] = "A"
