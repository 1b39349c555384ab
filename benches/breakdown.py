"""Where the bench's seconds go, step by step: in a point from cold, and in a night of 43."""

import json
import tempfile
from collections import Counter
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import anyio
import numpy as np

import autotune
from autotune.sim import Simulation
from benches import harness


@dataclass(frozen=True)
class Case:
    profile: str
    tuners: int
    whole_band: bool
    seeds: int
    target_s: float | None = None


CASES = {
    "cold": Case("standard", 5, False, 43, 115),
    "night": Case("standard", 5, True, 3, 45 * 60),
    "night-two-tuners": Case("standard", 2, True, 3, 35 * 60),
    "workshop-cold": Case("workshop", 5, False, 20),
    "workshop-night": Case("workshop", 5, True, 1),
}
_IN_LOOPS = "of all that, in the loops"


class Spent(NamedTuple):
    seconds: float
    steps: Counter[str]
    """For one point. Each step includes its connection."""
    errors: list[tuple[float, float]]
    """Each good point's error and U, relative to η: what speed may not cost."""


def spent(seed: int, case: Case) -> Spent:
    simulation = Simulation(seed, case.profile, tuners=case.tuners)
    plan = autotune.Plan(harness.BAND_HZ if case.whole_band else [harness.frequency_of(seed)])
    with tempfile.TemporaryDirectory() as name:
        result = anyio.run(lambda: autotune.run(simulation, plan, Path(name), report=False))
        lines = (Path(name) / "log.jsonl").read_text(encoding="utf-8").splitlines()
    log = [json.loads(line) for line in lines]
    steps: Counter[str] = Counter()
    for step, following in pairwise(line for line in log if line["event"] in ("step", "ended")):
        steps[step["name"]] += (following["bench_s"] - step["bench_s"]) / len(result.points)
    # T_u and T_z share their sweeps, and end together.
    states = [line["state"] for line in log if line["event"] == "converged"]
    steps[_IN_LOOPS] += sum(s["seconds"] for s in states if s["loop"] != "T_z") / len(result.points)
    errors = [
        (abs(error), point.expanded_uncertainty / point.efficiency)
        for point in result.points
        if (error := harness.error_of(simulation, point)) is not None
        and point.expanded_uncertainty
        and point.efficiency
    ]
    return Spent(result.bench_seconds, steps, errors)


def main() -> None:
    chosen = harness.options(__doc__, list(CASES))
    runs = {
        name: harness.on_every_core(partial(spent, case=case), harness.seeds(case.seeds, chosen))
        for name, case in CASES.items()
        if name in chosen.only
    }
    print(f"| Mean bench s for a point | {' | '.join(runs)} |\n{'|---' * (1 + len(runs))}|")
    names = dict.fromkeys(step for each in runs.values() for run in each for step in run.steps)
    for step in sorted(names, key=_IN_LOOPS.__eq__):
        means = (f"{fmean(run.steps[step] for run in each):.1f}" for each in runs.values())
        print(f"| {step} | {' | '.join(means)} |")
    print()
    table = harness.Table()
    for name, each in runs.items():
        seconds, case = median(run.seconds for run in each), CASES[name]
        unit, per = ("min", 60) if case.whole_band else ("s", 1)
        target = f"{case.target_s / per:.0f} {unit}" if case.target_s else ""
        met = seconds <= (case.target_s or seconds)
        table.row(
            f"{name}: median of {len(each)} seeds", f"{seconds / per:.0f} {unit}", target, met
        )
        errors, limits = np.array([pair for run in each for pair in run.errors]).T
        table.row(
            f"{name}: good points; error, 95 %; median U; truth within U",
            f"{len(errors)}; {np.percentile(errors, 95):.3%}; {np.median(limits):.3%}; "
            f"{np.mean(errors <= limits):.0%}",
        )
    table.finish()


if __name__ == "__main__":
    main()
