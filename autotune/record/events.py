"""One stream of typed events feeds the journal, the log, the terminal and notifications."""

import contextlib
import datetime
import time
from collections.abc import Callable
from typing import Annotated, Literal

from pydantic import Field

from autotune.record.results import Point
from autotune.record.states import Converged, Frozen


class Step(Frozen):
    kind: Literal["step"] = "step"
    name: str
    mount: str | None = None
    frequency_hz: float | None = None


class Trial(Frozen):
    kind: Literal["trial"] = "trial"
    loop: str
    number: int
    shown: str
    figure_db: float | None = None
    """The null or the ripple as a ratio in dB, to be plotted."""


class Progress(Frozen):
    kind: Literal["progress"] = "progress"
    done: int
    planned: int
    seconds_left: float
    present_s: float = 0.0
    """How much of that is the measurement that is now being begun."""


class LoopConverged(Frozen):
    kind: Literal["converged"] = "converged"
    state: Converged


class PointFinished(Frozen):
    """Sent only once the point is on the disk."""

    kind: Literal["point"] = "point"
    point: Point


class Temperature(Frozen):
    kind: Literal["temperature"] = "temperature"
    celsius: float


class Fault(Frozen):
    kind: Literal["fault"] = "fault"
    error: str
    """The name of what happened, such as `LinkError` or `NotConverged`."""
    message: str
    mount: str | None = None
    frequency_hz: float | None = None
    exchanges: tuple[str, ...] | None = None
    """The last lines to and from the instrument at fault."""
    check: str | None = None
    """The stable name of the check that failed, if it was one."""
    advice: str | None = None


class Notice(Frozen):
    """`unsafe` says that some step of making the bench safe could not be confirmed."""

    kind: Literal["started", "suspended", "recovered", "notice", "unsafe", "ended"]
    message: str
    when: datetime.datetime | None = None
    """The date and time of a start. Bench seconds do not count the wait before a resume."""


Event = Annotated[
    Step | Trial | Progress | LoopConverged | PointFinished | Temperature | Fault | Notice,
    Field(discriminator="kind"),
]
Listener = Callable[[float, Event], None]
"""Is given the bench seconds since the run began, and the event."""


class Stream:
    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self.now = now
        self.listeners: list[Listener] = []
        """A failing display or notification never ends a run."""
        self.keeper: Listener | None = None
        """A failing journal does."""
        self.vouch: Callable[[], None] = lambda: None
        """Raises if the time has had a gap in it, across which no outcome may be kept."""

    def emit(self, event: Event) -> None:
        at_s = self.now()
        for listener in self.listeners:
            with contextlib.suppress(Exception):
                listener(at_s, event)
        if self.keeper:
            self.keeper(at_s, event)
