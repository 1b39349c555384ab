"""What a bench is built to be: its line, its tuners' law and its element."""

import cmath
import math
from dataclasses import dataclass, replace

EXPANSION_PER_K = 19e-6
NEPERS_PER_DB = math.log(10) / 20
_LIGHT_M_S = 299_792_458.0


@dataclass(frozen=True)
class Line:
    """Rectangular guide, or with no width a coaxial air line. The defaults are WR-90."""

    width_m: float | None = 22.86e-3
    band_hz: tuple[float, float] = (8.2e9, 12.4e9)
    loss_db_per_m: float = 0.11
    """In coaxial line, at 1 GHz."""

    def propagation(self, frequency_hz: float, warming_k: float) -> complex:
        """α + jβ for each millimetre of cold guide. Warmth makes it both longer and wider."""
        growth = 1 + EXPANSION_PER_K * warming_k
        wavenumber = 2 * math.pi * frequency_hz / _LIGHT_M_S
        if self.width_m is None:
            alpha = self.loss_db_per_m * math.sqrt(frequency_hz / 1e9) * NEPERS_PER_DB
            return complex(alpha, wavenumber) * growth / 1000
        beta = cmath.sqrt(wavenumber**2 - (math.pi / (self.width_m * growth)) ** 2).conjugate()
        return (self.loss_db_per_m * NEPERS_PER_DB + 1j * beta) * growth / 1000


@dataclass(frozen=True)
class Probe:
    """Susceptance = scale·(exp(depth/decay) − 1), unless there are rows."""

    scale: float = 0.05
    decay_mm: float = 1.4
    rows: tuple[tuple[float, float], ...] = ()
    """Depth in mm, and susceptance."""
    at_hz: float | None = None
    """Where that holds, for a probe whose susceptance is in proportion to the frequency."""


@dataclass(frozen=True)
class Element:
    """R = cold_ohm + factor·(P/mW)^exponent + ohm_per_k·(the room's warming)."""

    cold_ohm: float = 115.0
    factor: float = 7.3
    exponent: float = 0.9
    ohm_per_k: float = 0.15
    working_ohm: float = 200.0
    """What its mount is built to match."""
    hottest_ohm: float = 260.0
    burn_out_w: float = 0.032
    time_constant_s: float = 350e-6

    def scaled(self, by: float) -> "Element":
        """The same element with all its resistances multiplied."""
        ohms = ("cold_ohm", "factor", "ohm_per_k", "working_ohm", "hottest_ohm")
        return replace(self, **{name: by * getattr(self, name) for name in ohms})


@dataclass(frozen=True)
class Levels:
    """With the RF at its full level in the mount. They scale the errors that depend on power."""

    source_w: float
    detector_3_w: float
    """With a short."""
    detector_4_w: float
    delivery: float
    """The share of the source's power that reaches the mount."""


LEVELS = {
    "figure6": Levels(0.143, 7.4e-3, 12e-3, 0.07),
    "reduced": Levels(0.122, 7.4e-3, 12e-3, 0.07),
    "figure4": Levels(0.0154, 0.1 * 7.4e-3, 0.1 * 12e-3, 0.65),
}
