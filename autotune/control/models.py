"""How a signal depends on a tuner's setting, or on the auxiliary arm's.

Each model's first two parameters place its root, so the best fit is also the next setting. The
others say how the bench differs from its nominal values, and each has a prior.
"""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from numpy.typing import NDArray

from autotune.control.fitting import Floats
from autotune.control.law import KNEE, DepthLaw
from autotune.control.model_fit import ModelFit
from autotune.control.positioner import Grid, Setting

Signals = NDArray[np.complex128]

_NEPERS_PER_DB = math.log(10) / 20
ANY_PHASE = 30.0
"""A prior this wide, in radians, is flat round the circle."""
_DETUNING, _DETUNING_DB = 0.02, 0.1
"""In susceptance and in attenuation: each leaves a wave of about 1 %."""
_SECTORS = 8
_FIRST_SUSCEPTANCE = 0.1
"""About what a small mismatch needs. The slow probe gets there while the bench is being set up."""
_WILDEST = 20.0
"""In nepers. A fit to a tuner that is not the one being moved runs off, and must stay finite."""


class Model(Protocol):
    @property
    def grid(self) -> Grid: ...

    @property
    def slope(self) -> float:
        """Roughly the signal at a unit distance from the root."""

    def place(self, setting: Setting) -> complex:
        """A setting in the plane of the first two parameters."""

    def prior(self) -> tuple[Floats, Floats]:
        """Each parameter's expected value and width."""

    def locate(self, settings: Sequence[Setting]) -> Floats:
        """Settings in the form that `predict` takes. The last is the latest."""

    def predict(self, params: Floats, places: Floats) -> Signals: ...

    def guesses(self, params: Floats, setting: Setting, signal: complex, phased: bool) -> Floats:
        """Variants of `params` that give about this signal here, their roots evenly round it."""

    def root(self, params: Floats, near: Setting) -> Setting: ...

    def start(self, here: Setting | None) -> Setting:
        """The first setting: the expected root, or else the one that tells most."""

    def detuned(self, setting: Setting) -> Setting:
        """A setting some 40 dB from a null at this one, to show that the detector answers."""

    def mirror(self) -> Self:
        """The same model with its turning axis counting the other way."""

    def fitted(self, params: Floats) -> ModelFit: ...


@dataclass(frozen=True)
class Prior:
    """What is expected before the first reading. The defaults know nothing of this bench."""

    fitted: ModelFit
    root_width: float
    gain_width: float = 0.12
    phase_width: float = ANY_PHASE
    law_width: float = 1.0
    """As a share of the widths for a law that is only nominal."""


def nearest_turn(value: float, period: float, near: float, limits: tuple[float, float]) -> float:
    """The equivalent of `value` that is nearest to `near`, keeping clear of the limits."""
    low, high = limits
    margin = min(0.03 * period, (high - low - period) / 2)

    def cost(turn: float) -> float:
        # Near a limit there is no room to take up backlash, or for the root to prove further on.
        outside, away = max(low + margin - turn, turn - high + margin, 0.0), abs(turn - near)
        return away if away < margin and outside < margin * 0.7 else away + 1e6 * outside

    counts = range(math.floor((low - value) / period), math.ceil(1 + (high - value) / period))
    return float(min((value + period * count for count in counts), key=cost))


def _middle(position: float, period: float, limits: tuple[float, float]) -> float:
    """The nearest position from which every phase lies within half a turn, either way."""
    low, high = limits
    reach = min(0.53 * period, (high - low) / 2)
    return min(max(position, low + reach), high - reach)


def _columns(params: Floats) -> list[Floats]:
    return [params[..., n, None] for n in range(params.shape[-1])]


def _ring(params: Floats, centre: complex, radius: float, first: float) -> Floats:
    """Copies of `params` with their roots round a circle."""
    roots = centre + radius * np.exp(1j * (first + np.arange(_SECTORS) * math.tau / _SECTORS))
    return np.column_stack([roots.real, roots.imag, np.tile(params[2:], (_SECTORS, 1))])


