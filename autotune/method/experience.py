"""What converged loops have taught, turned into a prior for the next one.

It only ever chooses where a loop starts and what it expects, so a wrong prior costs time alone.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from statistics import median

from autotune.bench.power import phase_per_mm
from autotune.bench.schema import Guide
from autotune.control.model_fit import ModelFit
from autotune.control.models import ANY_PHASE, Prior
from autotune.control.prediction import NEIGHBOURS, predict
from autotune.record.states import Converged

_COLD_ROOT_WIDTH = 0.2
"""The susceptance that matches a VSWR of 1.2, which is what ordinary parts add up to."""
_GAIN_WIDTH = 0.12
"""In nepers: the 1 dB to which a power budget and an analyser's gain are good."""
_ARM_LOSS_WIDTH = 0.08
"""In nepers: the ±5 % of an attenuator's dial at 12 dB."""
_LEAST_DOUBT = 0.3
"""However many fits agree, a law differs this much from one frequency to the next."""


class Experience:
    def __init__(self, guide: Guide, states: Iterable[Converged] = ()) -> None:
        self._guide = guide
        self._states: dict[tuple[str, str | None], dict[float, Converged]] = {}
        low, high = guide.band_ghz
        for state in states:
            if low <= state.frequency_hz / 1e9 <= high and _is_sane(state):
                self.learn(state)

    def learn(self, state: Converged) -> None:
        self._kept(state.loop, state.mount)[state.frequency_hz] = state

    def states(self) -> tuple[Converged, ...]:
        return tuple(state for kept in self._states.values() for state in kept.values())

    def of_tuner(self, loop: str, mount: str | None, frequency_hz: float, gain: float) -> Prior:
        """`gain` is the nominal size of the signal for a unit change of reflection."""
        around = self._around(loop, mount, frequency_hz)
        root, root_width = predict([(t, complex(*k.root)) for t, k in around]) or (
            0j,
            _COLD_ROOT_WIDTH,
        )
        phase = predict([(t, cmath.rect(1, k.gain_phase)) for t, k in around])
        fits = self._fits(loop)
        fitted = ModelFit(
            root=(root.real, root.imag),
            log_gain=median([math.log(gain), *(k.log_gain for k in fits * 2)]),
            gain_phase=cmath.phase(phase[0]) if phase else 0.0,
            law=_median_law(fits),
            mirrored=sum(k.mirrored for k in fits) > len(fits) / 2,
        )
        doubt = max(1 / math.sqrt(1 + len(fits)), _LEAST_DOUBT)
        phase_width = max(phase[1], 0.1) if phase else ANY_PHASE
        return Prior(fitted, root_width, _GAIN_WIDTH * doubt, phase_width, doubt)

    def of_arm(self, mount: str, frequency_hz: float, nepers: float) -> tuple[Prior, float]:
        """The prior, and the width of its phase. `nepers` is the loss by the power budget."""
        fits = self._fits("auxiliary")
        law = _median_law(fits)
        scale = 1 + (law[1] if law else 0.0)
        around = self._around("auxiliary", mount, frequency_hz)
        wave = predict(
            [(t, cmath.rect(math.exp(-k.root[0]), scale * k.root[1])) for t, k in around]
        )
        turn, turn_width, loss_width = 0.0, ANY_PHASE, _ARM_LOSS_WIDTH
        if wave and wave[0]:
            turn, turn_width = (
                cmath.phase(wave[0]) % math.tau / scale,
                0.02 + wave[1] / abs(wave[0]),
            )
            if turn_width < loss_width:
                nepers, loss_width = -math.log(abs(wave[0])), turn_width
        doubt = max(1 / math.sqrt(1 + len(fits)), _LEAST_DOUBT)
        fitted = ModelFit(root=(nepers, turn), log_gain=0.0, law=law)
        return Prior(fitted, loss_width, law_width=doubt), turn_width

    def _kept(self, loop: str, mount: str | None) -> dict[float, Converged]:
        # T_y matches the bench as T_x sees it, which is the same whatever T_x is matching.
        return self._states.setdefault((loop, None if loop == "T_y" else mount), {})

    def _around(
        self, loop: str, mount: str | None, frequency_hz: float
    ) -> list[tuple[float, ModelFit]]:
        here, kept = phase_per_mm(self._guide, frequency_hz), self._kept(loop, mount)
        nearest = sorted(kept, key=lambda f: abs(f - frequency_hz))[:NEIGHBOURS]
        return [(phase_per_mm(self._guide, f) - here, kept[f].lesson) for f in nearest]

    def _fits(self, loop: str) -> list[ModelFit]:
        kept = [states for (name, _), states in self._states.items() if name == loop]
        return [state.lesson for states in kept for state in list(states.values())[-NEIGHBOURS:]]


def _median_law(fits: Sequence[ModelFit]) -> tuple[float, ...]:
    return tuple(median(values) for values in zip(*(k.law for k in fits), strict=True))


def _is_sane(state: Converged) -> bool:
    fitted = state.lesson
    terms, law_limit = (5, 0.5) if state.loop == "auxiliary" else (3, 3.0)
    sizes = (*fitted.root, 5 * fitted.log_gain, fitted.gain_phase / 10)
    return (
        len(fitted.law) == terms
        and all(abs(value) < law_limit for value in fitted.law)
        and all(abs(value) < 20 for value in sizes)
    )
