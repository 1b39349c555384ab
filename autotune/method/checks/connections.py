"""What is on the test port behaves like what was asked for."""

from autotune.bench.power import from_db
from autotune.interlock.errors import WrongConnection
from autotune.record.checks import Check

UNTUNED_DB = 3.0
"""How much a short can pull a level before the tuners are set: (1 ± 0.17)⁴ of two mismatches."""
_DARK = 0.02
"""Of the arm's power. A short that led to detector 3 would give it six times as much."""
_NOISE_SIGMAS = 5.0
"""Noise passes this less than once in a million readings."""
_SHORT_TOLERANCE = 0.1
"""No short is 10 % from another, and no mount or load reflects 0.9."""
_LAW_FACTOR, _COUPLER_LEAK = 3.0, 0.1
"""T_x's nominal law may be out by so much. It also cancels P's leak and its own reflection,
26 dB each."""
_BEST_LOAD_READING = 0.95
"""More than this is a short, whatever T_x is matching."""
_POWER_DEPENDENCE, _LEAST_CHANGE = 0.1, 0.002
"""Of |w|², and in |w|², where harmonics of −27 dBc add so much. A barretter with no bias changes
by over 0.02 as the RF falls 6 dB."""
BEAT = 1.01
"""The arm's wave, a tenth of the short's or more, makes the level swing by 40 % over a turn."""


def alignment_is_dark(dark_w: float, arm_w: float, noise_w: float) -> None:
    """With the arm off, nothing leads to detector 3. `arm_w` is what the arm should bring."""
    if dark_w > _DARK * arm_w + _NOISE_SIGMAS * noise_w:
        raise WrongConnection(
            "detector 3 has a signal with the auxiliary arm off: this is not the alignment "
            "set-up, or the arm's switch has not opened",
            Check.ALIGNMENT_SET_UP,
        )


def alignment_is_lit(lit_w: float, arm_w: float) -> None:
    if lit_w < from_db(-3 * UNTUNED_DB) * arm_w:
        raise WrongConnection(
            "detector 3 has no signal through the auxiliary arm", Check.AUXILIARY_SWITCH
        )


def is_sliding_short(level_w: float, expected_w: float) -> None:
    if level_w < from_db(-2 * UNTUNED_DB) * expected_w:
        raise WrongConnection(
            "what is connected reflects too little to be the sliding short", Check.SHORT_CONNECTED
        )


def short_turns(levels_w: list[float]) -> None:
    """`levels_w` were read with the arm on, at several positions of the short."""
    if max(levels_w) < BEAT * min(levels_w):
        raise WrongConnection(
            "the sweep is flat, but the short's phase does not turn: it is not the sliding "
            "short, the short does not move, or the auxiliary switch has not closed",
            Check.SHORT_TRAVEL,
        )


def is_short(reflection: float) -> None:
    if abs(reflection - 1) > _SHORT_TOLERANCE:
        raise WrongConnection(
            f"what is connected reflects {reflection:.2f}, so it is no short", Check.SHORT_CONNECTED
        )


def is_load(reflection: float, matched: float) -> None:
    """A load shows the reflection that T_x has `matched`."""
    least = matched / _LAW_FACTOR - _COUPLER_LEAK
    most = min(_LAW_FACTOR * (matched + _COUPLER_LEAK), _BEST_LOAD_READING)
    if not least < reflection < most:
        raise WrongConnection(
            f"the matched load shows |Γ2| = {reflection:.2f}, but T_x matched about {matched:.2f}",
            Check.LOAD_CONNECTED,
        )


def load_ignores_power(reflection: float, at_less_power: float, noise: float) -> None:
    """A mount with no bias can pass for a load, but its reflection changes as the RF warms it.

    `noise` is that of the second reading, in |w|².
    """
    allowed = _NOISE_SIGMAS * noise + _POWER_DEPENDENCE * reflection**2 + _LEAST_CHANGE
    if abs(at_less_power**2 - reflection**2) > allowed:
        raise WrongConnection(
            "the reflection changes with the power, so it is no matched load", Check.LOAD_CONNECTED
        )
