"""The DC side: a supply or a self-balancing bridge, across whichever barretters are wired to it."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple


class Dc(NamedTuple):
    volts: float
    amps: float
    limited: bool
    """A supply is in compliance, or a bridge at its rail."""


@dataclass(frozen=True)
class Supply:
    """`level` is what is sourced; `limit` bounds the other quantity."""

    mode: Literal["voltage", "current"]
    level: float
    limit: float

    def across(self, load_ohm: float) -> Dc:
        if self.mode == "voltage":
            if abs(self.level) / load_ohm <= self.limit:
                return Dc(self.level, self.level / load_ohm, False)
            amps = math.copysign(self.limit, self.level)
            return Dc(amps * load_ohm, amps, True)
        if self.level == 0:
            return Dc(0.0, 0.0, False)
        if abs(self.level) * load_ohm <= self.limit:
            return Dc(self.level * load_ohm, self.level, False)
        volts = math.copysign(self.limit, self.level)
        return Dc(volts, volts / load_ohm, True)
