"""For a laboratory's own tests: a simulated bench to run against, and a way to its own drivers.

`autotune.testing.fixtures` and `autotune.testing.contracts` need pytest. This module does not.
"""

from autotune.testing.connecting import connected
from autotune.testing.served import ServedBench

__all__ = ["ServedBench", "connected"]
