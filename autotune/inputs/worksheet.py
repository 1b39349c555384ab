"""One point's readings from a manual bench. The fields are the columns of a readings file."""

from typing import Annotated

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


def _plausible(value: float) -> float:
    # Far beyond any bench, but near enough that every product and quotient stays finite.
    if not 1e-20 < value < 1e20:
        raise ValueError("should be of a size that a bench could read")
    return value


Positive = Annotated[float, Field(gt=0), AfterValidator(_plausible)]
Percent = Annotated[float, Field(ge=0, le=10)]
Depth = Annotated[float, Field(ge=-300, le=300)]
"""A null in dB. Its sign is ignored, as people write it both ways."""


class ManualReadings(BaseModel):
    """Powers are at detector 3, for a constant reading at detector 4."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    mount: str | None = None
    frequency_ghz: Positive
    r1_ohm: Positive
    r2_ohm: Positive
    r3_ohm: Positive
    p_short_mw: Positive
    p_1_mw: Positive | None = None
    p_3_mw: Positive | None = None
    p_diff_mw: Positive | None = None

    # What is known about the bench and its alignment. None means not known, which is not zero.
    vswr: Annotated[float, Field(ge=1, le=100)] | None = None
    power_limit_percent: Percent | None = None
    zero_limit_mw: Annotated[float, Field(ge=0, le=1)] | None = None
    noise_mw: Annotated[float, Field(ge=0, le=1)] | None = None
    resistance_limit_percent: Percent | None = None
    rf_resistance_limit_percent: Percent | None = None
    leads_ohm: Annotated[float, Field(ge=0)] | None = None
    leads_limit_ohm: Annotated[float, Field(ge=0, le=10)] | None = None
    short_reflection: Annotated[float, Field(gt=0.9, le=1)] | None = None
    short_reflection_limit: Annotated[float, Field(ge=0, le=0.1)] | None = None
    sliding_reflection: Annotated[float, Field(gt=0.9, le=1)] | None = None
    tx_null_db: Depth | None = None
    ty_ripple_percent: Percent | None = None
    tv_null_db: Depth | None = None
    tu_ripple_percent: Percent | None = None
    auxiliary_null_db: Depth | None = None
