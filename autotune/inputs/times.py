"""The time to stop by, as people type it."""

import datetime
import re

from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import duration_s

_TWELVE_HOURS = re.compile(r"(0?[1-9]|1[0-2])(?:[:.]([0-5][0-9])(:[0-5][0-9])?)? ?([ap])\.? ?m\.?")
_DATED = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})[t ](.+)")


def stop_time(text: str | None) -> datetime.datetime | datetime.timedelta | None:
    """`06:30` is the next time that the clock reads so. Also `8h30m`, or a date with a time."""
    if text is None:
        return None
    plain = " ".join(text.lower().split())
    # In France that is a time of day.
    if both := re.fullmatch(r"([0-9]{1,2}) ?h ?([0-5][0-9])", plain):
        raise BadInput(
            f"{text!r} is no time to stop by: it may be a duration or a time of day. "
            f"Write {both[1]}h{both[2]}m or {both[1]}:{both[2]}"
        )
    try:
        if ":" not in plain and not _TWELVE_HOURS.search(plain[-12:]):
            return datetime.timedelta(seconds=duration_s(plain))
        if dated := _DATED.fullmatch(plain):
            return datetime.datetime.combine(datetime.date.fromisoformat(dated[1]), _time(dated[2]))
        time = _time(plain)
    except (ValueError, OverflowError):
        raise BadInput(
            f"{text!r} is no time to stop by. Write one like 06:30, 6:30am, 8h30m or "
            "2027-01-15T06:30"
        ) from None
    now = datetime.datetime.now(time.tzinfo)
    today = datetime.datetime.combine(now.date(), time)
    return today if today > now else today + datetime.timedelta(days=1)


def _time(text: str) -> datetime.time:
    if clock := _TWELVE_HOURS.fullmatch(text):
        hour = int(clock[1]) % 12 + 12 * (clock[4] == "p")
        text = f"{hour}:{clock[2] or '00'}{clock[3] or ''}"
    if ":" not in text[1:3]:  # A bare number could be an hour, or any length of time.
        raise ValueError(text)
    return datetime.time.fromisoformat(text.upper() if text[2] == ":" else f"0{text.upper()}")
