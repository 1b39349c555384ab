"""A profile's sizes on a line other than WR-90."""

from dataclasses import replace

from autotune.bench.lines import SIZES
from autotune.sim.physics.nominal import Line
from autotune.sim.physics.profiles import COAXIAL_COUPLER_LOSS_DB, Drive, Profile

_COAXIAL_TRAVEL_MM = 80.0
"""Half a wavelength at 2 GHz is 75 mm."""
_COAXIAL_LAW_HZ = 6e9
"""The geometric middle of the band. There a probe does what it does in guide."""
_WORSE_THAN_FLANGES = 4.0, 10 ** (15 / 20)
"""A coaxial connection's loss and reflection: 0.002 dB and −55 dB, for 0.0005 dB and −70 dB."""


def on_line(p: Profile, name: str) -> Profile:
    """`name` is a key of `SIZES`."""
    width_mm, (low_ghz, high_ghz), loss_db_per_m = SIZES[name]
    line = Line(width_mm and width_mm / 1e3, (low_ghz * 1e9, high_ghz * 1e9), loss_db_per_m)
    if width_mm is None:
        return replace(
            with_coaxial_parts(p),
            line=line,
            law=replace(p.law, at_hz=_COAXIAL_LAW_HZ),
            carriage=replace(p.carriage, travel=_COAXIAL_TRAVEL_MM),
            short=replace(p.short, travel=_COAXIAL_TRAVEL_MM),
            coupler_loss_db=COAXIAL_COUPLER_LOSS_DB,
        )
    scale = width_mm / (SIZES["WR-90"].width_mm or 0.0)
    return replace(
        p,
        line=line,
        law=replace(p.law, decay_mm=round(scale * p.law.decay_mm, 6)),
        carriage=_longer(p.carriage, scale),
        probe=_longer(p.probe, scale),
        short=_longer(p.short, max(scale, 1.0)),
    )


def with_coaxial_parts(p: Profile) -> Profile:
    return replace(
        p,
        directivity_db=(20.0, 30.0),
        connector_vswr=(1.0, 1.1),
        connection_rms_db=_WORSE_THAN_FLANGES[0] * p.connection_rms_db,
        connection_reflection=_WORSE_THAN_FLANGES[1] * p.connection_reflection,
    )


def _longer(drive: Drive, scale: float) -> Drive:
    """Its motor, with its step and its backlash, is the same."""
    return replace(drive, travel=round(scale * drive.travel, 2))
