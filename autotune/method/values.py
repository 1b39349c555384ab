"""What the steps hand to one another. Each adds what it found to what it was given."""

from dataclasses import dataclass
from typing import Literal

from autotune.control.positioner import Setting
from autotune.record.states import Converged
from autotune.theory.equations import Method, Resistances
from autotune.theory.readings import BiasErrors, Scan, Series


@dataclass(frozen=True)
class Measurand:
    """One mount's efficiency at one frequency, and how it is to be found."""

    mount: str
    frequency_hz: float
    method: Method | Literal["auto"]
    resistances: Resistances


Alignment = tuple[Converged, ...]
"""T_v, T_u and T_z after steps 1 and 2, as far as the bench has them. They serve every mount."""


@dataclass(frozen=True)
class Level:
    """The RF level that was settled on, which every later reading is taken at."""

    dial_dbm: float
    element_mw: float
    detector_4_w: float | None
    creep_mw: float
    """How far the mount's slow warming had moved DC substitution. `element_mw` is free of it."""


@dataclass(frozen=True)
class Aligned(Measurand):
    """After step 2."""

    alignment: Alignment

    @property
    def states(self) -> tuple[Converged, ...]:
        return self.alignment

    @property
    def settings(self) -> dict[str, Setting]:
        return {state.loop: state.position for state in self.states}


@dataclass(frozen=True)
class Matched(Aligned):
    """After step 3."""

    t_x: Converged
    mismatch: float
    """Roughly |Γ2|: the reflection, by its nominal law, that T_x needed to match the mount."""
    level: Level

    @property
    def states(self) -> tuple[Converged, ...]:
        return (*super().states, self.t_x)


@dataclass(frozen=True)
class Tuned(Matched):
    """After step 4."""

    t_y: Converged
    short_mm: float
    short: Series
    """The sliding short at `short_mm`, at the working level."""
    short_at_null_detector_w: float

    @property
    def states(self) -> tuple[Converged, ...]:
        return (*super().states, self.t_y)


@dataclass(frozen=True)
class Levels:
    """Detector 3's readings of the mount at one RF level. Those not needed are None."""

    dial_dbm: float
    background: Series | None
    w1: Series | None
    w_diff: Series | None
    w3: Series | None


@dataclass(frozen=True)
class NullCheck:
    """A null read again: its depth, and where it lies if that could be found."""

    depth_db: float
    scan: Scan | None = None
    along_db: float | None = None
    amps: float | None = None


@dataclass(frozen=True)
class Measured(Tuned):
    """After the indirect technique. `resistances` are those that the element could stand."""

    formula: Method
    arm: Converged
    full: Levels
    low: Levels
    leakage: float
    t_x_after: NullCheck
    arm_before: NullCheck
    arm_after: NullCheck
    bias: BiasErrors | None
    creep_mw: float

    @property
    def states(self) -> tuple[Converged, ...]:
        return (*super().states, self.arm)


@dataclass(frozen=True)
class Traced:
    """The sliding short's circle, on its connection after the mount."""

    positions_mm: tuple[float, ...]
    still: Series
    arm_on: Series
    arm_off: Series
    still_low: Series | None
