"""What the report takes from the journal."""

import datetime
import tomllib
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from autotune.bench.manual import ManualBench, parse_manual_bench
from autotune.bench.schema import BenchFile, MountEntry
from autotune.record import events
from autotune.record.by_hand import ByHand
from autotune.record.faults import Repeated, gather
from autotune.record.journal import Journal, Setup
from autotune.record.results import Point, Result
from autotune.record.states import Converged, Frozen


class Planned(Frozen):
    """As much of the stored plan as the report shows."""

    mounts: tuple[str, ...]
    frequencies_hz: tuple[float, ...]
    repeats: int
    check_standard: str | None
    by_hand: ByHand | None = None


@dataclass(frozen=True)
class Era:
    """A stretch of the run in which neither the bench file nor an instrument changed."""

    until_s: float
    bench: BenchFile | ManualBench
    identities: dict[str, str]


@dataclass(frozen=True)
class Run:
    result: Result
    setup: Setup
    plan: Planned
    eras: list[Era]
    states: list[Converged]
    temperatures: list[tuple[float, float]]
    """Bench seconds and °C."""
    incidents: list[tuple[float, events.Fault | events.Notice]]

    @classmethod
    def read(cls, folder: Path, result: Result) -> Self:
        with closing(Journal.open(folder)) as journal:
            setup, happened = journal.setup(), list(journal.events())
        plan = Planned.model_validate_json(setup.plan)
        eras = [Era(old.until_s, _bench(old.bench, plan), old.identities) for old in setup.earlier]
        return cls(
            result,
            setup,
            plan,
            [*eras, Era(result.bench_seconds, _bench(setup.bench, plan), setup.identities)],
            [e.state for _, e in happened if isinstance(e, events.LoopConverged)],
            [(at_s, e.celsius) for at_s, e in happened if isinstance(e, events.Temperature)],
            [(at_s, e) for at_s, e in happened if isinstance(e, events.Fault | events.Notice)],
        )

    @property
    def bench(self) -> BenchFile | ManualBench:
        return self.eras[-1].bench

    def by_mount(self) -> dict[str, list[Point]]:
        """Every mount of the plan, with its finished points in order of frequency."""
        found: dict[str, list[Point]] = {name: [] for name in self.plan.mounts}
        for point in sorted(self.result.points, key=lambda point: point.frequency_hz):
            found[point.mount].append(point)
        return found

    def timeline(self) -> list[tuple[float, events.Fault | events.Notice, Repeated | None]]:
        """Faults that are alike are one row, which stands where the first of them came."""
        notices = [(at_s, e, None) for at_s, e in self.incidents if isinstance(e, events.Notice)]
        faults = [(alike.first_s, alike.latest, alike) for alike in gather(self.incidents)]
        return sorted([*faults, *notices], key=lambda row: row[0])

    def local_time(self, bench_s: float) -> datetime.datetime:
        """Bench time stands still while a run is stopped, so it counts from the last resume."""
        since_s, then = 0.0, self.setup.started_at.replace(tzinfo=None)
        for at_s, event in self.incidents:
            if isinstance(event, events.Notice) and event.when and at_s < bench_s:
                since_s, then = at_s, event.when.replace(tzinfo=None)
        return then + datetime.timedelta(seconds=bench_s - since_s)

    def suspensions(self) -> list[tuple[float, float]]:
        """From when to when. One that never recovered lasts as long as its program did."""
        spans, began_s = [], None
        for at_s, event in self.incidents:
            if began_s is None and event.kind == "suspended":
                began_s = at_s
            elif began_s is not None and event.kind in ("recovered", "ended", "started"):
                spans.append((began_s, at_s))
                began_s = None
        return spans if began_s is None else [*spans, (began_s, self.result.bench_seconds)]


def in_ghz(frequencies_hz: Sequence[float]) -> dict[float, str]:
    """Every frequency to as many places as the finest one needs, so that a column lines up."""
    places = max(len(f"{hz / 1e9:.9f}".rstrip("0").partition(".")[2]) for hz in frequencies_hz)
    return {hz: f"{hz / 1e9:.{max(places, 1)}f}" for hz in frequencies_hz}


def _bench(text: str, plan: Planned) -> BenchFile | ManualBench:
    """By the schema alone, so that a run can be reported where its drivers are not installed."""
    if not plan.by_hand:
        return BenchFile.model_validate(tomllib.loads(text))
    bench = parse_manual_bench(text, "the journal's bench file")
    mounts = dict.fromkeys(plan.mounts, MountEntry()) | bench.mounts
    return bench.model_copy(update={"mounts": mounts})
