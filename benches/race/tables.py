"""The race's results as Markdown."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from autotune.method.goals import GOALS
from benches import harness
from benches.race.peers import Peer
from benches.race.referee import Run

Runs = Mapping[Peer | None, Sequence[Run]]
"""One loop's runs by entrant, a run for each seed. Our own search is None."""

# Target and goal. For a ratio, on the motor axes and then given the law.
_SETTINGS = {"null": (10, 6), "sweep": (6, 4)}
_SETTINGS_RATIOS = ((2.2, 4.0), (1.4, 2.5))
_SECONDS_RATIOS = {"null": ((1.5, 2.5), (1.2, 2.0)), "sweep": ((2.5, 4.0), (1.5, 2.5))}


def name_of(entrant: Peer | None) -> str:
    return entrant.name if entrant else "autotune"


def print_loop(loop: str, runs: Runs) -> None:
    axes = "Attenuator, dB | Phase, °" if loop == "auxiliary" else "Carriage, mm | Probe, mm"
    print(f"### {loop}\n")
    print(f"| Search | Settings | Bench s | {axes} | Missed the aim | Of those, accepted |")
    print("|---" * 7 + "|")
    for entrant, each in runs.items():
        columns = np.array([(run.settings, run.seconds, *run.travel) for run in each])
        usual, bad = np.percentile(columns, (50, 90), axis=0)
        spreads = " | ".join(f"{a:.1f} / {b:.1f}" for a, b in zip(usual, bad, strict=True))
        missed = [run for run in each if not run.met_aim]
        accepted = sum(run.accepted for run in missed)
        print(f"| {name_of(entrant)} | {spreads} | {len(missed)} of {len(each)} | {accepted} |")
    print()


def judge(table: harness.Table, loop: str, runs: Runs) -> None:
    """The auxiliary null has no targets but that of never failing."""
    kind, judged = "null" if GOALS[loop].is_null else "sweep", loop != "auxiliary"
    failed = sum(not run.met_aim for run in runs[None])
    table.row(
        f"{loop}: loops that missed the aim", f"{failed} of {len(runs[None])}", "0", not failed
    )
    settings, (target, goal) = _median(runs[None], _settings), _SETTINGS[kind]
    wanted = f"{target} (goal {goal})" if judged else ""
    table.row(f"{loop}: median settings", f"{settings:g}", wanted, settings <= target or not judged)

    for what, measure, ratios in (
        ("settings", _settings, _SETTINGS_RATIOS),
        ("bench seconds", _seconds, _SECONDS_RATIOS[kind]),
    ):
        for given_law, (least, hoped) in zip((False, True), ratios, strict=True):
            peers = [peer for peer in runs if peer and peer.given_law == given_law]
            best = min(peers, key=lambda peer: _median(runs[peer], measure))
            ratio = _median(runs[best], measure) / _median(runs[None], measure)
            table.row(
                f"{loop}: {what} of the best peer ({best.name}) over ours",
                f"{ratio:.2f}×",
                f"{least:g}× (goal {hoped:g}×)" if judged else "",
                ratio >= least or not judged,
            )


def _median(runs: Sequence[Run], measure: Callable[[Run], float]) -> float:
    return float(np.median([measure(run) for run in runs]))


def _settings(run: Run) -> float:
    return run.settings


def _seconds(run: Run) -> float:
    return run.seconds
