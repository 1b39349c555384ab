"""A run as the page shows it. However many are watching, each row is read only once."""

import contextlib
import datetime
import json
import threading
import time
import tomllib
from pathlib import Path

from pydantic import TypeAdapter

from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import show_frequency
from autotune.record import events
from autotune.record.faults import gather, gather_failed
from autotune.record.journal import Journal, Setup
from autotune.record.results import Point, Result
from autotune.record.rounding import stated
from autotune.runner import looking

REPORT_FILE = "report.html"

_FRESH_S = 0.4
_ROOM_SAMPLES = 300
_NOTICES = 30
_EVENT: TypeAdapter[events.Event] = TypeAdapter(events.Event)

Json = dict[str, object]


class View:
    def __init__(self, folder: Path) -> None:
        """`BadInput` if the folder holds no run."""
        self.folder = folder
        self._turn = threading.Lock()
        self._begun: datetime.datetime | None = None
        self._edition = 0
        self._forget()
        self._refresh()

    def state(self, known: str) -> bytes:
        """As JSON. The record, which is the bulk, is left out for one who knows its edition."""
        with self._turn:
            if time.monotonic() - self._read_at > _FRESH_S:
                self._refresh()
            record = "null" if known == str(self._edition) else self._record
            return f'{{"edition":{self._edition},"now":{self._now},"record":{record}}}'.encode()

    def _forget(self) -> None:
        self._points: dict[tuple[str, float], Point] = {}
        self._happened: list[tuple[float, events.Event]] = []
        self._last_point = self._last_event = 0
        self._record = ""

    def _refresh(self) -> None:
        result, activity = looking.standing(self.folder, self._read)
        report = self.folder / REPORT_FILE
        now = result.model_dump(mode="json", exclude={"points", "adaptors", "check_standard"})
        good = sum(point.status == "ok" for point in result.points)
        check = result.check_standard
        now |= {
            "good": good,
            "failed": len(result.points) - good,
            "check_agrees": check and check.agrees,
            "frequency": result.frequency_hz and show_frequency(result.frequency_hz),
            "request": activity and activity.request,
            "trials": activity.model_dump(mode="json")["trials"] if activity else {},
            "has_report": report.is_file() and not report.is_symlink(),
        }
        self._now, self._read_at = json.dumps(now), time.monotonic()

    def _read(self) -> Result:
        with contextlib.closing(Journal.open(self.folder, thorough=False)) as journal:
            try:
                return self._read_news(journal)
            except Exception as error:
                self._forget()
                cause = str(error).partition("\n")[0]
                raise BadInput(f"the journal in {self.folder} cannot be read: {cause}") from error

    def _read_news(self, journal: Journal) -> Result:
        setup = journal.setup()
        if setup.started_at != self._begun:  # Another run has taken the folder's name.
            self._begun = setup.started_at
            self._forget()
        points = journal.news("points", self._last_point)
        happened = journal.news("events", self._last_event)
        for row, _, body in points:
            point = Point.model_validate_json(body).model_copy(update={"budget": None})
            self._points.pop((point.mount, point.frequency_hz), None)
            self._points[point.mount, point.frequency_hz], self._last_point = point, row
        shown = len(self._happened)
        for row, at_s, body in happened:
            self._last_event = row
            if not isinstance(event := _EVENT.validate_json(body), events.LoopConverged):
                self._happened.append((at_s, event))
        if points or len(self._happened) > shown or not self._record:
            self._edition += 1
            self._record = json.dumps(self._written(setup))
        return journal.summary().model_copy(update={"points": tuple(self._points.values())})

    def _written(self, setup: Setup) -> Json:
        plan, bench = json.loads(setup.plan), tomllib.loads(setup.bench)
        room = [(at, e.celsius) for at, e in self._happened if isinstance(e, events.Temperature)]
        notices = [(at, e) for at, e in self._happened if isinstance(e, events.Notice)]
        return {
            "name": self.folder.resolve().name,
            "bench": bench.get("name", "bench"),
            "mounts": plan["mounts"],
            "band_hz": [min(plan["frequencies_hz"]), max(plan["frequencies_hz"])],
            "stop_by": plan.get("stop_by"),
            "points": [_point(point) for point in self._points.values()],
            "failed": [
                {"where": alike.where, "count": len(alike.points)}
                | alike.first.model_dump(include={"reason", "check", "advice"})
                for alike in gather_failed(self._points.values())
            ],
            "faults": [
                {"where": alike.where, "count": alike.count, "at_s": alike.last_s}
                | alike.latest.model_dump(include={"error", "message", "check", "advice"})
                for alike in gather(self._happened)
            ],
            "room": _thinned(room),
            "notices": [
                {"at_s": at_s, "kind": notice.kind, "message": notice.message}
                for at_s, notice in notices[-_NOTICES:]
            ],
        }


def _point(point: Point) -> Json:
    shown = None
    if point.efficiency is not None and point.expanded_uncertainty is not None:
        shown = " ± ".join(stated(point.efficiency, point.expanded_uncertainty))
    return point.model_dump(
        include={"mount", "frequency_hz", "efficiency", "expanded_uncertainty"}
    ) | {"frequency": show_frequency(point.frequency_hz), "shown": shown}


def _thinned(room: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Each stretch keeps its extremes, so that no excursion is lost."""
    size = 1 + 2 * len(room) // _ROOM_SAMPLES
    stretches = (room[start : start + size] for start in range(0, len(room), size))
    kept = {pick(each, key=lambda s: s[1]) for each in stretches for pick in (min, max)}
    return sorted(kept.union(room[-1:]))
