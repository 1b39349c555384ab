"""The budget against Monte Carlo, and against Touchstone files put in the mount's place."""

import argparse
import contextlib
import math
import tempfile
from functools import partial
from pathlib import Path

import anyio
import numpy as np
from numpy.typing import NDArray

import autotune
from autotune.method.evaluation import history, inputs_of
from autotune.record.journal import Journal
from autotune.sim import Simulation
from autotune.theory.influences import Influences
from autotune.theory.ledger import Influence
from benches import accuracy, harness

DRAWS = 100_000


def _draw(entry: Influence, rng: np.random.Generator) -> NDArray[np.float64]:
    """As GUM Supplement 1 assigns them: the mean of a few readings follows Student's t."""
    if entry.shape == "rectangular":
        unit = rng.uniform(-1, 1, DRAWS)
    elif entry.shape == "arcsine":
        unit = np.cos(rng.uniform(0, np.pi, DRAWS))
    else:
        unit = rng.normal(size=DRAWS) if entry.dof > 1e3 else rng.standard_t(entry.dof, DRAWS)
    return entry.value + entry.width * unit


def monte_carlo_u(inputs: Influences, seed: int = 0) -> float:
    """Half the width of the interval that holds 95.45 % of the efficiencies."""
    rng = np.random.default_rng(seed)
    with np.errstate(invalid="ignore"):
        drawn = inputs.model.efficiency({name: _draw(e, rng) for name, e in inputs.all.items()})
    low, high = np.nanpercentile(drawn, [2.275, 97.725])
    return float(high - low) / 2


def against_monte_carlo(case: str, seed: int) -> float | None:
    simulation = Simulation(seed).varied(**accuracy.CASES[case].recipe)
    plan = autotune.Plan([harness.frequency_of(seed)])
    with tempfile.TemporaryDirectory() as name:
        (point,) = anyio.run(partial(autotune.run, simulation, plan, name, report=False)).points
        with contextlib.closing(Journal.open(Path(name))) as journal:
            files = history(journal.setup())
            readings = [each.readings for each in journal.measurements("M1", point.frequency_hz)]
    if point.expanded_uncertainty is None:
        return None
    return point.expanded_uncertainty / monte_carlo_u(inputs_of(files, readings)[0], seed)


def from_file(path: Path, seed: int) -> tuple[float, float] | None:
    """The error and U, both relative. Each frequency gets a bench of its own."""
    simulation = Simulation(seed, mount_file=path)
    (point,) = harness.night(simulation, autotune.Plan([harness.frequency_of(seed)])).points
    error = harness.error_of(simulation, point)
    if error is None or point.expanded_uncertainty is None or point.efficiency is None:
        return None
    return abs(error), point.expanded_uncertainty / point.efficiency


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="two-ports that cover 8.2–12.4 GHz")
    parser.add_argument("--seeds", type=int, default=200)
    chosen, table = parser.parse_args(), harness.Table()
    for case, share in (("standard", 1), ("rough", 4), ("hard", 4)):
        seeds = range(math.ceil(chosen.seeds / share))
        found = harness.on_every_core(partial(against_monte_carlo, case), seeds)
        ratios = [ratio for ratio in found if ratio]
        table.row(
            f"{case}: U over Monte Carlo's, {len(ratios)} seeds",
            f"{min(ratios):.3f} to {max(ratios):.3f}",
            "0.9 to 1.1",
            min(ratios) >= 0.9 and max(ratios) <= 1.1,
        )
    for path in chosen.files:
        tried = harness.on_every_core(partial(from_file, path), range(len(harness.BAND_HZ)))
        errors, us = np.array([each for each in tried if each]).T
        within = int(np.sum(errors <= us))
        table.row(
            f"{path.name}: within U; worst error; median U",
            f"{within} of {len(tried)}; {errors.max():.3%}; {np.median(us):.3%}",
            "93 %",
            within >= 0.93 * len(tried),
        )
    table.finish()


if __name__ == "__main__":
    main()
