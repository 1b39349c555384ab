"""How long `autotune report` takes, and how large its page is, for one point and for 430.

The 430 points are not measured: a short simulated run's points and events are copied to ten mounts
at 43 frequencies, through the Journal's own methods. Name a run's folder to time that instead.
"""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import closing
from pathlib import Path

import anyio
import tomli_w

import autotune
from autotune.record import events
from autotune.record.journal import Ending, Journal
from autotune.sim import Simulation
from benches.harness import BAND_HZ, Table

MOUNTS = tuple(f"M{n}" for n in range(1, 11))
TRIES = 3


def short_run(folder: Path, frequencies_hz: tuple[float, ...]) -> Path:
    plan = autotune.Plan(frequencies_hz)
    anyio.run(lambda: autotune.run(Simulation(), plan, folder, report=False))
    return folder


def long_night(short: Path, folder: Path) -> Path:
    with closing(Journal.open(short)) as journal:
        setup, points, happened = journal.setup(), journal.result().points, list(journal.events())
    bench = tomllib.loads(setup.bench)
    bench["mounts"] = dict.fromkeys(MOUNTS, bench["mounts"]["M1"])
    plan = json.loads(setup.plan) | {"mounts": MOUNTS, "frequencies_hz": BAND_HZ}
    wider = {
        "bench": tomli_w.dumps(bench),
        "plan": json.dumps(plan),
        "points_planned": len(MOUNTS) * len(BAND_HZ),
    }
    stretches = itertools.cycle(zip([0.0, *(p.at_s for p in points)], points, strict=False))
    folder.mkdir()
    with closing(Journal.create(folder, setup.model_copy(update=wider))) as new, new.transaction():
        now_s = 0.0
        for hz, mount in itertools.product(BAND_HZ, MOUNTS):
            began_s, point = next(stretches)
            for at_s, event in happened:
                if began_s < at_s <= point.at_s:
                    new.add_event(now_s + at_s - began_s, _moved(event, mount, hz))
            now_s += point.at_s - began_s
            place = {"mount": mount, "frequency_hz": hz, "at_s": now_s}
            new.add_point(point.model_copy(update=place))
        new.set_ending(Ending(status="complete"))
    return folder


def _moved(event: events.Event, mount: str, hz: float) -> events.Event:
    if not isinstance(event, events.LoopConverged):
        return event
    place = {"mount": event.state.mount and mount, "frequency_hz": hz}
    return events.LoopConverged(state=event.state.model_copy(update=place))


def cost(folder: Path) -> tuple[float, float, float]:
    """Wall seconds, processor seconds and peak megabytes of the whole command."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "autotune", "report", str(folder)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"no report was written for {folder}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak_bytes / 1e6


def measure(table: Table, folder: Path) -> None:
    count = len(autotune.status(folder).points)
    name = f"{count} point(s)"
    wall_s, processor_s, memory_mb = sorted(cost(folder) for _ in range(TRIES))[TRIES // 2]
    page_mb = (folder / "report.html").stat().st_size / 1e6
    seconds = f"{wall_s:.1f} s ({processor_s:.1f} s of processor)"
    table.row(f"{name}: time, median of {TRIES}", seconds, "under 10 s", wall_s < 10)
    table.row(f"{name}: report.html", f"{page_mb:.2f} MB", "under 5 MB", page_mb < 5)
    target = ("under 150 MB", memory_mb < 150) if count == 1 else ()
    table.row(f"{name}: peak memory", f"{memory_mb:.0f} MB", *target)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="a run whose report is to be timed")
    chosen, table = parser.parse_args(), Table()
    if chosen.folder:
        measure(table, chosen.folder)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            measure(table, short_run(Path(scratch, "one"), BAND_HZ[:1]))
            short = short_run(Path(scratch, "short"), BAND_HZ[:3])
            measure(table, long_night(short, Path(scratch, "night")))
    table.finish()


if __name__ == "__main__":
    main()
