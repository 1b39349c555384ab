"""What every table of the bench file is made of."""

import datetime
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

FORMAT = 2
MOST_MODULATED = 0.03
"""Of the bias. Section 5 asks for about 1 %, because the element follows the envelope."""

Topology = Literal["figure6", "figure4", "reduced"]
Detection = Literal["power", "heterodyne", "audio"]
Terminator = Literal["LF", "CR", "CRLF", "LFCR"]
TunerName = Literal["T_v", "T_u", "T_z", "T_x", "T_y"]

Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Limit = Annotated[float, Field(ge=0, le=0.1)]
Ohms = Annotated[float, Field(gt=0, le=1e6)]
Rows = tuple[tuple[float, float], ...]
"""Depth in mm and the magnitude of the reflection, both rising."""


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Traceable(Section):
    serial: str = ""
    certificate: str = ""
    due: datetime.date | None = None
