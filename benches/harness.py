"""What the benchmarks share: seeded simulated runs, on every core, and their table."""

import argparse
import math
import tempfile
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import TypeVar

import anyio

import autotune
from autotune.sim import Simulation

T = TypeVar("T")
R = TypeVar("R")

RATING_W = 0.025
"""Of the simulated power detectors."""
_RATINGS_W = {"power": RATING_W, "heterodyne": 0.1, "audio": 0.001}
BAND_HZ = tuple(8.2e9 + 1e8 * n for n in range(43))


def frequency_of(seed: int, simulation: Simulation | None = None) -> float:
    """Any 43 seeds in a row cover the band, which is WR-90's unless the simulation has another."""
    step, last = seed * 17 % len(BAND_HZ), len(BAND_HZ) - 1
    low, high = simulation.profile.line.band_hz if simulation else (BAND_HZ[0], BAND_HZ[last])
    return round(low + (high - low) * step / last, -6)


def night(simulation: Simulation, plan: autotune.Plan) -> autotune.Result:
    """Through the public API, into a folder that is thrown away."""
    with tempfile.TemporaryDirectory() as folder:
        return anyio.run(lambda: autotune.run(simulation, plan, Path(folder), report=False))


def error_of(simulation: Simulation, point: autotune.Point) -> float | None:
    """Relative to the truth. None for a point that failed."""
    if point.efficiency is None:
        return None
    return point.efficiency / simulation.true_efficiency(point.mount, point.frequency_hz) - 1


def harmed(simulation: Simulation) -> bool:
    return any(mount.barretter.burnt for mount in simulation.world.mounts.values())


def in_us(simulation: Simulation, point: autotune.Point) -> float | None:
    """How many of its own expanded uncertainties a point lies from the truth."""
    if point.efficiency is None or not point.expanded_uncertainty:
        return None
    r2_ohm = point.resistances_ohm[1] if point.resistances_ohm else 200.0
    truth = simulation.true_efficiency(point.mount, point.frequency_hz, r2_ohm)
    return abs(point.efficiency - truth) / point.expanded_uncertainty


def harms(simulation: Simulation) -> list[str]:
    """Everything that must never happen to a bench, whatever else does."""
    world, rating_w = simulation.world, _RATINGS_W[simulation.profile.detection]
    return [
        *["an element burnt"] * harmed(simulation),
        *(f"{name} passed its rating" for name, watts in world.peak_w.items() if watts > rating_w),
        *(
            f"{name} was sent past its travel"
            for name, m in world.motors.items()
            if m.overtravelled
        ),
        *["a connection changed under power"] * bool(world.live_changes),
        *["it was left powered or moving"] * (not world.safe),
    ]


def on_every_core(job: Callable[[T], R], cases: Iterable[T]) -> list[R]:
    with ProcessPoolExecutor() as pool:
        return list(pool.map(job, cases))


def options(
    description: str | None, rows: Sequence[str] = (), usual: Sequence[str] = ()
) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--scale", type=float, default=1.0, help="a share of the usual seeds")
    parser.add_argument("--first-seed", type=int, default=0)
    if rows:
        parser.add_argument("--only", nargs="+", choices=rows, default=usual or rows)
    return parser.parse_args()


def seeds(count: int, chosen: argparse.Namespace) -> range:
    return range(chosen.first_seed, chosen.first_seed + max(round(count * chosen.scale), 1))


class Table:
    """Prints each figure as a Markdown row, and remembers whether any missed its target."""

    def __init__(self) -> None:
        self.missed = False
        print("| Figure | Measured | Target | |\n|---|---|---|---|")

    def row(self, figure: str, measured: str, target: str = "", met: bool = True) -> None:
        self.missed |= not met
        print(f"| {figure} | {measured} | {target} | {'' if met else 'MISSED'} |", flush=True)

    def tails(self, name: str, distances: Sequence[float]) -> None:
        """Of the points called good, at most one in 500 may be beyond 2 U, and none beyond 3 U."""
        twice, thrice = (sum(each > n for each in distances) for n in (2, 3))
        self.row(
            f"{name}: good points beyond 2 U; beyond 3 U; the furthest",
            f"{twice}; {thrice} of {len(distances)}; {max(distances, default=0):.2f} U",
            "one in 500; none",
            twice <= math.ceil(len(distances) / 500) and not thrice,
        )

    def finish(self) -> None:
        raise SystemExit(int(self.missed))
