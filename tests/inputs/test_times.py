import datetime
import time

import pytest

from autotune.inputs.errors import BadInput
from autotune.inputs.times import stop_time
from autotune.night.plan import Plan


@pytest.mark.parametrize("text", ["8h30m", "8 h 30 min", "8.5H", "8,5 hours", "510m"])
def test_spellings_of_a_duration(text):
    assert stop_time(text) == datetime.timedelta(hours=8.5)


@pytest.mark.parametrize(
    ("text", "clock"),
    [
        ("6:30", "06:30"),
        ("6:30am", "06:30"),
        ("6.30 P.M.", "18:30"),
        ("6am", "06:00"),
        ("12:15am", "00:15"),
        ("12pm", "12:00"),
        ("2027-01-15 6:30pm", "18:30"),
        ("2027-01-15 6pm", "18:00"),
        ("2027-01-15T06:30Z", "06:30"),
    ],
)
def test_spellings_of_a_time(text, clock):
    assert f"{stop_time(text):%H:%M}" == clock


@pytest.mark.parametrize("text", ["", "8", "0h", "13pm", "25:00", "6h30", "1e99h", "30m8h"])
def test_what_is_no_time_or_may_be_two_is_refused(text):
    with pytest.raises(BadInput, match="no time to stop by"):
        stop_time(text)


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the time zone cannot be set")
def test_a_duration_across_the_end_of_summer_time_is_shown_by_the_new_clock(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        evening = datetime.datetime(2027, 10, 30, 22).astimezone()
        plan = Plan([9.4e9], stop_by=stop_time("8h")).beginning(evening)
    time.tzset()
    assert (f"{plan.stop_by:%H:%M}", plan.seconds_left(evening)) == ("05:00", 8 * 3600)
