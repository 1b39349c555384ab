"""A plan as people write it, in a TOML file (format 1) or in flags."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import duration_s, frequencies_hz
from autotune.inputs.text import read_text
from autotune.inputs.toml_file import parse_toml
from autotune.night.plan import MOST_POINTS, MOST_REPEATS, MethodChoice, Plan


def _as_texts(value: Any) -> Any:
    """One value stands for a list of one, and a number for its digits."""
    items = value if isinstance(value, list) else [value]
    return [repr(item) if type(item) in (int, float) else item for item in items]


def _as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime.datetime | datetime.time) else value


def _in_lower_case(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


class PlanFile(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    format: Literal[1] = 1
    frequencies: Annotated[list[str], BeforeValidator(_as_texts)] = []
    mounts: Annotated[list[str], BeforeValidator(_as_texts)] = []
    method: Annotated[MethodChoice, BeforeValidator(_in_lower_case)] = "auto"
    resistances: tuple[float, float, float] | None = None
    repeats: Annotated[int, Field(ge=1, le=MOST_REPEATS)] = 1
    check_standard: str | None = None
    stop_by: Annotated[str | None, BeforeValidator(_as_text)] = None

    def plan(self) -> Plan:
        return Plan(
            frequencies_hz(self.frequencies, limit=MOST_POINTS),
            self.mounts,
            self.method,
            self.resistances,
            self.repeats,
            self.check_standard,
            stop_time(self.stop_by),
        )


def read_plan(path: Path) -> PlanFile:
    return parse_toml(read_text(path, max_bytes=1_000_000), PlanFile, origin=str(path))


def stop_time(text: str | None) -> datetime.datetime | datetime.timedelta | None:
    """`06:30` is the next time that the clock reads so. Also `8h`, or a date with a time."""
    if text is None:
        return None
    text = text.strip()
    try:
        if ":" not in text:
            return datetime.timedelta(seconds=duration_s(text))
        if "-" in text[:8]:
            return datetime.datetime.fromisoformat(text)
        time = datetime.time.fromisoformat(text if text[1] != ":" else f"0{text}")
    except (ValueError, OverflowError, IndexError):
        raise BadInput(
            f"{text!r} is no time to stop by. Write one like 06:30, 8h or 2027-01-15T06:30"
        ) from None
    now = datetime.datetime.now(time.tzinfo)
    today = datetime.datetime.combine(now.date(), time)
    return today if today > now else today + datetime.timedelta(days=1)
