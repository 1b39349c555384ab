"""A profile's sizes with commercial tuners: a Focus CCMT-1808, or the one in a Maury file."""

import math
from dataclasses import replace

from autotune.inputs.errors import BadInput
from autotune.sim.physics.measured import Measured
from autotune.sim.physics.profiles import Drive, Profile

FOCUS_STEPS = {0.0254: (7380, 7415, 7675), 0.0127: (14800, 8655, 8780)}
"""By the carriage's step in mm: the limits of the three axes, from two tuners' logs."""
FOCUS_BAND_HZ, _FOCUS_CROSSOVER_HZ = (0.8e9, 18e9), 3.8e9
_PROBE_STEP_MM = 0.0015
_CARRIAGE_MM_S, _PROBE_MM_S = 6.5, 0.75
_LONGER_PROBE = 3.0
"""The probe for low frequencies has so many times the other's capacitance."""
_MT982_STEP_MM = 0.009017
"""As its maker gives it. By the turn of its reflection, one such tuner's is 1.3 % longer."""
_TURNS = 1.25
"""The least travel of a measured tuner's carriage, at the low end of its band."""


def with_focus(p: Profile, step_mm: float = 0.0254) -> Profile:
    carriage, low, high = FOCUS_STEPS[step_mm]
    usual = Profile()
    faster = p.carriage.speed / usual.carriage.speed
    probe = _stepped(p.probe, _PROBE_STEP_MM, low, faster * _PROBE_MM_S)
    return replace(
        p,
        carriage=_stepped(p.carriage, step_mm, carriage, faster * _CARRIAGE_MM_S),
        probe=probe,
        high_probe=_stepped(probe, _PROBE_STEP_MM, high, probe.speed),
        crossover_hz=_FOCUS_CROSSOVER_HZ,
        low_probe_factor=_LONGER_PROBE,
        law=replace(p.law, decay_mm=round(p.law.decay_mm * probe.travel / p.probe.travel, 3)),
    )


def with_measured(p: Profile, tuner: Measured) -> Profile:
    """The band is narrowed to the file's."""
    file = tuner.file
    first_hz, last_hz = file.sweeps[0].frequency_hz, file.sweeps[-1].frequency_hz
    low_hz, high_hz = max(p.line.band_hz[0], first_hz), min(p.line.band_hz[1], last_hz)
    if low_hz >= high_hz:
        raise BadInput(
            f"the tuner file covers {first_hz / 1e9:g} to {last_hz / 1e9:g} GHz, which is no band "
            f"within the line's {p.line.band_hz[0] / 1e9:g} to {p.line.band_hz[1] / 1e9:g} GHz"
        )
    step_mm = _MT982_STEP_MM if file.model.startswith("MT982") else round(tuner.step_mm, 6)
    needed = _TURNS * math.pi / p.line.propagation(low_hz, 0.0).imag / step_mm
    steps = max(math.ceil(needed), *(int(sweep.counts[:, 0].max()) for sweep in file.sweeps))
    probe = _stepped(p.probe, _PROBE_STEP_MM, file.withdrawn, p.probe.speed)
    lows = [sweep.frequency_hz for sweep in file.sweeps if file.probe_of(sweep) == 1]
    highs = [sweep.frequency_hz for sweep in file.sweeps if file.probe_of(sweep) == 2]
    return replace(
        p,
        line=replace(p.line, band_hz=(low_hz, high_hz)),
        carriage=_stepped(p.carriage, step_mm, steps, p.carriage.speed),
        probe=probe,
        high_probe=probe if lows and highs else None,
        crossover_hz=(max(lows) + min(highs)) / 2 if lows and highs else math.inf,
        measured=tuner,
    )


def _stepped(drive: Drive, step: float, steps: int, speed: float) -> Drive:
    return replace(drive, step=step, travel=round(steps * step, 9), speed=speed)
