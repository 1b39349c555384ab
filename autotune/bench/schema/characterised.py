"""The bench file's record of what `autotune characterise` measured."""

import datetime

from pydantic import Field

from autotune.bench.schema.base import NotNegative, Section


class Mechanics(Section):
    """In the axis's own unit. A figure below `resolution` is no more than noise."""

    backlash: NotNegative
    repeatability: NotNegative
    resolution: NotNegative


class Response(Section):
    noise_w: NotNegative
    settling_share: NotNegative
    """Of a step in power, what comes slowly."""
    settling_s: NotNegative


class Characterised(Section):
    """A run measures most of these afresh. They say what to expect, and what is worn."""

    date: datetime.date | None = None
    frequency_ghz: NotNegative | None = None
    auxiliary_switch_rms_db: NotNegative | None = None
    null_switch_rms_db: NotNegative | None = None
    leakage_db: float | None = None
    """Into the null detector with its switch open, against a short with it closed."""
    harmonics_db: float | None = None
    """What detector 3 reads at a null, against a short."""
    short_wander: NotNegative | None = None
    """The rms change of the sliding short's reflection with its position."""
    loss_rms_db: NotNegative | None = None
    reflection_rms: NotNegative | None = None
    """These two are of one connection to the next."""
    detectors: dict[str, Response] = Field(default_factory=dict)
    axes: dict[str, Mechanics] = Field(default_factory=dict)
