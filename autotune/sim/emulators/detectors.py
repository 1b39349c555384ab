"""Receivers and lock-ins in the simulator's own rack, and what its bench file says of them."""

import math
from collections.abc import Callable
from typing import Any

from autotune.bench.schema import Detection
from autotune.sim.emulators.base import Emulator
from autotune.sim.emulators.lock_ins import Sr830, Sr860
from autotune.sim.emulators.network_analyser import PORTS, RohdeSchwarzVna
from autotune.sim.physics.detection import RECEIVER_NOISE_S, audio_noise_gain
from autotune.sim.physics.world import World

DETECTIONS: dict[str, Detection] = {
    "zna": "heterodyne",
    "znb": "heterodyne",
    "sr830": "audio",
    "sr860": "audio",
}
LOCK_INS = {"sr830": Sr830, "sr860": Sr860}
_RECEIVER_MW, _LOCK_IN_VOLTS = 10.0, 2.0
"""What each takes before it overloads, with some to spare: at the port, and peak to peak."""

Entries = dict[str, dict[str, Any]]


def wire(
    world: World,
    model: str,
    instruments: dict[str, tuple[str, Emulator]],
    serial: Callable[[], str],
) -> Entries:
    """Adds the instruments, and returns the detectors' tables."""
    p, names, entries = world.profile, list(world.power_sensors), {}
    if DETECTIONS[model] == "heterodyne":
        # Port 1 is left free, because that is the one that a preset drives.
        wiring = dict(zip(PORTS[1:], names, strict=False))
        instruments["receivers"] = model, RohdeSchwarzVna(world, serial(), model, wiring)
        for port, name in wiring.items():
            entries[name] = {"instrument": "receivers", "receiver": port, "pad_db": p.pad_db}
        rating_mw, shorter = (
            _RECEIVER_MW * 10 ** (p.pad_db / 10),
            RECEIVER_NOISE_S / p.power_reading_s,
        )
        figures = {
            "noise_w": p.receiver_floor_w * shorter,
            "noise_db": p.receiver_noise_db * math.sqrt(shorter),
            "crosstalk_db": p.crosstalk_db,
            "zero_limit_w": 0.0,
        }
    else:
        for name in names:
            instruments[name] = model, LOCK_INS[model](world, serial(), name)
            entries[name] = {"instrument": name, "volts_per_w": p.volts_per_w}
        rating_mw = 1e3 * _LOCK_IN_VOLTS / p.volts_per_w
        noise_w = float(f"{p.audio_noise_w * audio_noise_gain(p.power_reading_s):.2g}")
        figures = {"zero_s": p.zero_s, "noise_w": noise_w, "zero_limit_w": noise_w}
    figures["linearity_limit"] = round(p.linearity_limit, 6)
    for name, entry in entries.items():
        entry |= {"reading_s": p.power_reading_s, "rating_mw": rating_mw}
        entry |= {} if name == "null_detector_x" else figures
    return entries
