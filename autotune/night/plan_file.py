"""A plan as people write it, in a TOML file (format 1) or in flags."""

import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from autotune.inputs.quantities import Band, frequencies_hz
from autotune.inputs.text import read_text
from autotune.inputs.times import stop_time as stop_time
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

    def plan(self, band_ghz: Band | None = None) -> Plan:
        """The bench's band settles what a frequency with no unit, or with a comma, means."""
        return Plan(
            frequencies_hz(self.frequencies, limit=MOST_POINTS, band_ghz=band_ghz),
            self.mounts,
            self.method,
            self.resistances,
            self.repeats,
            self.check_standard,
            stop_time(self.stop_by),
        )


def read_plan(path: Path) -> PlanFile:
    return parse_toml(read_text(path, max_bytes=1_000_000), PlanFile, origin=str(path))
