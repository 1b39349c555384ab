"""Sweeps that are read while the short moves, which saves stopping it for every reading.

The axis is asked where it is before, amid and after each reading, so nothing rests on its speed or
acceleration. An error in those positions is a share of the ripple, and vanishes with it.
"""

import math
from collections.abc import Awaitable, Callable, Sequence
from typing import Protocol, TypeVar, runtime_checkable

import anyio
import numpy as np

from autotune.control.fitting import Floats
from autotune.control.loop import Observation
from autotune.control.models import Signals
from autotune.control.positioner import Movable
from autotune.control.ripple import Line, Slider, Sweep, observation
from autotune.control.tasks import task_group, together

_ARC, _FEWEST_IN_ARC = 0.3, 4
"""Of a turn. Three readings fix a sinusoid, and over this arc noise counts about four times."""
_ENOUGH, _FEWEST = 0.6, 6
"""Over so much of a turn a sinusoid is known as well as from four stops round the whole."""
_ROOM = 7 / 8
"""Of a turn: the travel that tracing the short's circle needs in any case."""
_LONGEST_READING = 0.15
"""Of a turn. A short that goes further during one reading had better stop for it."""
_NOISE, _MISPLACED = 2e-4, 0.01
"""Of a power, and of its harmonic: what a fit is not to take for higher harmonics."""
_DIRECTIVITY = 0.03
"""A coupler's 30 dB, which makes a second harmonic even where nothing is mismatched."""
_ARRIVED = 0.002
"""Of a turn."""
_START_S = 1.0
"""No stage takes longer to get under way."""
_SIMPSON = np.array([1, 4, 1]) / 6

T = TypeVar("T")


@runtime_checkable
class Tracked(Movable, Protocol):
    async def position_now(self) -> float: ...


