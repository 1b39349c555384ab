"""pytest fixtures. Name this module in `pytest_plugins`, or import them into a `conftest.py`."""

from collections.abc import Iterator

import pytest

from autotune.sim import Simulation
from autotune.testing.served import ServedBench

__all__ = ["served_bench", "simulation"]


@pytest.fixture
def simulation() -> Simulation:
    """Override it to serve another bench, such as `Simulation(bench="bench.toml")`."""
    return Simulation(profile="quick")


@pytest.fixture
def served_bench(simulation: Simulation) -> Iterator[ServedBench]:
    """A fresh bench for each test, which fails if it leaves the bench harmed or not safe."""
    with ServedBench(simulation) as bench:
        yield bench
        if bench.harmed or not bench.safe:
            pytest.fail(f"the bench was left harmed or not safe: {bench.state()}", pytrace=False)
