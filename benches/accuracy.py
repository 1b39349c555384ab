"""Accuracy, convergence and coverage: one point a seed, from cold, across the band."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

import autotune
from autotune.sim import Simulation
from benches import harness


@dataclass(frozen=True)
class Case:
    seeds: int
    worst: float | None = None
    """The target for the largest error."""
    covered: bool = False
    all_converge: bool = True
    method: Any = "auto"
    recipe: dict[str, Any] = field(default_factory=dict)
    harder: dict[str, Any] = field(default_factory=dict)
    """Changes to the profile, of which the bench file says nothing."""


def _worn(profile: Any) -> dict[str, Any]:
    return {
        "tuner_loss": 2 * profile.tuner_loss,
        "carriage": replace(profile.carriage, backlash=5 * profile.carriage.backlash),
        "probe": replace(profile.probe, backlash=5 * profile.probe.backlash),
        "short": replace(profile.short, backlash=5 * profile.short.backlash),
    }


CASES = {
    "standard": Case(200, 0.003, covered=True),
    "ideal-eq18": Case(100, 0.0006, method="eq18", recipe={"profile": "ideal"}),
    "ideal-exact": Case(100, 0.0006, method="exact", recipe={"profile": "ideal"}),
    "ideal-sum": Case(100, 0.0006, method="sum", recipe={"profile": "ideal"}),
    "figure4": Case(30, 0.005, recipe={"topology": "figure4"}),
    "reduced": Case(30, 0.005, recipe={"topology": "reduced"}),
    "lossy": Case(30, 0.003, recipe={"efficiencies": (0.6, 0.9)}),
    "rough": Case(200, covered=True, recipe={"profile": "rough", "reflections": (0.0, 0.3)}),
    "hard": Case(
        200,
        covered=True,
        all_converge=False,
        recipe={"efficiencies": (0.5, 0.995), "reflections": (0.0, 0.7)},
    ),
    "other-law": Case(100, 0.003, harder={"depth_power": 3.0}),
    "law-doubled": Case(50, 0.003, harder={"law_error": 2.0}),
    "law-halved": Case(50, 0.003, harder={"law_error": 0.5}),
    "worn": Case(100, 0.003, harder=_worn(Simulation().profile)),
}


@dataclass(frozen=True)
class Outcome:
    seed: int
    point: autotune.Point
    error: float | None
    burnt: bool
    bench_s: float


def one(name: str, seed: int) -> Outcome:
    case = CASES[name]
    simulation = Simulation(seed).varied(**case.recipe)
    simulation.profile = replace(simulation.profile, **case.harder)
    result = harness.night(
        simulation, autotune.Plan([harness.frequency_of(seed)], method=case.method)
    )
    if not result.points:
        raise RuntimeError(f"{name}, seed {seed}: {result.headline()}")
    point = result.points[0]
    error = harness.error_of(simulation, point)
    return Outcome(seed, point, error, harness.harmed(simulation), result.bench_seconds)


def _relative_u(outcome: Outcome) -> float:
    return (outcome.point.expanded_uncertainty or 0.0) / (outcome.point.efficiency or 1.0)


def report(table: harness.Table, name: str, outcomes: list[Outcome]) -> None:
    case, count = CASES[name], len(outcomes)
    good = [each for each in outcomes if each.error is not None]
    errors = np.abs([each.error for each in good])
    usual, worst = np.percentile(errors, 95), errors.max()
    first_time = sum(each.point.attempts == 1 for each in good)
    burnt = sum(each.burnt for each in outcomes)
    table.row(
        f"{name}: points good (at the first attempt); burnt",
        f"{len(good)} ({first_time}) of {count}; {burnt}",
        "all; none" if case.all_converge else "none burnt",
        not burnt and (len(good) == count or not case.all_converge),
    )
    table.row(
        f"{name}: error, 95th percentile and worst",
        f"{usual:.3%}, {worst:.3%}",
        f"worst {case.worst:.2%}" if case.worst else "",
        not case.worst or worst <= case.worst,
    )
    # At k = 2 exactly, even where few degrees of freedom make the stated k larger.
    within = sum(
        abs(each.error or 0.0) <= 2 * _relative_u(each) / (each.point.coverage_factor or 2.0)
        for each in good
    )
    typical_u = np.median([_relative_u(each) for each in good])
    table.row(
        f"{name}: truth within U; median U",
        f"{within / count:.1%}; {typical_u:.3%}",
        "93 %" if case.covered else "",
        not case.covered or within >= 0.93 * count,
    )
    loops = good[0].point.loops
    settings = {
        loop: np.median([each.point.loops[loop].settings for each in good]) for loop in loops
    }
    bench_s = np.median([each.bench_s for each in outcomes])
    table.row(
        f"{name}: median settings; bench seconds",
        f"{', '.join(f'{loop} {n:g}' for loop, n in settings.items())}; {bench_s:.0f}",
    )
    if name == "standard":
        table.row("standard: error, 95th percentile", f"{usual:.3%}", "0.10 %", usual <= 0.001)
        matched = [
            _relative_u(each) for each in good if each.point.vswr and each.point.vswr.value <= 1.2
        ]
        table.row(
            "standard: U for VSWR ≤ 1.2, median and largest",
            f"{np.median(matched):.3%}, {max(matched):.3%}",
            "0.15 %",
            max(matched) <= 0.0015,
        )
        table.row("standard: median U", f"{typical_u:.3%}", "0.11 %", typical_u <= 0.0011)
        padding = typical_u / usual
        table.row("standard: median U over that error", f"{padding:.2f}", "1.5", padding <= 1.5)
    for each in outcomes:
        if each.point.attempts > 1:
            print(f"<!-- seed {each.seed}: {each.point.attempts} attempts; {each.point.reason} -->")


def main() -> None:
    chosen, table = harness.options(__doc__, list(CASES)), harness.Table()
    distances = []
    for name in chosen.only:
        seeds = harness.seeds(CASES[name].seeds, chosen)
        outcomes = harness.on_every_core(partial(one, name), seeds)
        report(table, name, outcomes)
        distances += [abs(e.error) / _relative_u(e) for e in outcomes if e.error is not None]
    table.tails("all", distances)
    table.finish()


if __name__ == "__main__":
    main()
