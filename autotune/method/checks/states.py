"""A step is only handed converged states that still hold."""

from autotune.control.errors import Rejected
from autotune.method.values import Aligned
from autotune.record.checks import Check

OLDEST_STATE_S = 7200.0
"""In two hours a room's ordinary swing of 0.3 K moves a null by about −70 dB."""


class StaleState(Rejected):
    def __init__(self, message: str) -> None:
        super().__init__(message, Check.TUNING_FRESH)


def are_fresh(point: Aligned, now_s: float, homed_at_s: float) -> None:
    for state in point.states:
        if state.frequency_hz != point.frequency_hz or state.mount not in (None, point.mount):
            raise StaleState(f"{state.loop} converged at another frequency or for another mount")
        if state.at_s < homed_at_s:
            raise StaleState(f"{state.loop} has been homed since it converged")
        if now_s - state.at_s > OLDEST_STATE_S:
            raise StaleState(f"{state.loop} converged {(now_s - state.at_s) / 60:.0f} min ago")
