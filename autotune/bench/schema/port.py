"""The test port, and all that is connected to it."""

from typing import Annotated

from pydantic import Field

from autotune.bench.schema.base import Limit, NotNegative, Positive, Section, Traceable
from autotune.bench.schema.instruments import AxisEntry, SwitchEntry


class Connected(Traceable):
    """Something that is connected to the test port."""

    port: float | None = None
    """Where the changer's axis goes for it, or its number among the changer's `channels`."""
    port_loss_db: NotNegative = 0.0


class ShortEntry(Connected):
    reflection: Annotated[float, Field(gt=0.9, le=1)]
    reflection_limit: Limit


class SlidingShortEntry(ShortEntry):
    axis: AxisEntry
    offset_mm: NotNegative = 0.0
    """The length of guide from the flange to the short when its axis is at zero."""
    offset_limit_mm: NotNegative = 0.0
    stop_to_read: bool = False
    """For a short whose contact is noisy while it moves."""


class LoadEntry(Connected):
    reflection_limit: Limit = 0.005


class MountEntry(Connected):
    leads_ohm: NotNegative = 0.0
    leads_limit_ohm: NotNegative = 0.0
    bias_switch: SwitchEntry | None = None
    band_ghz: tuple[Positive, Positive] | None = None
    behind_adaptor: str | None = None
    """The name of the mount that this one is, with an adaptor in front of it."""
    by_hand: bool = False
    """Whether the operator fits it to its changer port."""


class ChangerEntry(Section):
    """A motor's `axis`, or switches on the `channels` of an `instrument`."""

    axis: AxisEntry | None = None
    instrument: str | None = None
    channels: dict[int, tuple[Annotated[int, Field(ge=1)], ...]] | None = None
    """For each port, those that are closed. The others are then open."""
    settle_s: NotNegative = 0.5
    isolation_db: Annotated[float, Field(ge=40)] = 80.0
    alignment_port: float | None = None
    port_loss_limit_db: NotNegative = 0.001
    port_reflection_limit: Limit = 0.018
    """Nothing on the bench can tell it from the mount's own. Switches are sold at 35 dB."""

    def switches(self) -> dict[int, SwitchEntry]:
        """By channel. A motorised changer has none."""
        used = sorted({channel for closed in (self.channels or {}).values() for channel in closed})
        return {
            n: SwitchEntry(instrument=self.instrument or "", channel=n, settle_s=self.settle_s)
            for n in used
        }


class Connections(Section):
    loss_rms_db: NotNegative = 0.004
    """Flanges as they are sold. Left out, it gives way to what a run measures."""
    reflection_rms: Limit = 0.003
    """An ordinary flange repeats to 50 dB."""
    connector_vswr: Annotated[float, Field(ge=1, le=1.5)] | None = None
    """The most that the connector of a mount or a standard has."""
