"""The convergence plot: the median of the best figure so far, against the bench's seconds."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from autotune.control.fitting import Floats
from autotune.method.goals import GOALS
from benches.race.entrants import OURS
from benches.race.referee import Run
from benches.race.tables import Runs


def draw(results: Mapping[str, Runs], path: Path) -> None:
    figure = Figure(figsize=(11, 6.2), layout="constrained")
    *panels, key = figure.subplots(2, 3).flat
    entrants = list(dict.fromkeys(entrant for runs in results.values() for entrant in runs))
    lines = {}
    for panel, (loop, runs) in zip(panels, results.items(), strict=True):
        goal = GOALS[loop]
        for entrant, each in runs.items():
            seconds, figures = _median_until(each, goal.aim)
            (lines[entrant.name],) = panel.step(
                seconds,
                20 * np.log10(figures) if goal.is_null else 100 * figures,
                where="post",
                color="black" if entrant == OURS else f"C{entrants.index(entrant) - 1}",
                linewidth=2.5 if entrant == OURS else 1.2,
            )
        aim = goal.quoted(goal.aim) if goal.is_null else 100 * goal.aim
        aim_line = panel.axhline(aim, color="grey", linestyle=":")
        panel.set(title=loop, xlim=(0, None), xlabel="Bench seconds")
        if goal.is_null:
            panel.set(ylabel="Deepest null, median (dB)")
        else:
            panel.set(ylabel="Least ripple, median (%)", yscale="log")
    key.axis("off")
    key.legend([*lines.values(), aim_line], [*lines, "The loop's aim"], loc="center", frameon=False)
    figure.savefig(path, dpi=90)


def _median_until(runs: Sequence[Run], aim: float) -> tuple[Floats, Floats]:
    """It ends where half of the runs have met the aim."""
    seconds = np.unique(np.concatenate([run.read_at_s for run in runs]))
    bests = [
        np.minimum.accumulate([np.inf, *run.figures])[
            np.searchsorted(run.read_at_s, seconds, side="right")
        ]
        for run in runs
    ]
    medians = np.median(bests, axis=0)
    shown = slice(np.count_nonzero(np.isinf(medians)), np.count_nonzero(medians > aim) + 1)
    return seconds[shown], medians[shown]
