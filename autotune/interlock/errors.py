"""What the interlock, and the checks above it, find wrong with the bench."""

from typing import Self

from autotune.bench.schema import Barretter
from autotune.control.errors import CheckFailed, Rejected
from autotune.record.checks import Check


class Overheated(Rejected):
    """The barretter's measured power passed its ceiling."""


class WrongConnection(Rejected):
    """What is on the test port does not behave like what was asked for."""


class WrongBarretter(WrongConnection):
    """What is across the bias is not the one element that the bench file describes."""


class BarretterOpen(WrongBarretter):
    """No current flows through the barretter."""


class BeyondCeiling(Rejected):
    """A resistance would take more than the ceiling. No further attempt can mend that."""

    @classmethod
    def at(cls, resistance_ohm: float, law: Barretter) -> Self:
        return cls(
            f"this element would take {law.power_mw(resistance_ohm):.1f} mW at {resistance_ohm:g} "
            f"Ω, too near or over its ceiling of {law.ceiling_mw:g} mW (barretter.ceiling_mw)",
            Check.BARRETTER_CEILING,
        )


class OutOfLimits(CheckFailed):
    """The bench's surroundings left their limits. The run waits for them."""


class LevelOutOfLimits(OutOfLimits):
    pass


class RoomOutOfLimits(OutOfLimits):
    pass


class Forbidden(RuntimeError):
    """The interlock was asked for something unsafe, which is a bug in its caller."""
