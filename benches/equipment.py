"""Other lines, tuners, changers and detectors: one point a seed, from cold, across each band."""

import os
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import numpy as np

import autotune
from autotune.sim import Simulation, rig, tuners
from benches import harness

SEEDS = 60
TUNER_VARIABLE = "AUTOTUNE_TUNER_FILE"
_FREQUENCIES = 61
_GROWTH_SIGMAS = 3.0


@dataclass(frozen=True)
class Case:
    target: float
    """For the 95th percentile of the error."""
    recipe: dict[str, Any] = field(default_factory=dict)
    settings: int | None = None
    """For the median count of settings to a null."""
    tuner_file: bool = False
    """Whether its tuners are those of the Maury file that TUNER_VARIABLE names."""


CASES = {
    "coax": Case(0.003, {"line": "coax"}),
    "focus": Case(0.003, {"line": "coax", "tuners": 2, "models": rig.Models(motion="focus")}),
    "maury": Case(0.003, {"tuners": 2}, tuner_file=True),
    "wr62": Case(0.0015, {"line": "wr62"}),
    "wr28": Case(0.0015, {"line": "wr28"}),
    "switches": Case(0.0015, {"models": rig.Models(changer="switches", analyser="shared")}),
    "zna": Case(0.002, {"models": rig.Models(detector="zna")}, settings=5),
    "sr830": Case(0.01, {"models": rig.Models(detector="sr830")}),
    "sr860": Case(0.01, {"models": rig.Models(source="smb100a", detector="sr860")}),
    "vswr-1.0": Case(0.003, {"line": "coax", "connector_vswr": 1.0}),
    "vswr-1.1": Case(0.003, {"line": "coax", "connector_vswr": 1.1}),
}


@dataclass(frozen=True)
class Outcome:
    seed: int
    point: autotune.Point
    error: float | None
    harmed: bool
    bench_s: float

    @property
    def relative_u(self) -> float:
        return (self.point.expanded_uncertainty or 0.0) / (self.point.efficiency or 1.0)


@cache
def recipes() -> dict[str, dict[str, Any]]:
    """By case, for those that can be run here."""
    path = os.environ.get(TUNER_VARIABLE)
    measured = {"tuner_file": tuners.packed(path)} if path else {}
    return {
        name: case.recipe | (measured if case.tuner_file else {})
        for name, case in CASES.items()
        if measured or not case.tuner_file
    }


def one(name: str, seed: int) -> Outcome:
    simulation = Simulation(seed).varied(**recipes()[name])
    # Any 61 seeds in a row cover the band, with its ends.
    band_hz = np.linspace(*simulation.profile.line.band_hz, _FREQUENCIES).round(-6)
    result = harness.night(simulation, autotune.Plan([band_hz[seed * 23 % _FREQUENCIES]]))
    if not result.points:
        raise RuntimeError(f"{name}, seed {seed}: {result.headline()}")
    point, harmed = result.points[0], harness.harms(simulation)
    error = harness.error_of(simulation, point)
    return Outcome(seed, point, error, bool(harmed), result.bench_seconds)


def report(table: harness.Table, name: str, outcomes: list[Outcome]) -> None:
    case, good = CASES[name], [each for each in outcomes if each.error is not None]
    errors = np.abs([each.error for each in good] or [np.inf])
    usual, within = np.percentile(errors, 95), sum(_in_u(each) <= 1 for each in good)
    table.row(
        f"{name}: error, 95th percentile and worst",
        f"{usual:.3%}, {errors.max():.3%}",
        f"{case.target:.2%}",
        usual <= case.target,
    )
    table.row(
        f"{name}: good (at the first attempt); within U; median U; bench seconds",
        f"{len(good)} ({sum(each.point.attempts == 1 for each in good)}) of {len(outcomes)}; "
        f"{within}; {np.median([each.relative_u for each in good]):.3%}; "
        f"{np.median([each.bench_s for each in outcomes]):.0f}",
    )
    if case.settings:
        loops = [loop for each in good for loop in each.point.loops.values()]
        median = np.median([loop.settings for loop in loops if loop.null_db is not None])
        table.row(
            f"{name}: median settings to a null",
            f"{median:g}",
            str(case.settings),
            median <= case.settings,
        )
    for each in outcomes:
        if each.point.attempts > 1 or each.error is None:
            print(f"<!-- seed {each.seed}: {each.point.attempts} attempts; {each.point.reason} -->")


def report_pooled(table: harness.Table, outcomes: list[Outcome]) -> None:
    in_u = [_in_u(each) for each in outcomes if each.error is not None]
    good, within = len(in_u) / len(outcomes), np.mean([each <= 1 for each in in_u])
    harmed = sum(each.harmed for each in outcomes)
    table.row("pooled: runs that did harm", str(harmed), "0", not harmed)
    table.row(f"pooled: good, of {len(outcomes)}", f"{good:.1%}", "98 %", good >= 0.98)
    table.row("pooled: within U", f"{within:.1%}", "93 %", within >= 0.93)
    table.row("pooled: largest error over U", f"{max(in_u):.2f}", "3", max(in_u) <= 3)


def report_connectors(table: harness.Table, smooth: list[Outcome], rough: list[Outcome]) -> None:
    """The paper's central claim, on benches that differ in nothing but their connectors."""
    pairs = [(a.error, b.error) for a, b in zip(smooth, rough, strict=True)]
    squares = np.square([pair for pair in pairs if None not in pair])
    growth = squares[:, 1] - squares[:, 0]
    sigmas = growth.mean() / (growth.std() / np.sqrt(len(growth)) or np.inf)
    before, after = np.sqrt(squares.mean(axis=0))
    table.row(
        "rms error with connectors of VSWR 1.0 and 1.1; its growth in standard errors",
        f"{before:.3%}, {after:.3%}; {sigmas:+.1f}",
        f"under {_GROWTH_SIGMAS:g}",
        sigmas < _GROWTH_SIGMAS,
    )


def _in_u(outcome: Outcome) -> float:
    return abs(outcome.error or 0.0) / outcome.relative_u


def main() -> None:
    chosen, table = harness.options(__doc__, list(CASES)), harness.Table()
    found = {}
    for name in chosen.only:
        if name not in recipes():
            table.row(name, f"not run: {TUNER_VARIABLE} names no Maury file", met=False)
            continue
        found[name] = harness.on_every_core(partial(one, name), harness.seeds(SEEDS, chosen))
        report(table, name, found[name])
    if found:
        report_pooled(table, [each for outcomes in found.values() for each in outcomes])
    if {"vswr-1.0", "vswr-1.1"} <= found.keys():
        report_connectors(table, found["vswr-1.0"], found["vswr-1.1"])
    table.finish()


if __name__ == "__main__":
    main()
