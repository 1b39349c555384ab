"""What converged loops have taught, turned into a prior for the next one.

It only ever chooses where a loop starts and what it expects, so a wrong lesson costs time alone.
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from statistics import median

import numpy as np

from autotune.bench.power import phase_per_mm
from autotune.bench.schema import Guide
from autotune.control.models import Belief
from autotune.record.states import Converged, ModelFit

_NEIGHBOURS = 14
_DISTANCES_MM = np.linspace(-1200, 1200, 241)
_REPEATS_TO = 0.002

Samples = Sequence[tuple[float, complex]]


def _extrapolate(samples: Samples) -> tuple[complex, float]:
    """The value at zero, and its spread, from values at other 2β.

    A reflection is a sum of a few echoes, each turning at a rate set by its distance. This finds
    their sparse spectrum (LIKES; Stoica and Babu, 2012) and uses it as a Gaussian process.
    """
    turns, values = (np.array(column) for column in zip(*samples, strict=True))
    size = float(np.mean(np.abs(values) ** 2)) + 1e-12
    echoes = np.exp(1j * np.outer(turns, _DISTANCES_MM))
    powers = np.exp(-((_DISTANCES_MM / 600) ** 2))
    powers *= size / powers.sum()
    for _ in range(1 + 2 * min(len(samples) - 1, 6)):
        spectrum = powers
        covariance = (echoes * spectrum) @ echoes.conj().T + 1e-3 * size * np.eye(len(samples))
        weighted = np.linalg.solve(covariance, echoes).conj().T
        fitted = weighted @ values
        powers = spectrum * np.abs(fitted) / np.sqrt(np.einsum("kn,nk->k", weighted, echoes).real)
    explained = (spectrum @ weighted @ (echoes @ spectrum)).real
    return complex(spectrum @ fitted), math.sqrt(max(spectrum.sum() - explained, 0.0))


def predict(samples: Samples) -> tuple[complex, float] | None:
    """A value at zero and its likely error, or None if that would be no better than a guess."""
    nearest = sorted(samples, key=lambda sample: abs(sample[0]))[:_NEIGHBOURS]
    if not nearest:
        return None
    (turn, known), *others = nearest
    if turn == 0:
        return known, _REPEATS_TO
    value, error = _extrapolate(nearest)
    if len(others) >= 2 and abs(turn) > 0.3 * abs(others[0][0] - turn):
        # The spread trusts the spectrum. How the nearest neighbour would have come out does not.
        trial, _ = _extrapolate([(other - turn, v) for other, v in others])
        error = max(error, abs(trial - known))
    typical = median(abs(v) for _, v in nearest)
    return (value, max(error, 0.05 * typical)) if error < 0.7 * typical else None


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

    def of_tuner(self, loop: str, mount: str | None, frequency_hz: float, gain: float) -> Belief:
        """`gain` is the nominal size of the signal for a unit change of reflection."""
        around = self._around(loop, mount, frequency_hz)
        root, root_width = predict([(t, complex(*k.root)) for t, k in around]) or (0j, 0.2)
        phase = predict([(t, cmath.rect(1, k.gain_phase)) for t, k in around])
        lessons = self._lessons(loop)
        lesson = ModelFit(
            root=(root.real, root.imag),
            log_gain=median([math.log(gain), *(k.log_gain for k in lessons * 2)]),
            gain_phase=cmath.phase(phase[0]) if phase else 0.0,
            law=_median_law(lessons),
            mirrored=sum(k.mirrored for k in lessons) > len(lessons) / 2,
        )
        sureness = max(1 / math.sqrt(1 + len(lessons)), 0.3)
        phase_width = max(phase[1], 0.1) if phase else 30.0
        return Belief(lesson, root_width, 0.12 * sureness, phase_width, sureness)

    def of_arm(self, mount: str, frequency_hz: float, nepers: float) -> tuple[Belief, float]:
        """The belief, and the width of its phase. `nepers` is the loss by the power budget."""
        lessons = self._lessons("auxiliary")
        law = _median_law(lessons)
        scale = 1 + (law[1] if law else 0.0)
        around = self._around("auxiliary", mount, frequency_hz)
        wave = predict(
            [(t, cmath.rect(math.exp(-k.root[0]), scale * k.root[1])) for t, k in around]
        )
        turn, turn_width, loss_width = 0.0, 30.0, 0.08
        if wave and wave[0]:
            turn, turn_width = (
                cmath.phase(wave[0]) % math.tau / scale,
                0.02 + wave[1] / abs(wave[0]),
            )
            if turn_width < loss_width:
                nepers, loss_width = -math.log(abs(wave[0])), turn_width
        sureness = max(1 / math.sqrt(1 + len(lessons)), 0.3)
        lesson = ModelFit(root=(nepers, turn), log_gain=0.0, law=law)
        return Belief(lesson, loss_width, law_width=sureness), turn_width

    def _kept(self, loop: str, mount: str | None) -> dict[float, Converged]:
        # T_y matches the bench as T_x sees it, which is the same whatever T_x is matching.
        return self._states.setdefault((loop, None if loop == "T_y" else mount), {})

    def _around(
        self, loop: str, mount: str | None, frequency_hz: float
    ) -> list[tuple[float, ModelFit]]:
        here, kept = phase_per_mm(self._guide, frequency_hz), self._kept(loop, mount)
        nearest = sorted(kept, key=lambda f: abs(f - frequency_hz))[:_NEIGHBOURS]
        return [(phase_per_mm(self._guide, f) - here, kept[f].lesson) for f in nearest]

    def _lessons(self, loop: str) -> list[ModelFit]:
        kept = [states for (name, _), states in self._states.items() if name == loop]
        return [state.lesson for states in kept for state in list(states.values())[-_NEIGHBOURS:]]


def _median_law(lessons: Sequence[ModelFit]) -> tuple[float, ...]:
    return tuple(median(values) for values in zip(*(k.law for k in lessons), strict=True))


def _is_sane(state: Converged) -> bool:
    lesson = state.lesson
    terms, law_limit = (5, 0.5) if state.loop == "auxiliary" else (3, 3.0)
    sizes = (*lesson.root, 5 * lesson.log_gain, lesson.gain_phase / 10)
    return (
        len(lesson.law) == terms
        and all(abs(value) < law_limit for value in lesson.law)
        and all(abs(value) < 20 for value in sizes)
    )
