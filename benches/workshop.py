"""Benches built from parts as they are sold: from cold, across the band, never characterised."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

import autotune
from autotune.sim import Simulation
from autotune.sim.physics.profiles import PARTS
from benches import harness


@dataclass(frozen=True)
class Case:
    seeds: int
    recipe: dict[str, Any] = field(default_factory=dict)
    good: float = 0.98
    error: float | None = None
    """The target for the error's 95th percentile."""
    u: float | None = None
    """The target for the median U."""
    points: int = 1
    pooled: bool = True
    """Whether its coverage counts toward the 93 %."""


_WORKSHOP = {"profile": "workshop"}
CASES = {
    "parts": Case(30, good=0.95),
    "workshop": Case(200, _WORKSHOP, error=0.0035, u=0.004),
    "reactive": Case(200, _WORKSHOP | {"parts": ("reactive-element",)}, u=0.0055),
    "understated": Case(20, _WORKSHOP | {"understated_scatter": 5.0}, points=8, pooled=False),
    "two-standard": Case(100, {"tuners": 2}, good=1.0, error=0.0012),
    "two-workshop": Case(100, _WORKSHOP | {"tuners": 2}, error=0.0035, u=0.004),
}
_EACH, _POOLED, _PADDING = 0.90, 0.93, 1.5


class WithDefaultLimit(Simulation):
    """As a laboratory's file, which cannot vouch for its element's RF resistance."""

    def bench_text(self, addresses: Mapping[str, str] | None = None) -> str:
        text, claim = super().bench_text(addresses), "rf_resistance_limit = 0.0\n"
        assert claim in text
        return text.replace(claim, "")


@dataclass(frozen=True)
class Outcome:
    error: float
    u: float
    reflection_in_us: float
    attempts: int


def one(name: str, job: tuple[int, dict[str, Any]]) -> tuple[list[Outcome], float, list[str]]:
    """The good points, the bench seconds of each, and any harm."""
    case, (seed, recipe) = CASES[name], job
    simulation = (WithDefaultLimit if name == "reactive" else Simulation)(seed).varied(**recipe)
    plan = autotune.Plan(sorted(harness.frequency_of(seed + n) for n in range(case.points)))
    result, outcomes = harness.night(simulation, plan), []
    for point in result.points:
        error = harness.error_of(simulation, point)
        if error is None or point.attempts > 1:
            print(f"<!-- {recipe}, seed {seed}: {point.attempts} attempts; {point.reason} -->")
        if error is not None and point.reflection and point.efficiency:
            missed = point.reflection.value - simulation.true_reflection("M1", point.frequency_hz)
            u = (point.expanded_uncertainty or 0.0) / point.efficiency
            in_us = abs(missed) / point.reflection.expanded_uncertainty
            outcomes.append(Outcome(abs(error), u, in_us, point.attempts))
    return outcomes, result.bench_seconds / case.points, harness.harms(simulation)


def study(table: harness.Table, name: str, seeds: range) -> list[Outcome]:
    case = CASES[name]
    recipes = [{"parts": (part,)} for part in PARTS] if name == "parts" else [case.recipe]
    # Each part has seeds of its own, or the rows would share their other errors.
    jobs = [(seed + 1000 * n, each) for n, each in enumerate(recipes) for seed in seeds]
    found, seconds, harms = zip(*harness.on_every_core(partial(one, name), jobs), strict=True)
    good, planned = [each for night in found for each in night], len(jobs) * case.points
    first = sum(each.attempts == 1 for each in good)
    table.row(
        f"{name}: good (at the first attempt); harmed; bench seconds a point",
        f"{len(good)} ({first}) of {planned}; {sum(map(bool, harms))}; {np.median(seconds):.0f}",
        f"{case.good:.0%}; none",
        (first if name == "parts" else len(good)) >= case.good * planned and not any(harms),
    )
    shares = _within(good), np.mean([each.reflection_in_us <= 1 for each in good])
    table.row(
        f"{name}: within U, for η and for the reflection",
        "{:.1%}; {:.1%}".format(*shares),
        f"{_EACH:.0%}",
        min(shares) >= _EACH,
    )
    usual, u = np.percentile([each.error for each in good], 95), np.median([e.u for e in good])
    table.row(
        f"{name}: error, 95th percentile; median U; their ratio",
        f"{usual:.3%}; {u:.3%}; {u / usual:.2f}",
        "; ".join(f"{target:.2%}" if target else "-" for target in (case.error, case.u))
        + f"; {_PADDING}",
        usual <= (case.error or 1) and u <= (case.u or 1) and u <= _PADDING * usual,
    )
    for n, part in enumerate(PARTS if name == "parts" else ()):
        own = [each for night in found[n * len(seeds) : (n + 1) * len(seeds)] for each in night]
        worst, typical = max(e.error / e.u for e in own), np.median([each.u for each in own])
        table.row(
            f"{part}: within U; median U; the furthest",
            f"{_within(own):.0%}; {typical:.3%}; {worst:.2f} U",
        )
    return good


def _within(outcomes: list[Outcome]) -> float:
    return float(np.mean([each.error <= each.u for each in outcomes]))


def main() -> None:
    chosen, table = harness.options(__doc__, list(CASES)), harness.Table()
    found = {n: study(table, n, harness.seeds(CASES[n].seeds, chosen)) for n in chosen.only}
    if pooled := [each for name in found if CASES[name].pooled for each in found[name]]:
        share = _within(pooled)
        table.row("pooled: within U", f"{share:.1%}", f"{_POOLED:.0%}", share >= _POOLED)
    table.tails("all", [each.error / each.u for good in found.values() for each in good])
    table.finish()


if __name__ == "__main__":
    main()
