"""Why an attempt at a point ends without a number, when every device has done as it was told."""


class Rejected(Exception):
    """A check failed. A fresh attempt may do better."""


class NotConverged(Rejected):
    """A loop ran out of settings or time, or its readings made no sense."""
