"""The simulated bench."""

from autotune.sim.simulation import Simulation

__all__ = ["Simulation"]
