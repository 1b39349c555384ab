"""Why an attempt ends without a number, when every device has done as it was told."""


class CheckFailed(Exception):
    """`check` is the stable name of the check, by which its advice is looked up."""

    def __init__(self, message: str, check: str = "") -> None:
        super().__init__(message)
        self.check = check


class Rejected(CheckFailed):
    """A fresh attempt may do better."""


class NotConverged(Rejected):
    """A loop ran out of settings or time, or its readings made no sense."""

    def __init__(self, message: str, check: str = "convergence") -> None:
        super().__init__(message, check)


class Unresponsive(NotConverged):
    """A loop's signal did not answer its tuner, which shows within a few settings."""