@dataclass(frozen=True)
class TunerModel:
    """signal = gain·(Γ − target)/(1 − match·Γ), with Γ what is seen through the tuner.

    The tuner is a shunt susceptance b on a line, in front of a fixed reflection. The root is
    b·exp(−2jβx) by the nominal law, x being the carriage's distance from the observer.
    """

    grid: Grid
    law: DepthLaw
    turn_per_mm: float
    """2β, negative where the carriage counts toward the observer."""
    expected: Prior
    match_width: float
    slope = 0.45

    def place(self, setting: Setting) -> complex:
        return cmath.rect(self.law.susceptance(setting[1]), -self._turn * setting[0])

    def prior(self) -> tuple[Floats, Floats]:
        b, fitted = self.expected, self.expected.fitted
        law = fitted.law or (0.0, 0.0, 0.0)
        rows = [
            (fitted.root[0], b.root_width),
            (fitted.root[1], b.root_width),
            (fitted.log_gain, b.gain_width),
            (fitted.gain_phase, b.phase_width),
            (law[0], 0.12 * b.law_width),  # the law's factor,
            (law[1], 0.03),  # its decay,
            (law[2], 0.01),  # and its shape at small depths
            (0.0, 0.0006),  # tilt for each mm of carriage
            (0.004, 0.003),  # conductance over b²
            (0.0, 0.02),  # target
            (0.0, 0.02),
            (0.0, self.match_width),
            (0.0, self.match_width),
        ]
        mean, width = np.array(rows).T
        return mean, width

    @property
    def _turn(self) -> float:
        return -self.turn_per_mm if self.expected.fitted.mirrored else self.turn_per_mm

    def locate(self, settings: Sequence[Setting]) -> Floats:
        carriage = np.array([x for x, _ in settings])
        nominal = [self.law.susceptance(depth) for _, depth in settings]
        return np.array([nominal, self._turn * carriage, carriage - carriage[-1]])

    def predict(self, params: Floats, places: Floats) -> Signals:
        re, im, log_gain, phase, factor, decay, shape, tilt, loss, *rest = _columns(params)
        target, match = rest[0] + 1j * rest[1], rest[2] + 1j * rest[3]

        def reflection(b: Floats) -> Signals:
            y = b * (loss * b + 1j)
            s: Signals = -y / (2 + y)
            return s

        root = re + 1j * im + 1e-12
        size = np.abs(root)
        s, turn = reflection(_true_susceptance(size, factor, decay, shape)), root / size
        behind = turn * (target - s * turn) / (turn * (1 + 2 * s) + s * target)

        nominal, angle, offset = places
        s = reflection(_true_susceptance(nominal, factor + tilt * offset, decay, shape))
        turn = np.exp(-1j * angle)
        with np.errstate(divide="ignore", invalid="ignore"):  # A wild fit makes the probe a short.
            seen = turn * (s * turn + (1 + 2 * s) * behind) / (turn - s * behind)
            signal: Signals = np.exp(log_gain + 1j * phase) * (seen - target) / (1 - match * seen)
        return signal

    def guesses(self, params: Floats, setting: Setting, signal: complex, phased: bool) -> Floats:
        b, angle = self.law.susceptance(setting[1]), -self._turn * setting[0]
        gain, factor = (math.exp(min(max(params[n], -_WILDEST), _WILDEST)) for n in (2, 4))
        radius = min(abs(signal) / gain, 0.9)
        radius *= (2 + b * b / 2) / math.sqrt(1 - radius**2) / factor
        rows = _ring(params, cmath.rect(b, angle), radius, angle)
        if phased:
            rows[:, 3] += np.angle(signal / self.predict(rows, self.locate([setting]))[:, 0])
        return rows

    def root(self, params: Floats, near: Setting) -> Setting:
        size, angle = cmath.polar(complex(params[0], params[1]))
        period = 2 * math.pi / abs(self._turn)
        carriage = nearest_turn(-angle / self._turn, period, near[0], self.grid.axes[0].limits)
        return carriage, self.law.depth_mm(size)

    def start(self, here: Setting | None) -> Setting:
        carriage = self.grid.axes[0]
        middle = _middle(here[0] if here else 0.0, 2 * math.pi / abs(self._turn), carriage.limits)
        if self.expected.fitted.root == (0.0, 0.0):
            return middle, self.law.depth_mm(_FIRST_SUSCEPTANCE)
        return self.root(self.prior()[0], (middle, 0.0))

    def detuned(self, setting: Setting) -> Setting:
        b = self.law.susceptance(setting[1])
        return setting[0], self.law.depth_mm(b + _DETUNING * (1 + b * b / 4))

    def mirror(self) -> Self:
        fitted = self.expected.fitted
        flipped = fitted.model_copy(update={"mirrored": not fitted.mirrored, "root": (0.0, 0.0)})
        return replace(self, expected=Prior(flipped, root_width=0.5))

    def fitted(self, params: Floats) -> ModelFit:
        return ModelFit(
            root=(params[0], params[1]),
            log_gain=params[2],
            gain_phase=params[3],
            law=tuple(params[4:7]),
            mirrored=self.expected.fitted.mirrored,
        )


