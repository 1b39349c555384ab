"""Closed-loop calibration of bolometer mounts by Engen's reflectometer method.

The public API is what this module exports, `autotune.loops`, `autotune.sim.Simulation`, for
drivers `autotune.devices`, and for tests `autotune.testing`. Everything else may change.
"""

import importlib
from typing import TYPE_CHECKING

# Loaded when first used: drivers and the simulator import this package too, and need none of it.
_HOMES = {
    "BadInput": "inputs.errors",
    "Plan": "night.plan",
    "Point": "record.results",
    "Result": "record.results",
    "pause": "runner.api",
    "resume": "runner.api",
    "run": "runner.api",
    "status": "runner.api",
    "stop": "runner.api",
}
__all__ = ["BadInput", "Plan", "Point", "Result", "pause", "resume", "run", "status", "stop"]

if TYPE_CHECKING:
    from autotune.inputs.errors import BadInput
    from autotune.night.plan import Plan
    from autotune.record.results import Point, Result
    from autotune.runner.api import pause, resume, run, status, stop
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'autotune' has no attribute {name!r}")
        return getattr(importlib.import_module(f"autotune.{_HOMES[name]}"), name)
