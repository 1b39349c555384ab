"""A tuner that does what a Maury file says of it, at and between the file's positions."""

import functools
import math
from collections.abc import Callable
from statistics import median

import numpy as np
from numpy.typing import NDArray

from autotune.inputs.errors import BadInput
from autotune.inputs.maury import Sweep, TunerFile
from autotune.sim.physics.network import Matrix
from autotune.sim.physics.nominal import Line

Floats = NDArray[np.float64]

_AIR = Line(None)
_ORDERS = np.arange(-2, 3)
"""Of the carriage's turn. The first is the probe's reflection, the second a bounce off an end."""
_FEWEST_POSITIONS = 8
_CLEAR = 0.05
"""A reflection that turns so plainly tells how far the carriage has gone."""
_SAMPLED = 7
_RIDGE = 1e-3
"""Keeps the harmonics small where the carriage was taken through much less than a turn."""


class Measured:
    """The file's frequency that is nearest stands for another, with the carriage's turn scaled.

    From one of its frequencies to the next a file's phases turn too far to be interpolated.
    """

    def __init__(self, file: TunerFile, origin: str) -> None:
        self.file = file
        sweeps = file.sweeps[:: math.ceil(len(file.sweeps) / _SAMPLED)]
        steps_mm = [mm for sweep in sweeps if (mm := self._step_mm(sweep))]
        if not steps_mm:
            raise BadInput(f"{origin} has too few positions of the carriage to be simulated")
        self.step_mm = abs(median(steps_mm))
        """Of the carriage, by the turn of its reflection."""
        self._toward_port_1 = median(steps_mm) > 0
        self._surface = functools.lru_cache(maxsize=4)(self._fitted)

    def at(self, beta: float, carriage: float, depths: tuple[float, ...]) -> Matrix:
        """In counts, the probes' from withdrawn. The carriage counts up from port 0."""
        sweeps = self.file.sweeps
        nearest = min(range(len(sweeps)), key=lambda n: abs(_beta(sweeps[n]) - beta))
        depth = depths[min(self.file.probe_of(sweeps[nearest]), len(depths)) - 1]
        s11, s21, s12, s22 = self._surface(nearest)(carriage * beta / _beta(sweeps[nearest]), depth)
        s = [[s22, s21], [s12, s11]] if self._toward_port_1 else [[s11, s12], [s21, s22]]
        # A calibration's errors show as gain at deep probes, and with it the bench would oscillate.
        left, gains, right = np.linalg.svd(np.array(s))
        passive: Matrix = (left * np.minimum(gains, 1.0)) @ right
        return passive

    def _fitted(self, number: int) -> Callable[[float, float], Matrix]:
        """Harmonics of the turn go on beyond the file's last position. What they miss is added."""
        from scipy.interpolate import PchipInterpolator

        sweep = self.file.sweeps[number]
        turn, places = 2 * _beta(sweep) * self.step_mm, np.unique(sweep.counts[:, 0])
        by_depth, columns = self.file.by_depth(sweep), []
        for positions in by_depth.values():
            counts, s = _in_order(sweep, positions)
            terms, missed = _harmonics(turn * counts, s)
            rest = [np.interp(places, counts, each) for each in missed.T]
            columns.append(np.vstack([terms, np.transpose(rest)]))
        depths = list(by_depth)
        between = PchipInterpolator(depths, np.array(columns).view(np.float64))

        def at(carriage: float, depth: float) -> Matrix:
            here = between(min(max(depth, depths[0]), depths[-1])).view(np.complex128)
            terms, rest = here[: len(_ORDERS)], here[len(_ORDERS) :]
            s: Matrix = np.exp(1j * turn * carriage * _ORDERS) @ terms
            s += np.array([np.interp(carriage, places, each) for each in rest.T])
            return s

        return at

    def _step_mm(self, sweep: Sweep) -> float | None:
        """Positive if the carriage counts toward port 1. From the shallowest depth that tells."""
        from scipy.optimize import minimize_scalar

        by_depth = self.file.by_depth(sweep)
        for positions in by_depth.values():
            counts, s = _in_order(sweep, positions)
            turning = s[:, 0] - sweep.s[by_depth[min(by_depth)][0], 0]
            if len(counts) >= _FEWEST_POSITIONS and np.abs(turning).min() > _CLEAR:
                break
        else:
            return None
        rough = np.polyfit(counts, np.unwrap(np.angle(turning)), 1)[0]

        def misfit(factor: float) -> float:
            return float(np.linalg.norm(_harmonics(factor * rough * counts, s, most=1)[1]))

        return float(minimize_scalar(misfit, bounds=(0.9, 1.1)).x * rough / 2 / _beta(sweep))


class MeasuredTuner:
    """Stands where a `Tuner` does."""

    loss_db = 0.0
    """Beyond what its bench file is told."""

    def __init__(self, measured: Measured, carriage_step_mm: float, probe_step_mm: float) -> None:
        self._measured, self._steps_mm = measured, (carriage_step_mm, probe_step_mm)
        self.at = functools.lru_cache(maxsize=2)(self.__call__)

    def __call__(
        self,
        gamma: complex,
        carriage_mm: float,
        depth_mm: float,
        frequency_hz: float = 0.0,
        harmonic: int = 1,
        *high_mm: float,
    ) -> list[list[complex]]:
        carriage_step_mm, probe_step_mm = self._steps_mm
        depths = tuple(mm / probe_step_mm for mm in (depth_mm, *high_mm))
        s = self._measured.at(gamma.imag, carriage_mm / carriage_step_mm, depths)
        return [[complex(each) for each in row] for row in s]


def _beta(sweep: Sweep) -> float:
    return _AIR.propagation(sweep.frequency_hz, 0.0).imag


def _in_order(sweep: Sweep, positions: NDArray[np.intp]) -> tuple[Floats, Matrix]:
    counts, first = np.unique(sweep.counts[positions, 0], return_index=True)
    return counts.astype(float), sweep.s[positions[first]]


def _harmonics(turns: Floats, s: Matrix, most: int = 2) -> tuple[Matrix, Matrix]:
    """Their sizes for each of the four parameters, and what they leave of the readings."""
    most = min(most, (len(turns) - 1) // 3)
    basis = np.exp(1j * np.outer(turns, _ORDERS)) * (np.abs(_ORDERS) <= most)
    normal = basis.conj().T @ basis + _RIDGE * np.diag(np.abs(_ORDERS) ** 4)
    terms = np.linalg.solve(normal, basis.conj().T @ s).astype(np.complex128)
    return terms, s - basis @ terms
