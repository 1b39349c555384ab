"""The journal: one SQLite file that holds a whole run. Format 1.

It is in write-ahead mode, so that a reader never blocks the run, and every commit is synced.
"""

import datetime
import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Literal, Self

from pydantic import TypeAdapter

from autotune.inputs.errors import BadInput
from autotune.record import events
from autotune.record.files import replace_text, require_local
from autotune.record.results import (
    AdaptorPoint,
    CheckStandard,
    EarlierFailure,
    LoopSummary,
    Point,
    Result,
    Status,
)
from autotune.record.states import Frozen
from autotune.theory.readings import Readings

JOURNAL_FILE = "journal.sqlite"
RESULT_FILE = "result.json"
FORMAT = 1

_BUSY_S = 0.05
_READING_MS = 5000
"""A reader waits only while another program recovers a dead one's log."""
_APPLICATION_ID = 0x456E6731
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT};
CREATE TABLE run (key TEXT PRIMARY KEY, body TEXT NOT NULL);
CREATE TABLE events (id INTEGER PRIMARY KEY, at_s REAL NOT NULL, kind TEXT NOT NULL,
    body TEXT NOT NULL);
CREATE TABLE measurements (mount TEXT, frequency_hz REAL, is_check INTEGER, number INTEGER,
    body TEXT NOT NULL, UNIQUE (mount, frequency_hz, is_check, number));
CREATE TABLE points (id INTEGER PRIMARY KEY, mount TEXT, frequency_hz REAL, ok INTEGER, at_s REAL,
    body TEXT NOT NULL, UNIQUE (mount, frequency_hz));
