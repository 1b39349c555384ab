"""The bench file's record of what `autotune characterise` measured."""

import datetime

from pydantic import BaseModel, ConfigDict, NonNegativeFloat


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Mechanics(_Table):
    """In the axis's own unit. A figure below `resolution` is no more than noise."""

    backlash: NonNegativeFloat
    repeatability: NonNegativeFloat
    resolution: NonNegativeFloat


class Response(_Table):
    noise_w: NonNegativeFloat
    settling_share: NonNegativeFloat
    """Of a step in power, what comes slowly."""
    settling_s: NonNegativeFloat


class Characterised(_Table):
    """A run measures most of these afresh. They say what to expect, and what is worn."""

    date: datetime.date | None = None
    frequency_ghz: NonNegativeFloat | None = None
    auxiliary_switch_rms_db: NonNegativeFloat | None = None
    null_switch_rms_db: NonNegativeFloat | None = None
    leakage_db: float | None = None
    """Into the null detector with its switch open, against a short with it closed."""
    harmonics_db: float | None = None
    """What detector 3 reads at a null, against a short."""
    short_wander: NonNegativeFloat | None = None
    """The rms change of the sliding short's reflection with its position."""
    loss_rms_db: NonNegativeFloat | None = None
    reflection_rms: NonNegativeFloat | None = None
    """These two are of one connection to the next."""
    detectors: dict[str, Response] = {}
    axes: dict[str, Mechanics] = {}
