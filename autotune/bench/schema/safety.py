"""What the element can stand, and the limits that a run is supervised by."""

from typing import Annotated

from pydantic import Field

from autotune.bench.schema.base import Limit, NotNegative, Ohms, Positive, Section


class Barretter(Section):
    """R = cold_ohm + factor·(P/mW)^exponent, for RF plus DC power."""

    cold_ohm: Positive = 115.0
    factor: Annotated[float, Field(ge=0.001)] = 7.3
    exponent: Annotated[float, Field(ge=0.1, le=10)] = 0.9
    rating_ohm: tuple[Ohms, Ohms] = (140.0, 260.0)
    rf_mw: Positive = 10.0
    ceiling_mw: Positive = 30.0
    rf_resistance_limit: Limit = 0.003
    time_constant_s: Annotated[float, Field(ge=1e-6, le=0.1)] | None = None
    """Only for audio detection. Left out, the element may follow any share of the envelope."""

    def power_mw(self, resistance_ohm: float) -> float:
        rise = max(resistance_ohm - self.cold_ohm, 0.0)
        return float((rise / self.factor) ** (1 / self.exponent))

    def resistance_ohm(self, power_mw: float) -> float:
        return float(self.cold_ohm + self.factor * max(power_mw, 0.0) ** self.exponent)


class Supervision(Section):
    room_celsius: tuple[float, float] = (22.0, 24.0)
    budget_limit_db: Positive = 1.0
    """How far the measured RF level may lie from the power budget."""
    level_limit_db: Positive = 0.2
    """How far it may move in the course of one measurement."""
    settling_s: NotNegative = 120.0
    suspension_s: Positive = 3600.0
    reconnect_s: Positive = 300.0
    zero_every_s: Positive = 3600.0
    attempts: Annotated[int, Field(ge=1, le=20)] = 6
