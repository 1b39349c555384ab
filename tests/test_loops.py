import cmath
import math
import re
from pathlib import Path

import anyio
import pytest

from autotune.loops import Canceller, DepthLaw, NotConverged, Travel, Tuner, null

DOCS = (Path(__file__).parents[1] / "docs" / "loops.md").read_text("utf-8")
LAW = DepthLaw.from_table([(0, 0), (2, 0.08), (4, 0.38), (7, 0.96)])


class Motor:
    def __init__(self, low, high, step):
        self.travel, self.position = Travel((low, high), step), low

    async def move_to(self, position):
        assert self.travel.limits[0] <= position <= self.travel.limits[1]
        self.position = position


def test_the_documented_example_matches_a_load_and_a_source(capsys):
    names = {}
    exec(re.search(r"```python\n(.*?)```", DOCS, re.S)[1], names)
    load, source = capsys.readouterr().out.splitlines()
    assert int(re.search(r"(-\d+) dB", load)[1]) <= -70
    assert float(re.search(r"([\d.]+)%", source)[1]) <= 0.1
    assert abs(names["through_tuner"](0.15j)) < 0.001 / 4


@pytest.mark.parametrize("degrees", [10, 130, 250])
def test_a_carrier_is_cancelled(degrees):
    loss, turn = Motor(0, 40, 0.0005), Motor(0, 400, 0.005)

    async def read_w():
        added = cmath.rect(10 ** ((12.5 - loss.position) / 20), -math.radians(turn.position))
        return abs(cmath.rect(1, math.radians(degrees)) + added) ** 2

    canceller = Canceller(loss, loss.travel, turn, turn.travel, attenuation_db=10)
    tuned = anyio.run(null, canceller, read_w, 1.0)
    assert tuned.met_aim and tuned.settings < 15
    assert tuned.position == (loss.position, turn.position)
    assert 10 * math.log10(anyio.run(read_w) + 1e-18) == pytest.approx(tuned.figure)


def test_a_dead_detector_is_no_null():
    carriage, probe = Motor(0, 40, 0.001), Motor(0, 7, 0.001)

    async def read_w():
        return 0.0

    tuner = Tuner(carriage, carriage.travel, probe, probe.travel, LAW, 40.0)
    with pytest.raises(NotConverged, match="dead"):
        anyio.run(null, tuner, read_w, 1.0)


def test_a_carriage_that_cannot_reach_every_phase_is_refused():
    with pytest.raises(ValueError, match="half a wavelength"):
        Tuner(None, Travel((0, 10), 0.001), None, Travel((0, 7), 0.001), LAW, 40.0)
