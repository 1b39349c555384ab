"""The laboratory's own figures, as the model needs them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Port:
    loss_db: float
    limit_db: float
    name: str
    """Whatever is connected through one port shares its error."""


@dataclass(frozen=True)
class Short:
    reflection: float
    limit: float
    port: Port
    name: str
    """Tells it from one that takes its place in the course of a run."""


@dataclass(frozen=True)
class Stated:
    """For one mount at one frequency. Limits are half-widths."""

    shorts: Mapping[str, Short]
    short_offset_mm: float
    short_offset_limit_mm: float
    loss_per_mm: float
    turn_per_mm: float
    load_limit: float
    element: str
    """Names the barretter, which a mount shares with itself behind an adaptor."""
    port: Port
    port_reflection_limit: float
    connection_rms_db: float
    connection_rms_given: bool
    short_wander: float
    """Over its whole travel, if that has been measured."""
    connection_reflection_rms: float
    leads_ohm: float
    leads_limit_ohm: float
    resistance_limit: float
    resistance_limit_given: bool
    rf_resistance_limit: float
    linearity_limit: float
    linearity_4_limit: float
    zero_limit_w: float
    noise_w: float
    noise_4_w: float
    t_u_weight: float
    """How much more of the load's swing reaches coupler Q than the paper's limit allows for."""
    connector_reflection: float = 0.0
    """The most that a connector reflects. Being lossless, it reaches |Γ2| and not η."""
    crosstalk: float = 0.0
    """The wave that gets past a changer's open switches, as a share of what reaches them."""
    noise_share: float = 0.0
    """The part of a ratio's noise that is in proportion to it."""
    receiver_crosstalk: float = 0.0
    """Between receivers, as a ratio of waves."""
    envelope_share: tuple[float, float] = (0.5, 0.5)
    """How much of the envelope's swing the element makes, and the limit on that."""
    envelope_ohm: Callable[[float], float] | None = None
    """Under modulation: how far the on half would raise a resistance, if it lasted."""

    @property
    def linearity_source(self) -> str:
        return "The detectors' square law" if self.envelope_ohm else "Detector linearity"
