"""What the engine needs of a device: one small protocol a role.

`prepare` configures a device from whatever state it is in, a reboot included. It never moves
anything or switches an output on. The calls that make a device safe (`rf_off`, `off`, `stop`)
work without it. Every call has a deadline, and raises a `DeviceError` rather than return a
number that it doubts.

A device that is read may have `notices_reboot = True`, if each reading confirms the settings that
it rests on. A spoilt reply then costs only that reading.
"""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable


@dataclass(frozen=True)
class AxisSpec:
    """An axis in the unit of what it drives: mm, dB or degrees. Home is at zero."""

    device: int
    number: int
    step: float
    minimum: float
    maximum: float
    speed: float
    settle_s: float
    take_up: float
    """How far a move downwards overshoots, so that every move ends going up."""


@dataclass(frozen=True)
class TunerSpec:
    """What a commercial tuner says of itself. A probe counts up from withdrawn."""

    carriage: AxisSpec
    probe: AxisSpec
    band_hz: tuple[float, float]
    high_probe: AxisSpec | None = None
    crossover_hz: float | None = None
    """From here up, `high_probe` is used in place of `probe`."""


class Axis(Protocol):
    """It may also have `async is_homed() -> bool`. Without that, `jog` homes it each time.

    With `async move_directly(position)`, which takes up no backlash, `characterise` measures all of
    its backlash and not only what is left. With `async position_now() -> float`, which answers
    during a move too, the sliding short is read while it moves.
    """

    async def prepare(self) -> None:
        """Set the controller's own soft limits, and forget the position."""

    async def inspect(self) -> list[str]:
        """What the controller reports that is at odds with the spec. Changes nothing.

        One that speaks of limits, travel, range or steps, and not of speed, keeps a run from
        starting.
        """

    async def home(self) -> None: ...

    async def move_to(self, position: float) -> None:
        """Go to the nearest step, backlash taken up. Being there already costs nothing."""

    async def stop(self) -> None:
        """Stop, and return once the controller says that the axis is at rest."""


@runtime_checkable
class Source(Protocol):
    async def prepare(self, ceiling_dbm: float) -> None:
        """Leave the RF off and unmodulated, with the instrument's own power limit set."""

    async def set_frequency(self, frequency_hz: float) -> None: ...

    async def set_level(self, level_dbm: float) -> None: ...

    async def rf_on(self) -> None: ...

    async def rf_off(self) -> None:
        """Return only once the instrument confirms that its output is off."""

    async def is_on(self) -> bool: ...


@runtime_checkable
class Modulating(Protocol):
    """Optional, for a `Source`. Audio detection needs it."""

    async def modulate(self, frequency_hz: float) -> None:
        """Chop the RF with a square wave until the next `prepare`. The level is its on half's.

        The square wave is at the reference output from now on, even while the RF is off.
        """


class Detector(Protocol):
    """Detectors that are read at the same time integrate over the same interval."""

    async def prepare(self) -> None: ...

    async def set_frequency(self, frequency_hz: float) -> None: ...

    async def read_w(self) -> float:
        """A power that was measured wholly after the call. Noise can make it negative."""


class PowerDetector(Detector, Protocol):
    async def zero(self) -> None:
        """Take what is read now as no power. The caller has turned the RF off."""


@runtime_checkable
class CoherentDetector(PowerDetector, Protocol):
    """Optional. A null is found in fewer settings with one."""

    async def read_wave(self) -> complex:
        """Like `read_w`, in √W, with the phase by which it leads its reference receiver's wave."""


@dataclass(frozen=True)
class DcReading:
    """Across and through the barretter and its leads."""

    volts: float
    amps: float


@dataclass(frozen=True)
class DcAccuracy:
    """A data sheet's limits on a `DcReading`: shares of the reading, and volts or amps."""

    volts_gain: float
    volts_offset: float
    amps_gain: float
    amps_offset: float


@runtime_checkable
class BiasSupply(Protocol):
    """Sources voltage, which a barretter answers with less DC power as RF heats it.

    A driver may also have `reversible = True`, if `set_volts` takes negative values, and a plain
    method `accuracy() -> DcAccuracy` for the ranges that `prepare` selected.
    """

    async def prepare(self, max_volts: float, max_amps: float) -> None:
        """Leave the output off, four-wire, with the instrument's own limits set."""

    async def set_volts(self, volts: float) -> None:
        """Set the level, switching the output on if it is off."""

    async def read(self) -> DcReading: ...

    async def off(self) -> None:
        """Go to zero, and return only once the instrument confirms that its output is off."""


@runtime_checkable
class BiasBridge(Protocol):
    """Holds the barretter at one of its reference resistors by itself.

    One that can close several at once may also have `async balance_in_parallel(resistances_ohm)`,
    with which an element is identified before it takes any power.
    """

    async def prepare(self) -> None: ...

    async def balance_at(self, resistance_ohm: float) -> None: ...

    async def read(self) -> DcReading:
        """Raises `Compliance` at the rail, where an open barretter drives it."""

    async def off(self) -> None: ...


class Switch(Protocol):
    async def set(self, closed: bool) -> None:
        """Drive the switch and wait for it to settle. Only the drive can be read back."""


@runtime_checkable
class Voltmeter(Protocol):
    async def prepare(self) -> None: ...

    async def read_volts(self, reading_s: float) -> float:
        """A DC voltage, averaged for about `reading_s`, wholly after the call."""


class Thermometer(Protocol):
    async def read_celsius(self) -> float: ...
