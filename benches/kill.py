"""Real `kill -9`s, and pauses and stops, at seeded random moments, each followed by `resume`."""

import json
import math
import random
import re
import signal
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import autotune
from autotune.inputs.quantities import show_frequency
from autotune.record.journal import JOURNAL_FILE, RESULT_FILE
from autotune.record.rounding import stated
from autotune.runner import steering
from autotune.sim import Simulation
from benches import harness
from benches.served import DEADLINE_S, MODELS, Served, served, started, wait_until

Point = dict[str, Any]

_REPORTED = re.compile(r"^\S+  (\S+ at \S+ GHz): efficiency (\S+)", re.MULTILINE)
_STARTING_SHARE, _STARTING_S = 0.1, 3.0
_MOST_U = 3
_SAFE_WITHIN_S = 5.0
_VERBS: tuple[steering.Verb, ...] = ("pause", "pause-now", "stop", "stop-now")
_FAULTS = {
    "lost": "Points lost",
    "changed": "Points changed",
    "doubled": "Points or repeats doubled",
    "bad": "Points failed, or beyond 3 U",
    "unfinished": "Nights that did not end complete",
    "unheeded": "Pauses and stops that were not heeded",
    "unsafe": "Served benches left unsafe or harmed",
}


class Shift(NamedTuple):
    """As many nights as it takes to place `kills`."""

    seed: int
    kills: int
    kind: str


class Night:
    """One run, and all that was ever seen of it."""

    def __init__(
        self,
        folder: Path,
        arguments: Sequence[object],
        repeats: int,
        after_kill: Callable[[], None] = lambda: None,
    ) -> None:
        self._out, self._log, self._repeats = folder / "run", folder / "output.txt", repeats
        self._arguments = [*arguments, "--repeats", repeats, "--out", self._out]
        self._after_kill = after_kill
        self._seen: list[list[Point]] = []
        self.tally: Counter[str] = Counter(nights=1)

    def survive(self, kills: int, longest_s: float, rng: random.Random) -> None:
        while (
            status := self._sit(rng if self.tally["kills"] < kills else None, longest_s)
        ) is None:
            self.tally["kills"] += 1
            self._after_kill()
        self.tally["unfinished"] += status not in (0, 1)

    def endure(self, count: int, longest_s: float, rng: random.Random) -> None:
        """Pauses, stops and kills, mixed. A third of the pauses are themselves ended by a kill."""
        status = None
        while status not in (0, 1):
            with self._sitting() as (process, begun):
                wait_until(begun, process)
                while self.tally["kills"] < count and self._disturb(process, longest_s, rng):
                    self._look()
                status = process.wait(DEADLINE_S)
            self._look()
            if status not in (0, 1, 3, -signal.SIGKILL):
                raise RuntimeError(self._log.read_text("utf-8"))

    def _disturb(
        self, process: subprocess.Popen[str], longest_s: float, rng: random.Random
    ) -> bool:
        """Returns whether the program goes on."""
        time.sleep(rng.uniform(0, longest_s))
        verb = rng.choice([*_VERBS, "pause", "pause-now", None])
        try:
            for _ in steering.steer(self._out, verb) if verb else ():
                time.sleep(steering.POLL_S)
        except autotune.BadInput:  # It had finished.
            return False
        result = autotune.status(self._out)
        if result.status == "complete":
            return False
        self.tally.update(["kills", verb or "kill"])
        if verb in ("stop", "stop-now"):
            self.tally["unheeded"] += result.status != "stopped"
            return False
        self.tally["unheeded"] += bool(verb) and result.activity != "paused"
        if verb is None or rng.random() < 1 / 3:
            self.tally["killed while paused"] += bool(verb)
            process.kill()
            return False
        for _ in steering.steer(self._out, "go-on"):
            time.sleep(steering.POLL_S)
        return True

    @contextmanager
    def _sitting(self) -> Iterator[tuple[subprocess.Popen[str], Callable[[], bool]]]:
        """The program, and whether it has said its first word."""
        begun = (self._out / JOURNAL_FILE).exists()
        command = ["resume", self._out] if begun else ["run", *self._arguments]
        with self._log.open("a") as log:
            size = log.tell()
            with started(*command, "--no-report", stdout=log, stderr=None) as process:
                yield process, lambda: self._log.stat().st_size > size

    def _look(self) -> None:
        if (result := self._out / RESULT_FILE).exists():
            self._seen.append(json.loads(result.read_bytes())["points"])

    def _sit(self, rng: random.Random | None, longest_s: float) -> int | None:
        """Returns the exit status, or None if it was killed first."""
        with self._sitting() as (process, begun):
            wait_s = DEADLINE_S
            if rng and rng.random() < _STARTING_SHARE:
                wait_s = rng.uniform(0, _STARTING_S)
            elif rng:
                # Counted from its first word, or most kills would fall among the imports.
                wait_until(begun, process)
                wait_s = rng.uniform(0, longest_s)
            status = None if rng else 3
            with suppress(subprocess.TimeoutExpired):
                status = process.wait(wait_s)
        self._look()
        return status

    def judge(self, error_of: Callable[[Point], float]) -> Counter[str]:
        tally, points = self.tally, self._seen[-1]
        final = {_name(point): point for point in points}
        reported = _REPORTED.findall(self._log.read_text("utf-8"))
        tally.update(points=len(points), reported=len(reported))
        for earlier in (point for seen in self._seen[:-1] for point in seen):
            tally["compared"] += 1
            tally["lost"] += _name(earlier) not in final
            tally["changed"] += final.get(_name(earlier), earlier) != earlier
        for name, shown in reported:
            tally["lost"] += name not in final
            tally["changed"] += name in final and _as_shown(final[name]) != shown
        tally["doubled"] += len(points) - len(final) + len(reported) - len(dict(reported))
        for point in points:
            tally["doubled"] += len(point["repeats"]) > self._repeats
            tally["bad"] += point["status"] != "ok" or (
                abs(error_of(point)) * point["efficiency"] > _MOST_U * point["expanded_uncertainty"]
            )
        planned = json.loads((self._out / RESULT_FILE).read_bytes())["points_planned"]
        tally["lost"] += max(planned - len(final), 0)
        return tally


