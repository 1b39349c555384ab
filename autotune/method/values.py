"""What the steps hand to one another. Each adds what it found to what it was given."""

from dataclasses import dataclass
from typing import Literal

from autotune.control.positioner import Setting
from autotune.record.states import Converged
from autotune.theory.equations import Method, Resistances
from autotune.theory.readings import NullScan, Series


@dataclass(frozen=True)
class Measurand:
    """One mount's efficiency at one frequency, and how it is to be found."""

    mount: str
    frequency_hz: float
    method: Method | Literal["auto"]
    resistances: Resistances


@dataclass(frozen=True)
class Alignment:
    """Steps 1 and 2, which serve every mount at one frequency."""

    states: tuple[Converged, ...]
    level_error_db: float
    """The measured RF level over the power budget's."""


@dataclass(frozen=True)
class Level:
    """The RF level that was settled on, which every later reading is taken at."""

    dial_dbm: float
    element_mw: float
    detector_4_w: float | None


@dataclass(frozen=True)
class Aligned(Measurand):
    """After step 2."""

    alignment: Alignment

    @property
    def states(self) -> tuple[Converged, ...]:
        return self.alignment.states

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
    sweep: Series
    sweep_positions_mm: tuple[float, ...]
    short_at_null_detector_w: float

    @property
    def states(self) -> tuple[Converged, ...]:
        return (*super().states, self.t_y)


@dataclass(frozen=True)
class Measured(Tuned):
    """After the indirect technique."""

    formula: Method
    w1: Series
    w_diff: Series
    w3: Series
    background: Series
    null_scan: NullScan | None
    t_x_db: float
    auxiliary_db: float
