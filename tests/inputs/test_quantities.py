import pytest

from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import (
    duration_s,
    frequencies_hz,
    frequency_hz,
    resistances_ohm,
    show_frequency,
)


@pytest.mark.parametrize("text", ["8.2GHz", "8200 MHz", "8.2e9", " 8.2 ghz ", "8200000KHZ"])
def test_spellings_of_a_frequency_are_one_float(text):
    assert frequency_hz(text) == 8_200_000_000.0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9.4 GHertz", "unknown unit 'GHertz'"),
        ("nan", "not a frequency"),
        ("inf", "not a frequency"),
        ("1e999", "not a frequency"),
        ("9,4GHz", "not a frequency"),
        ("", "not a frequency"),
        ("-9.4GHz", "above zero"),
        ("0", "above zero"),
    ],
)
def test_bad_frequencies(text, cause):
    with pytest.raises(BadInput, match=cause):
        frequency_hz(text)


def test_a_range_includes_its_end_and_lands_on_round_numbers():
    found = frequencies_hz(["8.2:12.4:0.1GHz"], limit=43)
    assert found == tuple(float(n * 10**8) for n in range(82, 125))


def test_order_is_kept_and_repeats_are_dropped():
    found = frequencies_hz(["10GHz", "9GHz:10.2GHz:500MHz", "9e9"], limit=3)
    assert found == (10e9, 9e9, 9.5e9)


@pytest.mark.parametrize("texts", [["8GHz:12GHz:1e-60Hz"], ["1:6000:1", "6001:12000:1"]])
def test_too_many_frequencies_name_the_limit(texts):
    with pytest.raises(BadInput, match="10,000"):
        frequencies_hz(texts, limit=10_000)


@pytest.mark.parametrize(
    ("text", "cause"),
    [("9:10GHz", "start:end:step"), ("10:9:1GHz", "below its start"), ("9:10:0GHz", "above zero")],
)
def test_bad_ranges(text, cause):
    with pytest.raises(BadInput, match=cause):
        frequencies_hz([text], limit=10)


def test_resistances():
    assert resistances_ohm("153.85, 200,260 Ω") == (153.85, 200, 260)


@pytest.mark.parametrize("text", ["140,200", "153,85,200,260", "200,200,260", "nan,200,260"])
def test_bad_resistances(text):
    with pytest.raises(BadInput, match="resistance"):
        resistances_ohm(text)


def test_durations_need_their_unit():
    assert [duration_s(text) for text in ("90s", "45 MIN", "1.5h")] == [90, 2700, 5400]
    with pytest.raises(BadInput, match="no unit"):
        duration_s("8")


def test_a_frequency_is_shown_with_every_digit_that_it_has():
    shown = [show_frequency(hz) for hz in (9.4e9, 12_400_000_001, 5e6, 9.4)]
    assert shown == ["9.4 GHz", "12.400000001 GHz", "5 MHz", "9.4 Hz"]


X_BAND = (8.2, 12.4)


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("9.4", ["9.4GHz"]),
        ("9400", ["9.4GHz"]),
        ("9.4e9", ["9.4GHz"]),
        ("9,4GHz", ["9.4GHz"]),
        ("9,400 MHz", ["9.4GHz"]),
        ("9.4,10.2GHz", ["9.4GHz", "10.2GHz"]),
        ("8.2:12.4:100MHz", ["8.2:12.4:0.1GHz"]),
        ("8200:12400:0.1GHz", ["8.2:12.4:0.1GHz"]),
        ("8,2:12,4:0,1", ["8.2:12.4:0.1GHz"]),
        ("8.2-12.4GHz:100MHz", ["8.2:12.4:0.1GHz"]),
        ("8.2:13:100MHz", ["8.2:13:0.1GHz"]),
        ("9.4MHz", ["9.4MHz"]),
    ],
)
def test_the_band_settles_a_missing_unit_or_a_comma(text, meant):
    assert frequencies_hz([text], limit=99, band_ghz=X_BAND) == frequencies_hz(meant, limit=99)


@pytest.mark.parametrize(
    ("text", "band", "cause"),
    [
        ("8.2-12.4", X_BAND, "no step.*8.2GHz:12.4GHz:100MHz"),
        ("8.2:12.4:100", X_BAND, "step.*has no unit"),
        ("9,10GHz", X_BAND, "9.1GHz, or else 9GHz and 10GHz"),
        ("12", (0.01, 18), "12GHz, or else 12MHz"),
    ],
)
def test_what_the_band_does_not_settle_is_refused_with_its_spelling(text, band, cause):
    with pytest.raises(BadInput, match=cause):
        frequencies_hz([text], limit=99, band_ghz=band)


@pytest.mark.parametrize(
    ("text", "ghz"),
    [
        ("9GHz 10 GHz", [9, 10]),
        ("9\u202f400 MHz", [9.4]),
        ("9.4GHz,", [9.4]),
        ("9 400 000 000", [9.4]),
        ("9 10 11 GHz", [9, 10, 11]),
        ("9 to 10 step 0.5", [9, 9.5, 10]),
    ],
)
def test_spaces_part_a_list_or_group_thousands(text, ghz):
    assert frequencies_hz([text], limit=9, band_ghz=(8.2, 12.4)) == tuple(f * 1e9 for f in ghz)


def test_the_band_says_whether_a_space_groups_thousands():
    assert frequencies_hz(["75 100 GHz"], limit=9, band_ghz=(75, 110)) == (75e9, 100e9)


def test_a_step_in_the_middle_gets_the_right_spelling():
    with pytest.raises(BadInput, match=r"Write it last: 8\.2GHz:12\.4GHz:100MHz"):
        frequencies_hz(["8.2:0.1:12.4"], limit=99, band_ghz=(8.2, 12.4))
