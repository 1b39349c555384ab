"""What can go wrong with a device, named for what happened."""


class DeviceError(Exception):
    """A device did not do, or could not confirm, what was asked."""

    role: str | None = None
    """What the device is on this bench, such as `T_x.probe`. The engine fills it in."""
    exchanges: tuple[str, ...] = ()
    """The last lines to and from its instrument. The engine fills these in too."""


class LinkError(DeviceError):
    """The instrument is absent or silent, or its replies are out of step."""


class WrongInstrument(DeviceError):
    """Something answered, but not the instrument that was expected."""


class InstrumentError(DeviceError):
    """The instrument refused a command or reported an error of its own."""


class BadReading(DeviceError):
    """A reading was garbled, overloaded, stale or otherwise not a measurement."""


class Compliance(BadReading):
    """The bias reached its current limit, or a bridge its rail."""


class MotionError(DeviceError):
    """An axis stalled, is not homed, was asked past its limits or did not arrive in time."""
