"""What a run is doing now: too fleeting for the journal, and true only while the run lives."""

import datetime
import time
from collections.abc import Callable
from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from autotune.record import events
from autotune.record.results import Doing
from autotune.record.states import Frozen

ACTIVITY_FILE = ".activity.json"

_MOST_COUNTED = 0.9
"""Of a measurement's expected time. One that overruns still has something left to do."""


class Activity(Frozen):
    format: Literal[1] = 1
    written: float
    """Seconds since the epoch. A living run writes every few seconds."""
    doing: Doing
    since: datetime.datetime
    cause: str | None = None
    request: str | None = None
    """What the operator is asked to do. It stands through a pause."""
    step: events.Step | None = None
    seconds_left: float | None = None
    pending: Literal["pause", "stop"] | None = None
    heard: tuple[str, ...] = ()
    """The names of the latest requests to pause, stop or go on."""
    trials: dict[str, tuple[events.Trial, ...]] = {}  # noqa: RUF012
    """Each loop's latest search."""


def read_activity(folder: Path) -> Activity | None:
    try:
        return Activity.model_validate_json((folder / ACTIVITY_FILE).read_bytes())
    except (OSError, ValidationError):
        return None


def write_activity(folder: Path, activity: Activity) -> None:
    """Not synced, because it means nothing after a power cut."""
    draft = folder / f"{ACTIVITY_FILE}.tmp"
    draft.write_text(activity.model_dump_json(), encoding="utf-8")
    draft.replace(folder / ACTIVITY_FILE)


class Countdown:
    """The bench seconds that are left. They run down only while work is getting done."""

    def __init__(self) -> None:
        self.progress: events.Progress | None = None
        self._since_s: float | None = None

    def listen(self, at_s: float, event: events.Event) -> None:
        if isinstance(event, events.Progress):
            self.progress, self._since_s = event, at_s
        elif event.kind in ("fault", "recovered"):  # The measurement begins again.
            self._since_s = at_s
        elif event.kind == "suspended":
            self.hold()

    def hold(self) -> None:
        self._since_s = None

    def left_s(self, at_s: float) -> float | None:
        if self.progress is None:
            return None
        spent_s = 0.0 if self._since_s is None else at_s - self._since_s
        return self.progress.seconds_left - min(spent_s, _MOST_COUNTED * self.progress.present_s)


class Tracker:
    """Follows a run's events. `now` may be replaced by a new `Activity` after any of them."""

    def __init__(self, bench_s: Callable[[], float], *, virtual: bool) -> None:
        self._bench_s, self._virtual = bench_s, virtual
        self._began = (bench_s(), time.monotonic())
        self._countdown = Countdown()
        self._step: events.Step | None = None
        self._trials: dict[str, tuple[events.Trial, ...]] = {}
        # In order of precedence: a paused run is paused, whatever else holds.
        self._causes: dict[Doing, str | None] = dict.fromkeys(
            ("paused", "waiting_for_operator", "suspended")
        )
        self.doing: Doing = "measuring"
        self._since = datetime.datetime.now().astimezone()

    def listen(self, at_s: float, event: events.Event) -> None:
        self._countdown.listen(at_s, event)
        match event:
            case events.Step():
                self._step = event
            case events.Trial():
                earlier = self._trials.get(event.loop, ())
                goes_on = bool(earlier) and earlier[-1].number < event.number
                self._trials[event.loop] = (*earlier, event) if goes_on else (event,)
            case events.Notice(kind="suspended"):
                self.set("suspended", event.message)
            case events.Notice(kind="recovered"):
                self.set("suspended", None)

    def set(self, doing: Doing, cause: str | None) -> None:
        """With no cause, the run is no longer doing that."""
        self._causes[doing] = cause
        if doing == "paused" and cause:
            self._countdown.hold()
        now: Doing = next((each for each, why in self._causes.items() if why), "measuring")
        if now != self.doing:
            self.doing, self._since = now, datetime.datetime.now().astimezone()

    def discount(self, seconds: float) -> None:
        """Time in which a virtual clock stood still says nothing of how fast it runs."""
        self._began = (self._began[0], self._began[1] + seconds)

    def activity(self, **more: object) -> Activity:
        at_s = self._bench_s()
        left_s = self._countdown.left_s(at_s)
        if left_s is not None and self._virtual:
            run_s = at_s - self._began[0]
            left_s = left_s * (time.monotonic() - self._began[1]) / run_s if run_s > 0 else None
        return Activity.model_validate(
            more
            | {
                "written": time.time(),
                "doing": self.doing,
                "since": self._since.replace(microsecond=0),
                "cause": self._causes.get(self.doing),
                "request": self._causes["waiting_for_operator"],
                "step": self._step,
                "seconds_left": left_s,
                "trials": dict(self._trials),
            }
        )
