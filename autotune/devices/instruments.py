"""What a driver is: a class that is made from a `Link`, and that fills one or more roles.

A driver with one output (`Source`, `BiasSupply`, `Voltmeter`) is that role itself. One with
several hands them out. Drivers are found by model name in the entry-point group
`autotune.drivers`.
"""

from collections.abc import Callable
from typing import Protocol, runtime_checkable

from autotune.devices.roles import (
    Axis,
    AxisSpec,
    CoherentDetector,
    Detector,
    PowerDetector,
    Switch,
    Thermometer,
    TunerSpec,
)


@runtime_checkable
class Instrument(Protocol):
    async def connect(self) -> str:
        """Open the link, check the model, and return an identity with the serial number.

        Changes no output and moves nothing.
        """


@runtime_checkable
class Pingable(Protocol):
    """Optional. Without it, `autotune check` makes a harmless call of one of the roles."""

    async def ping(self) -> None:
        """Make one exchange of the ordinary kind, which changes no setting."""


@runtime_checkable
class HasSisters(Protocol):
    """Optional. It lets a bench file give `accept_model`."""

    def accept_model(self, model: str) -> None:
        """Have `connect` accept this model too, as the instrument itself spells it."""


@runtime_checkable
class HasTerminals(Protocol):
    """Optional, for a `BiasSupply`. It lets a bench file give `terminals`."""

    def use_terminals(self, terminals: str) -> None:
        """Have `prepare` select the `front` or the `rear` ones."""


@runtime_checkable
class Reporting(Protocol):
    """Optional, for an `Axis`. With `--real`, the simulated RF then follows what it reports."""

    def report_to(self, listener: Callable[[float], None]) -> None:
        """From now on, pass on each position that the controller gives, in the spec's unit."""


@runtime_checkable
class MotionController(Protocol):
    def axis(self, spec: AxisSpec) -> Axis: ...


@runtime_checkable
class Tuner(Protocol):
    """A tuner with a controller of its own. Its axes are numbered: carriage, probe, high probe."""

    def describe(self) -> TunerSpec:
        """As `connect` found it."""

    def axis(self, spec: AxisSpec) -> Axis: ...

    async def confirm(self) -> None:
        """Raise `MotionError` if an axis has left the place where its last move ended."""


@runtime_checkable
class PowerMeter(Protocol):
    def power_detector(self, channel: int, reading_s: float, zero_s: float) -> PowerDetector: ...


@runtime_checkable
class Analyser(Protocol):
    def null_detector(self, reading_s: float) -> Detector: ...


@runtime_checkable
class NetworkAnalyser(Protocol):
    def receiver(
        self, port: int, reference: int, reading_s: float, pad_db: float
    ) -> CoherentDetector:
        """The wave into the pad on a test port. Its phase is taken against port `reference`."""

    async def source_off(self) -> None:
        """Return only once it confirms that its own source is off. Nothing else turns that on."""


@runtime_checkable
class LockIn(Protocol):
    def audio_detector(self, volts_per_w: float, reading_s: float, zero_s: float) -> PowerDetector:
        """It reads the power in the on half of the source's square wave."""


@runtime_checkable
class SwitchDriver(Protocol):
    def switch(self, channel: int, settle_s: float) -> Switch: ...


@runtime_checkable
class TemperatureMonitor(Protocol):
    def thermometer(self, channel: str) -> Thermometer: ...
