"""Reading while the short moves, with axes that accelerate, run fast, or do not answer."""

import cmath
import math

import anyio
import numpy as np
import pytest

from autotune.control.gliding import Glider, read_in_passing
from autotune.control.ripple import Line, Slider
from autotune.runner.virtual_clock import run_in_virtual_time

TURN_PER_MM, SPEED, READING_S = 0.32, 5.0, 0.3
TURN_MM = math.tau / TURN_PER_MM


class Short:
    """With `easing` it gathers speed and loses it again, all through a move."""

    def __init__(self, speed=SPEED, easing=False, answers=True):
        self.speed, self.easing, self.answers = speed, easing, answers
        self.start = self.end = self.began = self.arrives = 0.0
        self.visited = []

    def at(self):
        if anyio.current_time() >= self.arrives:
            return self.end
        share = (anyio.current_time() - self.began) / (self.arrives - self.began)
        share -= self.easing * math.sin(math.tau * share) / math.tau / 2
        return self.start + share * (self.end - self.start)

    async def move_to(self, position):
        self.start, self.end, self.began = self.end, position, anyio.current_time()
        self.arrives = self.began + abs(self.end - self.start) / self.speed
        self.visited.append(position)
        await anyio.sleep_until(self.arrives + 0.2)

    async def position_now(self):
        if not self.answers:
            await anyio.sleep_until(self.arrives)
        return self.at()

    async def mean_of(self, function):
        values = []
        for _ in range(6):
            await anyio.sleep(READING_S / 12)
            values.append(function(self.at()))
            await anyio.sleep(READING_S / 12)
        return float(np.mean(values))


def swept(short, power, sweep=Glider.sweep, reflection=0.0, speed=SPEED):
    """The glider, what it made of a sweep each way, and the seconds that one took."""

    async def read():
        return await short.mean_of(power), None

    async def job():
        stepped = Slider(short, read, Line(TURN_PER_MM), 0.0, reflection)
        glider = Glider(stepped, short, speed, READING_S)
        await glider.go_to_start()
        began = anyio.current_time()
        seen = [glider.analyse((await sweep(glider)).ratios, reflected=True) for _ in range(2)]
        return glider, seen, (anyio.current_time() - began) / 2

    return run_in_virtual_time(job)


def circle(zero, pole):
    def power(mm):
        wave = cmath.exp(-1j * TURN_PER_MM * mm)
        return abs((1 - zero * wave) / (1 - pole * wave)) ** 2

    return power


@pytest.mark.parametrize("easing", [False, True])
@pytest.mark.parametrize("apart", [0.05j, -0.0003])
def test_the_harmonic_is_found_either_way_and_sooner_than_by_stopping(apart, easing):
    glider, seen, seconds = swept(Short(easing=easing), circle(0.02, 0.02 + apart))
    assert glider.glides
    for each in seen:
        assert each.signal == pytest.approx(apart, rel=0.03)
        assert each.figure == pytest.approx(4 * abs(apart), rel=0.05)
    assert seconds < 0.8 * (0.75 * TURN_MM / SPEED + 3 * 0.2 + 4 * READING_S)


def test_a_mismatch_s_second_harmonic_is_not_taken_for_the_first():
    _, seen, _ = swept(Short(), circle(0.2j, 0.2j + 0.02), reflection=0.2)
    assert [each.signal for each in seen] == pytest.approx([0.02 / (1 - 0.2**2)] * 2, rel=0.02)


def test_a_wandering_short_is_ripple_that_no_tuner_takes_away():
    _, (seen, _), _ = swept(Short(), lambda mm: 1 + 0.002 * math.sin(2.7 * TURN_PER_MM * mm))
    assert seen.figure > 0.002
    assert seen.tunable < seen.figure / 2


@pytest.mark.parametrize(
    ("short", "stated"),
    [({"answers": False}, SPEED), ({"speed": 50.0}, SPEED), ({"speed": 50.0}, 50.0)],
)
def test_a_short_that_cannot_be_followed_stops_for_each_reading(short, stated):
    glider, seen, _ = swept(Short(**short), circle(0.0, 0.01j), speed=stated)
    assert not glider.glides
    assert [each.signal for each in seen] == pytest.approx([0.01j] * 2, rel=1e-3)


def test_arcs_keep_within_the_travel_that_the_circle_needs():
    short, roughs = Short(), [False, True, False, False, True, True, False, True]

    async def several(glider):
        for rough in roughs:
            sweep = await glider.sweep_source(rough=rough)
            assert np.ptp(sweep.positions_mm) > (0.2 if rough else 0.4) * TURN_MM
        return sweep

    swept(short, circle(0.0, 0.01), several)
    assert -1e-9 <= min(short.visited) <= max(short.visited) <= 7 / 8 * TURN_MM + 1e-9


@pytest.mark.parametrize(
    ("short", "on_time"),
    [({}, True), ({"speed": 4.0}, True), ({"speed": 12.0}, False), ({"answers": False}, False)],
)
def test_readings_in_passing_are_where_they_are_said_to_be_or_are_refused(short, on_time):
    axis, positions = Short(**short), [n * TURN_MM / 8 for n in range(8)]
    found = run_in_virtual_time(
        lambda: read_in_passing(axis, lambda: axis.mean_of(float), positions, SPEED, READING_S)
    )
    assert found == (pytest.approx(positions, abs=0.25) if on_time else None)
    assert axis.end == positions[-1]
