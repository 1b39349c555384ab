import pytest

from autotune.inputs.arguments import rejoined


@pytest.mark.parametrize(
    "words",
    [
        ["--freq", "9.4 GHz", "bench.toml"],
        ["--freq=9.4 GHz", "--freq", "10 ghz", "--sim"],
        ["--freq", "8.2 GHz:12.4 GHz:100 MHz", "2027.toml"],
        ["--freq", "8.2 - 12.4 GHz"],
        ["--freq", "8.2 to 12.4 GHz"],
        ["--freq", "9 400 MHz", "./7"],
        ["--freq", "8.2 to 12.4 step 0.1", ".."],
        ["--resistances", "140 200 260"],
        ["--stop-by", "6:30 am", "runs/am"],
        ["--stop-by", "8 h 30 min", "7"],
        ["--stop-by", "2027-01-15 06:30"],
        ["--resistances", "140, 200, 260 ohm"],
        ["--mount", "M1", "GHz"],
    ],
)
def test_quotes_may_be_left_out(words):
    assert rejoined(" ".join(words).split()) == words