def _true_susceptance(nominal: Floats, factor: Floats, decay: Floats, shape: Floats) -> Floats:
    """Both bends vanish at b = 0.2. The first is what an error in the decay length does."""
    knees = nominal / KNEE + 1e-6
    bend = decay * (np.log1p(knees) * (1 + 1 / knees) - 2) + shape * np.log(knees / 4)
    return nominal * np.exp(np.minimum(np.maximum(factor + bend, -_WILDEST), _WILDEST))


@dataclass(frozen=True)
class ArmModel:
    """signal = 1 − (the arm's wave over the one that it should cancel).

    The root is the attenuator's dial in nepers and the phase shifter's in radians.
    """

    grid: Grid
    expected: Prior
    phase_root_width: float
    slope = 1.0

    def place(self, setting: Setting) -> complex:
        return complex(setting[0] * _NEPERS_PER_DB, math.radians(setting[1]))

    def prior(self) -> tuple[Floats, Floats]:
        b, fitted = self.expected, self.expected.fitted
        law = fitted.law or (0.0,) * 5
        widths = (0.03, 0.03, 0.02, 0.006, 0.006)
        rows = [
            (fitted.root[0], b.root_width),
            (fitted.root[1], self.phase_root_width),
            (0.0, 0.003),
            # Each dial's scale, phase for each neper, and loss over a turn.
            *((value, width * b.law_width) for value, width in zip(law, widths, strict=True)),
        ]
        mean, width = np.array(rows).T
        return mean, width

    def locate(self, settings: Sequence[Setting]) -> Floats:
        return np.array([(db * _NEPERS_PER_DB, math.radians(deg)) for db, deg in settings]).T

    def predict(self, params: Floats, places: Floats) -> Signals:
        loss, turn, log_gain, loss_scale, turn_scale, twist, cos, sin = _columns(params)
        nepers = (places[0] - loss) * (1 + loss_scale)
        radians = (places[1] - turn) * (1 + turn_scale) + twist * nepers
        nepers += cos * (np.cos(places[1]) - np.cos(turn)) + sin * (
            np.sin(places[1]) - np.sin(turn)
        )
        signal: Signals = np.exp(log_gain) * (1 - np.exp(-nepers - 1j * radians))
        return signal

    def guesses(self, params: Floats, setting: Setting, signal: complex, phased: bool) -> Floats:
        radius = 2 * math.asin(min(abs(signal) / 2, 0.98))
        return _ring(params, self.place(setting), radius, math.pi / 2)

    def root(self, params: Floats, near: Setting) -> Setting:
        period = 360 / (1 + float(np.clip(params[4], -0.5, 0.5)))
        turn = nearest_turn(math.degrees(params[1]), period, near[1], self.grid.axes[1].limits)
        return float(params[0]) / _NEPERS_PER_DB, turn

    def start(self, here: Setting | None) -> Setting:
        middle = _middle(here[1] if here else 0.0, 360.0, self.grid.axes[1].limits)
        loss_db, turn = self.root(self.prior()[0], (0.0, middle))
        return loss_db, turn if self.phase_root_width < 1 else middle

    def detuned(self, setting: Setting) -> Setting:
        return setting[0] + _DETUNING_DB, setting[1]

    def mirror(self) -> Self:
        return self

    def fitted(self, params: Floats) -> ModelFit:
        return ModelFit(root=(params[0], params[1]), log_gain=0.0, law=tuple(params[3:]))
