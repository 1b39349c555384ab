"""From readings to a table, and from a table into the bench file."""

import tomllib

import pytest

from autotune.bench.rewriting import with_tables
from autotune.bench.schema import AxisEntry
from autotune.commissioning.depth_table import next_depth, rising_table
from autotune.control.errors import Rejected
from tests.bench.filled_template import TEMPLATE

ROWS = [[0.0, 0.0], [1.0, 0.1], [2.5, 0.5], [4.0, 0.91]]


def test_idle_travel_and_what_lies_past_the_peak_are_left_out():
    found = {0: 0.002, 1: 0.003, 2: 0.001, 3: 0.2, 4: 0.7, 5: 0.6}
    assert rising_table(found) == ((0, 0.0), (2, 0.001), (3, 0.2), (4, 0.7))


@pytest.mark.parametrize(
    "reflections", [(0, 0.1, 0.4, 0.2, 0.9), (0.9, 0.5, 0.2, 0.1, 0), (0.3, 0.1, 0.2, 0.5, 0.9)]
)
def test_a_reflection_that_falls_is_refused(reflections):
    with pytest.raises(Rejected):
        rising_table(dict(enumerate(reflections)))


def test_a_probe_with_coarse_steps_is_never_asked_for_one_depth_twice():
    probe = AxisEntry(instrument="motion", axis=1, step=1.0, limits=(0, 5), speed=1)
    found = {}
    while (depth := next_depth(probe, found)) is not None:
        assert round(depth) not in found
        found[round(depth)] = depth / 10
    assert len(found) >= 4


@pytest.mark.parametrize(
    "text",
    [
        "[tuners.T_x] # one\nlaw = { scale = 1, decay_mm = 2 } # two\n# three\nprobe = 1\n",
        "[tuners.T_x] # one\nlaw.scale = 1 # two\nlaw.decay_mm = 2\nprobe = 1 # three\n",
        "[tuners.T_x.law] # one\nscale = 1 # two\n\n# three\n[tuners.T_x.probe]\naxis = 1\n",
        "[tuners.T_x.probe] # one\na = 1\n[other] # two\n[tuners.T_x.law] # three\nscale = 1\n",
        "# one\n[tuners] # two\nT_x = { law = { scale = 1 }, probe = 1 } # three\n",
        "# one\n[tuners] # two\nT_x.law = { scale = 1 } # three\nT_x.probe = 1\n",
        "[tuners.T_x] # one\ntable = [\n  [0, 0], # two\n] # three\nprobe = 1\n",
    ],
)
def test_however_a_tuner_is_written_only_its_law_changes(text):
    expected = tomllib.loads(text)
    expected["tuners"]["T_x"].pop("law", None)
    expected["tuners"]["T_x"]["table"] = ROWS
    new = with_tables(with_tables(text, {"T_x": ROWS}, "long ago"), {"T_x": ROWS}, "today")
    assert tomllib.loads(new) == expected
    assert all(words in new for words in ("# one", "# two", "# three", "today"))
    assert "long ago" not in new


def test_the_template_keeps_every_other_line_in_order():
    text = TEMPLATE
    new = iter(
        with_tables(text, dict.fromkeys(tomllib.loads(text)["tuners"], ROWS), "").split("\n")
    )
    assert all(line in new for line in text.split("\n") if not line.startswith("law ="))
