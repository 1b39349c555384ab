"""The loops by themselves: null any detector, or flatten any sweep, with any two-axis tuner.

They need no bench file and no journal. An axis is anything with `async move_to(position)`, and a
detector is an async function that returns watts. Nothing here switches RF on or off.
"""

import math
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from autotune.control.errors import NotConverged
from autotune.control.law import DepthLaw
from autotune.control.loop import Goal, Loop, Observation, converge, model_search
from autotune.control.model_fit import ModelFit
from autotune.control.models import ANY_PHASE, ArmModel, Model, Prior, TunerModel
from autotune.control.nulling import seek_null
from autotune.control.positioner import Grid, Movable, Positioner, Travel
from autotune.control.ripple import Line, Slider

__all__ = ["Canceller", "DepthLaw", "NotConverged", "Travel", "Tuned", "Tuner", "flatten", "null"]

_UNKNOWN_BENCH = Prior(ModelFit(root=(0.0, 0.0), log_gain=0.0), root_width=0.4, gain_width=0.3)
"""A mismatch of up to a VSWR of 2 or so, and a reference level that is good to 3 dB."""
_UNKNOWN_MATCH = 0.1
"""The 20 dB return loss of an ordinary source or detector."""

ReadWatts = Callable[[], Awaitable[float]]


@dataclass(frozen=True)
class Tuner:
    """A slide-screw tuner, in mm. Its law may be rough, and its carriage may count either way."""

    carriage: Movable
    carriage_travel: Travel
    probe: Movable
    probe_travel: Travel
    law: DepthLaw
    wavelength_mm: float
    """In its guide, at the frequency in use."""

    def __post_init__(self) -> None:
        low, high = self.carriage_travel.limits
        if not 0 < self.wavelength_mm / 2 <= high - low:
            raise ValueError("the carriage must travel half a wavelength or more")


@dataclass(frozen=True)
class Canceller:
    """An attenuator in dB and a phase shifter in degrees, whose wave is added to another."""

    attenuator: Movable
    attenuator_travel: Travel
    phase_shifter: Movable
    phase_shifter_travel: Travel
    attenuation_db: float
    """Roughly the attenuation that makes the two waves equal."""

    def __post_init__(self) -> None:
        low, high = self.phase_shifter_travel.limits
        if high - low < 360:
            raise ValueError("the phase shifter must turn through 360 degrees or more")


@dataclass(frozen=True)
class Tuned:
    """Where a loop has left its axes, and what it reached there."""

    position: tuple[float, float]
    figure: float
    """A null's depth in dB, or a sweep's ripple as (Pmax − Pmin)/Pav."""
    met_aim: bool
    settings: int
    history: tuple[float, ...]
    """The figure at each reading."""


async def null(
    tuner: Tuner | Canceller,
    read_w: ReadWatts,
    reference_w: float,
    *,
    aim_db: float = -70.0,
    accept_db: float = -60.0,
) -> Tuned:
    """Bring a detector to a null, or raise `NotConverged` if it does not reach `accept_db`.

    Depth is against `reference_w`: what the detector would read with everything reflected, or for
    a `Canceller` what it reads with that switched off.
    """
    if not reference_w > 0:
        raise ValueError("reference_w must be above zero")
    loop = _loop(tuner, Goal.null(aim_db, accept_db))
    await seek_null(loop, read_w, reference_w)
    return _tuned(loop)


async def flatten(
    tuner: Tuner,
    short: Movable,
    read_w: ReadWatts,
    *,
    short_start_mm: float = 0.0,
    aim: float = 0.001,
    accept: float = 0.01,
) -> Tuned:
    """Make a detector constant as a short slides over half a wavelength from `short_start_mm`.

    The short counts up away from the source. Raises `NotConverged` if more ripple than `accept`
    is left.
    """

    async def read() -> tuple[float, None]:
        return await read_w(), None

    async def observe() -> list[Observation]:
        return [slider.analyse((await slider.sweep()).ratios, reflected=False)]

    slider = Slider(short, read, Line(_turn_per_mm(tuner)), short_start_mm)
    loop = _loop(tuner, Goal.flat(aim, accept))
    await converge([loop], observe)
    return _tuned(loop)


def _turn_per_mm(tuner: Tuner) -> float:
    return 2 * math.tau / tuner.wavelength_mm


def _loop(tuner: Tuner | Canceller, goal: Goal) -> Loop:
    if not 0 < goal.aim <= goal.accept:
        raise ValueError("the aim must be at least as good as what is accepted")
    model: Model
    if isinstance(tuner, Tuner):
        grid = Grid(tuner.carriage_travel, tuner.probe_travel)
        positioner = Positioner("the tuner", grid, tuner.carriage, tuner.probe)
        model = TunerModel(grid, tuner.law, _turn_per_mm(tuner), _UNKNOWN_BENCH, _UNKNOWN_MATCH)
    else:
        grid = Grid(tuner.attenuator_travel, tuner.phase_shifter_travel)
        positioner = Positioner("the canceller", grid, tuner.attenuator, tuner.phase_shifter)
        root = ModelFit(root=(tuner.attenuation_db * math.log(10) / 20, 0.0), log_gain=0.0)
        model = ArmModel(grid, Prior(root, _UNKNOWN_BENCH.root_width), ANY_PHASE)
    return Loop(positioner, goal, model, model_search(goal, model, grid.snap(model.start(None))))


def _tuned(loop: Loop) -> Tuned:
    position, history = loop.positioner.position, tuple(map(loop.goal.quoted, loop.figures))
    assert position is not None
    return Tuned(position, history[-1], loop.figures[-1] <= loop.goal.aim, loop.settings, history)
