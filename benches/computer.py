"""A campaign of the computer's faults: short simulated nights, each struck two to five times."""

import random
import sqlite3
import tempfile
import threading
from collections import Counter
from pathlib import Path

import anyio
import trio

import autotune
from autotune.record import events
from autotune.record.journal import JOURNAL_FILE, RESULT_FILE
from autotune.runner import resuming, runs
from autotune.runner.execution import RunControl
from autotune.sim import Simulation
from benches import faults, harness

RUNS = 85
POINTS = 5
KINDS = ("sleep", "stop", "locked journal", "held result.json")

_EVENTS_A_POINT = 55
_HELD_S = 0.3


class Computer:
    """Strikes at seeded events of one night, over every resume."""

    def __init__(self, seed: int, folder: Path) -> None:
        self._rng, self._folder, self._events = random.Random(seed), folder, 0
        moments = self._rng.sample(range(3, POINTS * _EVENTS_A_POINT), self._rng.randint(2, 5))
        self._due = {moment: self._rng.choice(KINDS) for moment in moments}
        self._timers: list[threading.Timer] = []
        self.struck: Counter[str] = Counter()

    def control(self) -> RunControl:
        def listen(at_s: float, event: events.Event) -> None:
            self._events += 1
            if kind := self._due.get(self._events):
                self._strike(kind, control)
                self.struck[kind] += 1

        control = RunControl([listen], report=False)
        return control

    def calm_down(self) -> None:
        for timer in self._timers:
            timer.join()

    def _strike(self, kind: str, control: RunControl) -> None:
        if kind == "stop":
            control.ask_to_stop("Ctrl-C")
        elif kind == "sleep":  # From 4 s to 8 h, with whatever is on left on.
            trio.lowlevel.current_clock().jump(4 * 7200 ** self._rng.random())
        elif kind == "locked journal":
            rival = sqlite3.connect(self._folder / JOURNAL_FILE, check_same_thread=False)
            rival.execute("BEGIN IMMEDIATE")
            self._timers.append(threading.Timer(_HELD_S, rival.close))
            self._timers[-1].start()
        else:  # On any system, a folder in its place cannot be replaced.
            self.calm_down()
            (path := self._folder / RESULT_FILE).unlink(missing_ok=True)
            path.mkdir()
            self._timers.append(threading.Timer(_HELD_S, path.rmdir))
            self._timers[-1].start()


def one(seed: int) -> tuple[Counter[str], list[float]]:
    """What happened, and each good point's error over its U."""
    simulation = faults.simulation_for("random", seed).varied(faults=())
    count = -(-POINTS // len(simulation.world.mounts))
    plan = autotune.Plan([harness.frequency_of(seed + n, simulation) for n in range(count)])
    tally: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        computer = Computer(seed, folder)
        result = anyio.run(runs.begin, simulation, plan, folder, computer.control())
        while True:
            tally.update(burnt=harness.harmed(simulation), unsafe=not simulation.world.safe)
            if result.reason != "Ctrl-C":
                break
            arguments = (folder, computer.control(), lambda _: simulation, resuming.ResumeOptions)
            result = anyio.run(resuming.carry_on, *arguments)
        computer.calm_down()
    tally.update(planned=result.points_planned, ended=result.status != "complete")
    return tally + computer.struck, [
        abs(point.efficiency - _truth(simulation, point)) / point.expanded_uncertainty
        for point in result.points
        if point.efficiency and point.expanded_uncertainty
    ]


def _truth(simulation: Simulation, point: autotune.Point) -> float:
    return simulation.true_efficiency(point.mount, point.frequency_hz)


def main() -> None:
    outcomes = harness.on_every_core(one, harness.seeds(RUNS, harness.options(__doc__)))
    tally = sum((each for each, _ in outcomes), Counter[str]())
    ratios = [ratio for _, each in outcomes for ratio in each]
    table = harness.Table()
    table.row(f"Faults in {len(outcomes)} nights", ", ".join(f"{tally[k]} {k}" for k in KINDS))
    for key, figure in (
        ("burnt", "Barretters burnt"),
        ("unsafe", "Exits with the bench not safe"),
        ("ended", "Nights that a fault ended"),
    ):
        table.row(figure, str(tally[key]), "0", not tally[key])
    table.row("Points good", f"{len(ratios)} of {tally['planned']}")
    table.row("Good points within U", f"{sum(ratio <= 1 for ratio in ratios) / len(ratios):.1%}")
    beyond = [sum(ratio > times for ratio in ratios) for times in (2, 3)]
    table.row("Beyond 2 U", str(beyond[0]), "1 in 500", 500 * beyond[0] <= max(len(ratios), 500))
    table.row("Beyond 3 U", f"{beyond[1]}; the worst is {max(ratios):.2f} U", "0", not beyond[1])
    table.finish()


if __name__ == "__main__":
    main()
