"""What the interlock, and the checks above it, find wrong with the bench."""

from autotune.control.errors import CheckFailed, Rejected


class Overheated(Rejected):
    """The barretter's measured power passed its ceiling."""


class WrongConnection(Rejected):
    """What is on the test port does not behave like what was asked for."""


class BarretterOpen(WrongConnection):
    """No current flows through the barretter."""


class OutOfLimits(CheckFailed):
    """The bench's surroundings left their limits. The run waits for them."""


class LevelOutOfLimits(OutOfLimits):
    pass


class RoomOutOfLimits(OutOfLimits):
    pass
