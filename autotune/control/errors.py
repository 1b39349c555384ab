"""Why an attempt at a point ends without a number, when every device has done as it was told."""


class Rejected(Exception):
    """A check failed. A fresh attempt may do better."""


class NotConverged(Rejected):
    """A loop ran out of settings or time, or its readings made no sense."""


class Overheated(Rejected):
    """The barretter's measured power passed its ceiling."""


class WrongConnection(Rejected):
    """What is on the test port does not behave like what was asked for."""


class BarretterOpen(WrongConnection):
    """No current flows through the barretter."""


class OutOfLimits(Exception):
    """The bench's surroundings left their limits. The run waits for them."""


class LevelOutOfLimits(OutOfLimits):
    pass


class RoomOutOfLimits(OutOfLimits):
    pass
