"""The convergence plot: the median of the best figure so far, setting by setting."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from autotune.control.fitting import Floats
from autotune.method.goals import GOALS
from benches.race.optimisers import OPTIMISERS
from benches.race.referee import Run
from benches.race.tables import Runs, name_of

_SHOWN = 50


def draw(results: Mapping[str, Runs], path: Path) -> None:
    figure = Figure(figsize=(11, 6.2), layout="constrained")
    *panels, key = figure.subplots(2, 3).flat
    for panel, (loop, runs) in zip(panels, results.items(), strict=True):
        goal = GOALS[loop]
        for entrant, each in runs.items():
            figures = _median_until(each, goal.aim)
            panel.plot(
                np.arange(len(figures)) + 1,
                20 * np.log10(figures) if goal.is_null else 100 * figures,
                label=name_of(entrant),
                color=f"C{list(OPTIMISERS).index(entrant.optimiser)}" if entrant else "black",
                linestyle="--" if entrant and not entrant.given_law else "-",
                linewidth=1.2 if entrant else 2.5,
            )
        aim = goal.quoted(goal.aim) if goal.is_null else 100 * goal.aim
        panel.axhline(aim, color="grey", linestyle=":", label="the loop's aim")
        panel.set(title=loop, xlim=(0, _SHOWN), xlabel="Settings tried")
        if goal.is_null:
            panel.set(ylabel="Deepest null, median (dB)")
        else:
            panel.set(ylabel="Least ripple, median (%)", yscale="log")
    key.axis("off")
    key.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.savefig(path, dpi=90)


def _median_until(runs: Sequence[Run], aim: float) -> Floats:
    """It ends where half of the runs have met the aim."""
    padded = [np.pad(run.figures, (0, _SHOWN), mode="edge")[:_SHOWN] for run in runs]
    medians: Floats = np.median(np.minimum.accumulate(padded, axis=1), axis=0)
    return medians[: np.count_nonzero(medians > aim) + 1]
