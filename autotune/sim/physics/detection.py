"""The sizes of a bench that detects by heterodyne or by audio, and not by power."""

import math
from dataclasses import replace

from autotune.bench.schema import Detection, Topology
from autotune.sim.physics.nominal import LEVELS, Levels
from autotune.sim.physics.profiles import Profile

AUDIO_SHARE = 0.015
"""Of the usual 10 mW. It is 1 % of the bias at R2."""
MODULATION_HZ = 1000.0
RECEIVER_NOISE_S = 0.1
"""The time in which a receiver has its stated noise."""
_RECEIVER_LINEARITY, _SQUARE_LAW = 10 ** (0.01 / 10) - 1, 0.005
_BANDWIDTH_BY_TIME = 2.4
"""A lock-in that settles within a reading of one second has this noise bandwidth, in Hz."""


def detecting(p: Profile, detection: Detection, topology: Topology) -> Profile:
    """A profile that is rougher than `standard`, or ideal, makes these detectors so too."""
    if detection == "power":
        return p
    usual, levels = Profile(), p.levels or LEVELS[topology]
    noisy, bent = p.detector_noise / usual.detector_noise, p.linearity_limit / usual.linearity_limit
    if detection == "heterodyne":
        return replace(
            p,
            detection=detection,
            power_reading_s=p.null_reading_s,
            linearity_limit=bent * _RECEIVER_LINEARITY,
            receiver_noise_db=noisy * p.receiver_noise_db,
            receiver_floor_w=p.null_floor * levels.detector_3_w,
        )
    powers_w = (levels.source_w, levels.detector_3_w, levels.detector_4_w)
    source_w, short_w, monitor_w = (AUDIO_SHARE * watts for watts in powers_w)
    return replace(
        p,
        detection=detection,
        levels=Levels(source_w, short_w, monitor_w, levels.delivery),
        linearity_limit=bent * _SQUARE_LAW,
        audio_noise_w=noisy * p.audio_noise_w,
    )


def audio_noise_gain(reading_s: float) -> float:
    """From a detector's noise in W/√Hz to that of one reading of the on half's power."""
    return math.sqrt(_BANDWIDTH_BY_TIME / reading_s) * math.pi / math.sqrt(2)
