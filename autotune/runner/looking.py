"""Looking at a run from outside, which never holds it up."""

import contextlib
import datetime
import time
from collections.abc import Callable
from pathlib import Path

from autotune.record import events
from autotune.record.activity import Activity, read_activity
from autotune.record.journal import JOURNAL_FILE, Journal
from autotune.record.results import Result
from autotune.runner import locks

PAUSED, ASKED_TO_GO_ON = "paused, with the bench safe", "asked to go on"
"""The journal's notices of a pause's two ends."""

_SILENT_S = 15.0
"""A living run says what it is doing every second or two."""


def look(folder: Path) -> Result:
    """As the journal has it now. Works during a run and after a crash."""

    def read() -> Result:
        with contextlib.closing(Journal.open(folder)) as journal:
            return journal.result()

    return standing(folder, read)[0]


def standing(folder: Path, read: Callable[[], Result]) -> tuple[Result, Activity | None]:
    """What `read` finds in the journal, with what only the living program can add."""
    was_held = locks.is_held(folder) if (folder / JOURNAL_FILE).is_file() else False
    result = read()
    if result.status != "running":
        return result, None
    if not was_held and not locks.is_held(folder):
        reason = result.reason or _how_it_died(folder)
        return result.model_copy(update={"status": "interrupted", "reason": reason}), None
    activity = read_activity(folder)
    return result.model_copy(update=_in_a_result(activity)), activity


def _how_it_died(folder: Path) -> str:
    paused = False
    with contextlib.closing(Journal.open(folder, thorough=False)) as journal:
        for _, event in journal.events("started", "notice", "unsafe"):
            assert isinstance(event, events.Notice)
            if event.kind != "notice" or event.message in (PAUSED, ASKED_TO_GO_ON):
                paused = event.message == PAUSED
    if paused:
        return f"its program died while {PAUSED}"
    return "its program died, and the RF and bias may still be on"


def _in_a_result(activity: Activity | None) -> dict[str, object]:
    if activity is None:
        return {"activity": "measuring", "step": "starting", "reason": None}
    told: dict[str, object] = {
        "activity": activity.doing,
        "since": activity.since,
        "cause": activity.cause,
        "pending": activity.pending,
    }
    if step := activity.step:
        told |= {"step": step.name, "mount": step.mount, "frequency_hz": step.frequency_hz}
    if (silent_s := time.time() - activity.written) > _SILENT_S:
        return told | {"reason": f"its program has not been heard from for {silent_s:.0f} s"}
    if activity.seconds_left is not None:
        ends = datetime.datetime.fromtimestamp(round(activity.written + activity.seconds_left))
        told["finishes_at"] = ends.astimezone()
    return told
