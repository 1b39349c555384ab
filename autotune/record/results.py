"""What a run reports, and the shape of `result.json`, format 1.

Uncertainties of an efficiency are absolute, like the efficiency. A key with no value is left out.
"""

import datetime
from typing import Literal

from autotune.record.states import Frozen
from autotune.theory.equations import Method


class Quantity(Frozen):
    value: float
    expanded_uncertainty: float
    coverage_factor: float


class Component(Frozen):
    source: str
    standard_uncertainty: float
    type: Literal["A", "B"]
    degrees_of_freedom: float | None = None
    """Left out when infinite."""


class Correction(Frozen):
    name: str
    change: float
    """What it added to the efficiency."""
    leaves: float
    """The standard uncertainty that remains of it."""


class Budget(Frozen):
    standard_uncertainty: float
    components: tuple[Component, ...]
    corrections: tuple[Correction, ...]
    linear_sum: float
    """The paper's limits for what was reached here, added up, as if nothing were corrected."""


class LoopSummary(Frozen):
    settings: int
    touch_up_settings: int
    null_db: float | None = None
    ripple: float | None = None
    met_aim: bool


class Repeat(Frozen):
    efficiency: float
    method: Method
    at_s: float


class EarlierFailure(Frozen):
    """How a point had failed, before it was measured again."""

    reason: str | None = None
    check: str | None = None
    attempts: int
    at_s: float


class Point(Frozen):
    mount: str
    frequency_hz: float
    status: Literal["ok", "failed"]
    reason: str | None = None
    check: str | None = None
    """The stable name of the check that failed, if it was one."""
    advice: str | None = None
    method: Method | None = None
    resistances_ohm: tuple[float, float, float] | None = None
    efficiency: float | None = None
    expanded_uncertainty: float | None = None
    coverage_factor: float | None = None
    degrees_of_freedom: float | None = None
    """Left out when infinite."""
    reflection: Quantity | None = None
    vswr: Quantity | None = None
    calibration_factor: Quantity | None = None
    """η·(1 − |Γ2|²). The RF–DC substitution error is not in it."""
    budget: Budget | None = None
    loops: dict[str, LoopSummary]
    repeats: tuple[Repeat, ...] = ()
    attempts: int
    at_s: float
    history: tuple[EarlierFailure, ...] | None = None


class AdaptorPoint(Frozen):
    """From `mount`, which has the adaptor, and `without`, which is the same mount bare."""

    mount: str
    without: str
    frequency_hz: float
    efficiency: Quantity
    loss_db: Quantity


class CheckStandard(Frozen):
    """`agrees` is left out until there are two measurements, and false if either end's failed."""

    points: tuple[Point, ...]
    difference: float | None = None
    limit: float | None = None
    agrees: bool | None = None

    @property
    def closing(self) -> tuple[Point, ...]:
        """The latest measurement, if it is not also the first."""
        return self.points[1:][-1:]


Status = Literal["running", "interrupted", "stopped", "complete"]
Doing = Literal["measuring", "paused", "suspended", "waiting_for_operator"]

SUBSTITUTION_WARNING = (
    "Neither the efficiency nor the calibration factor includes the RF–DC substitution error."
)


class Result(Frozen):
    """`interrupted` is what `status` calls a run whose program died.

    The fields from `activity` to `finishes_at` come only from `status`, while the run goes on.
    """

    format: Literal[1] = 1
    simulated: bool
    status: Status
    reason: str | None = None
    activity: Doing | None = None
    since: datetime.datetime | None = None
    cause: str | None = None
    pending: Literal["pause", "stop"] | None = None
    step: str | None = None
    mount: str | None = None
    frequency_hz: float | None = None
    finishes_at: datetime.datetime | None = None
    bench_seconds: float
    points_planned: int
    unsafe: tuple[str, ...] = ()
    """What could not be confirmed when the bench was last made safe."""
    note: str = SUBSTITUTION_WARNING
    check_standard: CheckStandard | None = None
    adaptors: tuple[AdaptorPoint, ...] = ()
    points: tuple[Point, ...] = ()

    @property
    def exit_status(self) -> int:
        if self.unsafe:
            return 1
        if self.status != "complete":
            return 3
        doubted = self.check_standard is not None and not self.check_standard.agrees
        failed = any(point.status != "ok" for point in self.points)
        return int(failed or doubted)

    def headline(self) -> str:
        good = sum(point.status == "ok" for point in self.points)
        counts = f"{good} of {self.points_planned} points good"
        if failed := len(self.points) - good:
            counts += f", {failed} failed"
        if self.check_standard and self.check_standard.agrees is False:
            counts += "; the check standard does NOT agree"
        state = "paused" if self.activity == "paused" else self.status
        return f"{state}{f' ({self.reason})' if self.reason else ''}: {counts}"

    def to_json(self) -> str:
        return self.model_dump_json(exclude_none=True)
