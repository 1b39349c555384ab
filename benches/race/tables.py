"""The race's results as Markdown."""

from collections.abc import Mapping, Sequence
from statistics import median

import numpy as np

from autotune.method.goals import GOALS
from benches import harness
from benches.race.entrants import OURS, Entrant, Venue
from benches.race.referee import Run

Runs = Mapping[Entrant, Sequence[Run]]
"""One loop's runs by entrant, a run for each seed."""

_LEAD, _HOPED_LEAD = 1.3, 2.0
_JUDGED_ON = ("standard", "workshop")


def print_runs(results: Mapping[str, Runs]) -> None:
    print("| Loop | Search | Settings | Bench s | Travel of each axis | Reached, median ", end="")
    print("| Missed the aim | Failed |\n" + "|---" * 8 + "|")
    for loop, runs in results.items():
        for entrant, each in runs.items():
            columns = np.array([(run.settings, run.seconds, *run.travel) for run in each])
            usual, bad = np.percentile(columns, (50, 90), axis=0)
            settings, seconds, *travel = (
                f"{a:.1f} / {b:.1f}" for a, b in zip(usual, bad, strict=True)
            )
            reached = GOALS[loop].show(median(run.figures[-1] for run in each))
            print(
                f"| {loop} | {entrant.name} | {settings} | {seconds} | {'; '.join(travel)} "
                f"| {reached} | {_missed(each)} of {len(each)} | {_failed(each)} |"
            )
    print()


def judge(table: harness.Table, venue: Venue, loop: str, runs: Runs) -> None:
    ours, (first, *others) = runs[OURS], venue.fair_peers(loop)
    for peer in (first, *others):
        ratio = _seconds(runs[peer]) / _seconds(ours)
        judged = peer == first and venue.name in _JUDGED_ON
        table.row(
            f"{loop}: bench seconds of “{peer.name}” over ours",
            f"{ratio:.2f}×",
            f"{_LEAD:g}× (goal {_HOPED_LEAD:g}×)" * judged,
            ratio >= _LEAD or not judged,
        )
    table.row(
        f"{loop}: ours, then the peer's, that missed the aim (that failed)",
        ", ".join(f"{_missed(each)} ({_failed(each)})" for each in (ours, runs[first])),
        "No more than the peer's (none)",
        _missed(ours) <= _missed(runs[first]) and not _failed(ours),
    )


def _seconds(runs: Sequence[Run]) -> float:
    return median(run.seconds for run in runs)


def _missed(runs: Sequence[Run]) -> int:
    return sum(not run.met_aim for run in runs)


def _failed(runs: Sequence[Run]) -> int:
    return sum(not run.accepted for run in runs)