CREATE TABLE adaptors (id INTEGER PRIMARY KEY, body TEXT NOT NULL);
"""
_FLEETING = (events.Step, events.Trial, events.Progress, events.PointFinished)
_EVENT: TypeAdapter[events.Event] = TypeAdapter(events.Event)


class Superseded(Frozen):
    """The bench as it was up to a resume that accepted changes."""

    until_s: float
    bench: str
    identities: dict[str, str]


class Setup(Frozen):
    """What a run was begun with, which is all that resuming it needs."""

    version: str
    started_at: datetime.datetime
    simulated: bool
    bench: str
    """The text of the bench file."""
    bench_path: str | None
    simulation: str | None
    plan: str
    points_planned: int
    identities: dict[str, str]
    earlier: tuple[Superseded, ...] = ()


class Ending(Frozen):
    status: Status = "running"
    reason: str | None = None
    unsafe: tuple[str, ...] = ()


class Retry(Frozen):
    until_s: float = -1.0
    """The points that had failed by this bench time are to be measured again."""


class Measurement(Frozen):
    readings: Readings
    loops: dict[str, LoopSummary]
    attempts: int


class Journal:
    def __init__(self, folder: Path, connection: sqlite3.Connection) -> None:
        self.folder, self._db = folder, connection
        self.patience_s = 10.0
        """How long writing waits while another program holds the lock. Any thread may change it."""
        self._locked_since: float | None = None

    @classmethod
    def create(cls, folder: Path, setup: Setup) -> Self:
        """It is built aside and then given its name, so a folder holds a whole run or none."""
        draft = folder / f".{JOURNAL_FILE}.tmp"
        for leftover in folder.glob(f"{draft.name}*"):
            leftover.unlink()
        with closing(sqlite3.connect(draft, isolation_level=None)) as db:
            db.executescript(f"BEGIN; {_SCHEMA} COMMIT;")
            cls(folder, db).set_setup(setup)
            db.execute("PRAGMA journal_mode = WAL")
        draft.replace(folder / JOURNAL_FILE)
        return cls.open(folder, write=True)

    @classmethod
    def open(cls, folder: Path, *, write: bool = False, thorough: bool = True) -> Self:
        """Refuses, and leaves untouched, what is no journal, is damaged, or is too new.

        Without `thorough` it does not read every row to look for damage.
        """
        require_local(folder)
        path = folder / JOURNAL_FILE
        if not path.is_file():
            raise BadInput(f"{folder} holds no run: it has no {JOURNAL_FILE}")
        # With no log beside it nobody has it open, and it can be examined without making one.
        at_rest = not path.with_name(f"{JOURNAL_FILE}-wal").exists()
        try:
            try:
                cls._examine(folder, "immutable=1" if at_rest else "mode=ro", thorough)
            except sqlite3.DatabaseError:
                if not path.with_name(f"{JOURNAL_FILE}-wal").exists():
                    raise
                cls._examine(folder, "mode=ro", thorough)
            # Only a connection that could write takes the log away again when it closes.
            tidy = "mode=rw" if os.access(path, os.W_OK) else "immutable=1"
            db = _connect(folder, "mode=rw" if write else tidy if at_rest else "mode=ro")
            db.execute("PRAGMA synchronous = FULL")
        except (sqlite3.Error, ValueError) as error:
            if isinstance(error, BadInput):
                raise
            cause = str(error).splitlines()[0]
            raise BadInput(f"{path} is damaged or cannot be opened: {cause}") from error
        if not write:
            db.execute("PRAGMA query_only = ON")
            db.execute("BEGIN")  # One snapshot, however far the run gets meanwhile.
        return cls(folder, db)

    @classmethod
    def _examine(cls, folder: Path, mode: str, thorough: bool) -> None:
        with closing(_connect(folder, mode)) as db:
            db.execute("BEGIN")
            if db.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
                raise BadInput(f"{folder / JOURNAL_FILE} is not a journal of autotune's")
            if (version := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
                raise BadInput(
                    f"{folder / JOURNAL_FILE} has format {version}, from a newer release; this "
                    f"one reads up to format {FORMAT}"
                )
            if not thorough:
                return
            if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise sqlite3.DatabaseError(verdict.splitlines()[-1])
            journal = cls(folder, db)
            journal.setup(), journal.summary()
            for table, kind in (("points", Point), ("measurements", Measurement)):
                for body in journal._bodies(table):
                    kind.model_validate_json(body)
            for _ in journal.events():
                pass

    def close(self) -> None:
        self._db.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        self._write("BEGIN IMMEDIATE")
        with self._db:
            yield

    @contextmanager
    def snapshot(self) -> Iterator["Journal"]:
        """The journal as it is now, on a connection of its own, for any thread to read."""
        with closing(_connect(self.folder, "mode=ro")) as db:
            db.execute("BEGIN")
            yield Journal(self.folder, db)

    # Writing.

    def _write(self, statement: str, values: Sequence[object] = ()) -> None:
        """Patience counts from when the lock was first met, however many writes are waiting."""
        while True:
            self._db.execute("PRAGMA busy_timeout = 0")
            try:
                self._db.execute(statement, values)
            except sqlite3.OperationalError as error:
                if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY:
                    raise
                self._locked_since = self._locked_since or time.monotonic()
                if time.monotonic() - self._locked_since > self.patience_s:
                    raise
                time.sleep(_BUSY_S)
            else:
                self._locked_since = None
                return
            finally:
                self._db.execute(f"PRAGMA busy_timeout = {_READING_MS}")

    def set_setup(self, setup: Setup) -> None:
        self._set("setup", setup)

    def set_ending(self, ending: Ending) -> None:
        self._set("ending", ending)

    def set_check_standard(self, check: CheckStandard) -> None:
        self._set("check_standard", check)

    def add_event(self, at_s: float, event: events.Event) -> None:
        if not isinstance(event, _FLEETING):
            self._write(
                "INSERT INTO events VALUES (NULL, ?, ?, ?)", (at_s, event.kind, _json(event))
            )

    def add_measurement(self, new: Measurement, number: int, *, check: bool = False) -> None:
        key = (new.readings.mount, new.readings.frequency_hz, check, number)
        self._write("INSERT INTO measurements VALUES (?, ?, ?, ?, ?)", (*key, _json(new)))

    def add_point(self, point: Point) -> Point:
        """Returns it as stored: one that takes a failed point's place has that in its history."""
        key = (point.mount, point.frequency_hz)
        failed = self._db.execute(
            "SELECT body FROM points WHERE mount = ? AND frequency_hz = ? AND NOT ok AND at_s <= ?",
            (*key, self._retry_s()),
        ).fetchone()
        if failed:
            old = Point.model_validate_json(failed[0])
            history = (*(old.history or ()), EarlierFailure.model_validate(dict(old)))
            point = point.model_copy(update={"history": history})
        self._write(
            f"{'REPLACE' if failed else 'INSERT'} INTO points"
            " VALUES ((SELECT coalesce(max(id), 0) + 1 FROM points), ?, ?, ?, ?, ?)",
            (*key, point.status == "ok", point.at_s, _json(point)),
        )
        return point

    def retry_failed(self) -> None:
        """Each failed point stands until it has a new outcome, but counts as unfinished.

        Its repeats so far were of the mount before its repair. They are kept under negative
        numbers, and are never used again.
        """
        with self.transaction():
            self._write(
                "UPDATE measurements SET number = -rowid WHERE number >= 0 AND NOT is_check AND"
                " (mount, frequency_hz) IN"
                " (SELECT mount, frequency_hz FROM points WHERE NOT ok AND at_s > ?)",
                (self._retry_s(),),
            )
            self._set("retry", Retry(until_s=self.bench_seconds()))
            self.set_ending(Ending(unsafe=self.summary().unsafe))

    def revise_point(self, mount: str, frequency_hz: float, how: Callable[[Point], Point]) -> None:
        """Only for a point that a later one has shown to be wrong. Its readings stay."""
        where, key = "WHERE mount = ? AND frequency_hz = ?", (mount, frequency_hz)
        (body,) = self._db.execute(f"SELECT body FROM points {where}", key).fetchone()
        new = how(Point.model_validate_json(body))
        row = (new.status == "ok", _json(new), *key)
        self._write(f"UPDATE points SET ok = ?, body = ? {where}", row)

    def add_adaptor(self, point: AdaptorPoint) -> None:
        self._write("INSERT INTO adaptors VALUES (NULL, ?)", (_json(point),))

    def write_result(self) -> None:
        """Replace `result.json`. The points are copied as they are stored, one to a line."""

        def pieces() -> Iterator[str]:
            yield self.summary().to_json().removesuffix("]}")
            for number, body in enumerate(self._bodies("points")):
                yield f"{',' if number else ''}\n{body}"
            yield "]}\n"

        replace_text(self.folder / RESULT_FILE, pieces())

    # Reading.

    def setup(self) -> Setup:
        return Setup.model_validate_json(self._get("setup") or "")

    def check_standard(self) -> CheckStandard | None:
        body = self._get("check_standard")
        return CheckStandard.model_validate_json(body) if body else None

    def events(self, *kinds: str) -> Iterator[tuple[float, events.Event]]:
        """Those of the given kinds, or all, with the bench seconds at which each happened."""
        for at_s, kind, body in self._db.execute("SELECT at_s, kind, body FROM events ORDER BY id"):
            if not kinds or kind in kinds:
                yield at_s, _EVENT.validate_json(body)

    def measurements(
        self, mount: str, frequency_hz: float, *, check: bool = False
    ) -> list[Measurement]:
        rows = self._db.execute(
            "SELECT body FROM measurements WHERE mount = ? AND frequency_hz = ? AND is_check = ?"
            " AND number >= 0 ORDER BY number",
            (mount, frequency_hz, check),
        )
        return [Measurement.model_validate_json(body) for (body,) in rows]

    def finished(self) -> dict[tuple[str, float], bool]:
        """Whether each finished point is good."""
        rows = self._db.execute(
            "SELECT mount, frequency_hz, ok FROM points WHERE ok OR at_s > ?", (self._retry_s(),)
        )
        return {(mount, frequency_hz): bool(ok) for mount, frequency_hz, ok in rows}

    def is_checked(self) -> bool:
        """Whether the check standard has had its turn since the last point and any retry."""
        check = self.check_standard()
        if check is None or len(check.points) < 2:
            return False
        last = check.points[-1]
        to_retry = last.status == "failed" and last.at_s <= self._retry_s()
        return last.at_s > self._last("points") and not to_retry

    def has_failures(self) -> bool:
        """That a retry could mend. The check standard's opening measurement has had its time."""
        check = self.check_standard()
        closing = check.closing if check else ()
        return not all(self.finished().values()) or any(p.status == "failed" for p in closing)

    def bench_seconds(self) -> float:
        """Of the latest thing that it holds, so that whatever a resume adds comes after."""
        check = self.check_standard()
        latest = self._db.execute("SELECT body FROM measurements ORDER BY rowid DESC LIMIT 1")
        return max(
            self._last("events"),
            self._last("points"),
            check.points[-1].at_s if check else 0.0,
            *(float(json.loads(body)["readings"]["at_s"]) for (body,) in latest),
        )

    def summary(self) -> Result:
        """The result without its points."""
        setup, ending = self.setup(), Ending.model_validate_json(self._get("ending") or "{}")
        return Result(
            simulated=setup.simulated,
            bench_seconds=round(self.bench_seconds(), 3),
            points_planned=setup.points_planned,
            check_standard=self.check_standard(),
            adaptors=tuple(map(AdaptorPoint.model_validate_json, self._bodies("adaptors"))),
            **dict(ending),
        )

    def result(self) -> Result:
        points = tuple(map(Point.model_validate_json, self._bodies("points")))
        return self.summary().model_copy(update={"points": points})

    def news(self, table: Literal["points", "events"], after: int) -> list[tuple[int, float, str]]:
        """Each row's id, bench seconds and body, for one who has read up to the id `after`."""
        query = f"SELECT id, at_s, body FROM {table} WHERE id > ? ORDER BY id"
        return self._db.execute(query, (after,)).fetchall()

    def _retry_s(self) -> float:
        return Retry.model_validate_json(self._get("retry") or "{}").until_s

    def _last(self, table: str) -> float:
        row = self._db.execute(f"SELECT at_s FROM {table} ORDER BY id DESC LIMIT 1").fetchone()
        return float(row[0]) if row else 0.0

    def _bodies(self, table: str) -> Iterator[str]:
        return (body for (body,) in self._db.execute(f"SELECT body FROM {table} ORDER BY rowid"))

    def _get(self, key: str) -> str | None:
        row = self._db.execute("SELECT body FROM run WHERE key = ?", (key,)).fetchone()
        return str(row[0]) if row else None

    def _set(self, key: str, value: Frozen) -> None:
        self._write("REPLACE INTO run VALUES (?, ?)", (key, value.model_dump_json()))


def _json(value: Frozen) -> str:
    return value.model_dump_json(exclude_none=True)


def _connect(folder: Path, mode: str) -> sqlite3.Connection:
    uri = f"{(folder / JOURNAL_FILE).resolve().as_uri()}?{mode}"
    return sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