def _as_shown(point: Point) -> str:
    """The terminal rounds an efficiency to the place of its uncertainty."""
    return stated(point["efficiency"], point["expanded_uncertainty"]).value


def _name(point: Point) -> str:
    return f"{point['mount']} at {show_frequency(point['frequency_hz'])}"


def in_memory(folder: Path, kills: int, rng: random.Random, steered: bool) -> Counter[str]:
    seed, repeats = rng.randrange(10_000), rng.choice([1, 2])
    band = "8.4:12.4:0.8GHz" if repeats == 1 else "8.4:12.4:2GHz"
    night = Night(folder, ["--sim", "--seed", seed, "--sim-mounts=2", "--freq", band], repeats)
    if steered:
        night.endure(kills, 1.0, rng)
    else:
        night.survive(kills, 2.5, rng)
    truth = Simulation(seed, mounts=2).true_efficiency
    return night.judge(lambda p: p["efficiency"] / truth(p["mount"], p["frequency_hz"]) - 1)


def seconds_until_safe(server: Served) -> float:
    """With no help from a resume. Infinite if it is not safe in twice the time allowed."""
    began = time.monotonic()
    while not server.state()["safe"]:
        if time.monotonic() - began > 2 * _SAFE_WITHIN_S:
            return math.inf
        time.sleep(0.02)
    return time.monotonic() - began


def over_sockets(
    folder: Path, kills: int, rng: random.Random, models: str, waits_s: list[float]
) -> Counter[str]:
    band = "--freq=9.4:9.8:0.2GHz"
    with served(folder, "--seed", rng.randrange(10_000), band, models=models) as server:
        night = Night(
            folder, [server.bench, band], 1, lambda: waits_s.append(seconds_until_safe(server))
        )
        night.survive(kills, 9.0, rng)
        state = server.state()
    tally = night.judge(server.error_of)
    tally.update(served_kills=tally["kills"], unsafe=not state["safe"] or bool(state["burnt"]))
    return tally


def work(shift: Shift) -> tuple[Counter[str], list[float]]:
    waits_s: list[float] = []
    rng, tally = random.Random(shift.seed), Counter[str]()
    models = list(MODELS)[shift.seed % len(MODELS)]
    while (left := shift.kills - tally["kills"]) > 0:
        with tempfile.TemporaryDirectory() as folder:
            if shift.kind == "sockets":
                tally += over_sockets(Path(folder), left, rng, models, waits_s)
            else:
                tally += in_memory(Path(folder), left, rng, shift.kind == "steered")
    return tally, waits_s


def main() -> None:
    chosen, began = harness.options(__doc__, ("sockets", "memory", "steered")), time.monotonic()
    shifts = [Shift(seed, 10, "sockets") for seed in harness.seeds(3, chosen)]
    shifts += [Shift(1000 + seed, 14, "memory") for seed in harness.seeds(5, chosen)]
    shifts += [Shift(2000 + seed, 50, "steered") for seed in harness.seeds(2, chosen)]
    shifts = [s for s in shifts if s.kind in chosen.only]
    outcomes = harness.on_every_core(work, shifts)
    tally = sum((each for each, _ in outcomes), Counter[str]())
    waits_s = [wait_s for _, each in outcomes for wait_s in each]
    table = harness.Table()
    table.row("Interruptions", f"{tally['kills']}, of which {tally['served_kills']} over sockets")
    if "steered" in chosen.only:
        ways = (*_VERBS, "kill", "killed while paused")
        table.row("Of the mixed ones", ", ".join(f"{tally[way]} {way}" for way in ways))
    table.row("Nights", f"{tally['nights']}, with {tally['points']} points")
    table.row(
        "Sightings of a point that were compared with the end result",
        f"{tally['compared']} in result.json after a kill, {tally['reported']} on the terminal",
    )
    for key, figure in _FAULTS.items():
        table.row(figure, str(tally[key]), "0", not tally[key])
    if waits_s:
        needed = sum(wait_s > 0.02 for wait_s in waits_s)
        table.row(
            "From a kill until the served bench is safe, at worst",
            f"{max(waits_s):.2f} s; {needed} of {len(waits_s)} were not safe at the kill",
            f"{_SAFE_WITHIN_S:g} s",
            max(waits_s) <= _SAFE_WITHIN_S,
        )
    table.row("Time", f"{time.monotonic() - began:.0f} s")
    table.finish()


if __name__ == "__main__":
    main()