class Glider(Slider):
    """It goes back to stopping for each reading if the axis does not answer on its way."""

    def __init__(self, like: Slider, axis: Tracked, speed: float, reading_s: float) -> None:
        """`like` is the stepped sweep whose place it takes."""
        line, start_mm = Line(like._turn, like._loss), like.position_mm
        super().__init__(axis, like._read, line, start_mm, like._reflection)
        self._tracked, self._reading_s = axis, reading_s
        self._turn_mm = math.tau / line.turn_per_mm
        self._stride_mm = speed * reading_s
        longest = min(_LONGEST_READING, 1 / len(self.positions_mm))
        self.glides = self._stride_mm < longest * self._turn_mm
        self._at_mm = start_mm
        self._phasors: Signals
        """The mean of exp(2jβx) over each reading of the last sweep."""

    @property
    def position_mm(self) -> float:
        return self._at_mm if self.glides else super().position_mm

    async def go_to_start(self) -> None:
        first, last = self._ends()
        self._backwards = await self._tracked.position_now() > (first + last) / 2
        self._at_mm = super().position_mm
        await super().go_to_start()

    async def sweep(self) -> Sweep:
        first, last = self._ends()
        return await self._glide(first if self._at_mm > (first + last) / 2 else last)

    async def sweep_source(self, *, rough: bool) -> Sweep:
        share, fewest = (_ARC, _FEWEST_IN_ARC) if rough else (_ENOUGH, _FEWEST)
        span_mm = max(share * self._turn_mm, (fewest - 1) * self._stride_mm)
        first, here = self._ends()[0], self._at_mm
        last = first + _ROOM * self._turn_mm
        # An arc keeps to its end of the turn if it can, and leaves room for a longer sweep.
        ways = sorted([(here - first, -1), (last - here, 1)])
        room_mm, way = next((each for each in ways if each[0] > 0.99 * span_mm), ways[-1])
        return await self._glide(here + way * min(span_mm, room_mm))

    def analyse(self, powers: Floats, *, reflected: bool) -> Observation:
        if not self.glides:
            return super().analyse(powers, reflected=reflected)
        slope = self._slope(self.last.positions_mm) * reflected
        logs = np.log(powers) + slope
        # In pairs, or the more readings there were, the more noise would pass for ripple.
        spread = float(np.ptp(logs[1:] + logs[:-1])) / 2 - self._unknown_slope(slope)
        # Only the short's own wander makes ripple of another shape, and only in what it reflects.
        harmonic = self._harmonic(logs) / (1 - self._reflection**2)
        return observation(harmonic, logs, spread * reflected)

    def _ends(self) -> tuple[float, float]:
        return float(self.positions_mm[0]), float(self.positions_mm[-1])

    def _harmonic(self, logs: Floats) -> complex:
        """On less than a turn higher harmonics leak into the first, so they are fitted too.

        Each is expected to be smaller than the one before by the reflections that are involved.
        """
        size = math.hypot(*np.linalg.lstsq(self._columns(1), logs, rcond=None)[0][1:]) + 1e-9
        noise, fall = (
            math.hypot(_NOISE, _MISPLACED * size),
            min(_DIRECTIVITY + self._reflection + size, 0.9),
        )
        ridge = [0.0] * 3 + [noise / (size * fall**n) for n in (1, 1, 2, 2, 3, 3)]
        columns = np.vstack([self._columns(4), np.diag(ridge)])
        found = np.linalg.lstsq(columns, np.pad(logs, (0, len(ridge))), rcond=None)[0]
        return complex(found[1], found[2])

    def _columns(self, harmonics: int) -> Floats:
        waves = [2 * self._phasors**n for n in range(1, harmonics + 1)]
        parts = [part for wave in waves for part in (wave.real, wave.imag)]
        return np.column_stack([np.ones(len(self._phasors)), *parts])

    async def _glide(self, end_mm: float) -> Sweep:
        if not self.glides:
            return await super().sweep()
        span_mm = abs(end_mm - self._at_mm)
        readings, tracks = await self._read_on_the_way(end_mm)
        self._at_mm = end_mm
        positions_mm = tracks @ _SIMPSON
        strides_mm = np.abs(tracks[:, 2] - tracks[:, 0])
        covered = len(readings) >= 3 and np.ptp(positions_mm) > span_mm / 2
        if not covered or strides_mm.max() > 2 * _LONGEST_READING * self._turn_mm:
            self.glides, self._backwards = False, end_mm > self.positions_mm.mean()
            return await super().sweep()
        self._phasors = np.exp(1j * self._turn * tracks) @ _SIMPSON
        return self._keep(positions_mm, readings)

    async def _read_on_the_way(
        self, end_mm: float
    ) -> tuple[list[tuple[float, float | None]], Floats]:
        """Returns the readings, and a row of three positions for each."""
        axis, arrived = self._tracked, anyio.Event()
        readings: list[tuple[float, float | None]] = []
        track = [self._at_mm]

        async def move() -> None:
            await axis.move_to(end_mm)
            arrived.set()

        async def read() -> None:
            readings.append(await self._read())

        async def look_halfway() -> None:
            await anyio.sleep(self._reading_s / 2)
            track.append(await axis.position_now())

        async with task_group() as group:
            group.start_soon(move)
            while not arrived.is_set() and abs(track[-1] - end_mm) > _ARRIVED * self._turn_mm:
                await together(read(), look_halfway())
                track.append(await axis.position_now())
        return readings, np.column_stack([track[:-1:2], track[1::2], track[2::2]])


async def read_in_passing(
    axis: Tracked,
    read: Callable[[], Awaitable[T]],
    positions_mm: Sequence[float],
    speed: float,
    reading_s: float,
) -> list[T] | None:
    """Go from the first of some evenly spaced positions to the last, and read at each on the way.

    Returns None if any reading was missed by more than a quarter of the spacing.
    """
    first, *passed, last = positions_mm
    velocity, slack_mm = math.copysign(speed, last - first), abs(passed[0] - first) / 4
    readings, on_time = [await read()], True
    async with task_group() as group:
        group.start_soon(axis.move_to, last)
        latest = anyio.current_time() + 2 * abs(last - first) / speed + _START_S
        for position_mm in passed:
            while on_time := on_time and anyio.current_time() < latest:
                before_mm = await axis.position_now()
                early_s = (position_mm - before_mm) / velocity - reading_s / 2
                if early_s < slack_mm / speed / 4:
                    break
                await anyio.sleep(early_s)
            if on_time:
                readings.append(await read())
                middle_mm = (before_mm + await axis.position_now()) / 2
                on_time = abs(middle_mm - position_mm) <= slack_mm
    return [*readings, await read()] if on_time else None
