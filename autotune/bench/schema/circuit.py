"""The line, the couplers, the tuners and their loops' goals."""

import contextlib
import math
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, model_validator

from autotune.bench import lines
from autotune.bench.schema.base import (
    NotNegative,
    Positive,
    Rows,
    Section,
)
from autotune.bench.schema.instruments import (
    AxisEntry,
)


class Guide(Section):
    """The line, be it rectangular guide or coaxial."""

    name: Annotated[str, AfterValidator(lines.line_name)] | None = None
    """It gives the keys that are left out."""
    width_mm: Positive | None = 22.86
    """None for coaxial line."""
    band_ghz: tuple[Positive, Positive] = (8.2, 12.4)
    loss_db_per_m: NotNegative = 0.11
    """In coaxial line this is at 1 GHz, and it grows as the root of the frequency."""

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("name"), str):
            with contextlib.suppress(ValueError):  # The key's own check says so.
                return lines.SIZES[lines.line_name(data["name"])]._asdict() | data
        return data

    @property
    def is_coaxial(self) -> bool:
        return self.width_mm is None


class Couplers(Section):
    p_db: Positive = 10.0
    q_db: Positive = 10.0
    r_db: Positive = 10.0
    s_db: Positive = 10.0
    null_db: Positive = 20.0
    loss_db: NotNegative = 0.22
    """Dissipated in each coupler, beyond what it couples away."""


class Law(Section):
    """Susceptance = scale·(exp(depth/decay) − 1)."""

    scale: Positive
    decay_mm: Positive
    at_ghz: Positive | None = None
    """Given for a probe that is a capacitance, whose scale is in proportion to the frequency."""


class TunerTable(Section):
    ghz: Positive
    rows: Rows


class TunerEntry(Section):
    instrument: str | None = None
    """Given for a tuner that tells its own axes, band and crossover when it is connected."""
    carriage: AxisEntry
    probe: AxisEntry
    high_probe: AxisEntry | None = None
    crossover_ghz: Positive | None = None
    """From here up, `high_probe` is used in place of `probe`."""
    band_ghz: tuple[Positive, Positive] | None = None
    loss_db: Annotated[float, Field(ge=0, le=10)] = 0.0
    """One way, with the probes withdrawn."""
    law: Law | None = None
    table: Rows | None = None
    tables: tuple[TunerTable, ...] | None = None
    file: str | None = None
    """A Maury file. `read_bench` puts its `tables` in its place, and its name in `read_from`."""
    read_from: str | None = None
    file_step_mm: Positive | None = None
    """One count of the probe in that file, if it is not one step of the probe's axis."""

    @model_validator(mode="before")
    @classmethod
    def _until_connected(cls, data: Any) -> Any:
        """Enough to name the axes and to stop them. `Bench.connect` puts the real ones in."""
        if not (isinstance(data, dict) and "instrument" in data):
            return data
        axes = ("carriage", "probe", "high_probe")
        if given := [key for key in (*axes, "crossover_ghz", "band_ghz", "file") if key in data]:
            raise ValueError(f"has an instrument, which tells its own. Remove {', '.join(given)}.")
        unknown = {"instrument": str(data["instrument"]), "step": 0.01, "limits": (0, 1e3)}
        return data | {key: unknown | {"axis": n, "speed": 5} for n, key in enumerate(axes, 1)}

    def probe_key(self, frequency_hz: float) -> Literal["probe", "high_probe"]:
        high = self.high_probe and frequency_hz >= 1e9 * (self.crossover_ghz or math.inf) - 1
        return "high_probe" if high else "probe"


class NullGoal(Section):
    """Beyond −30 dB, what the circle leaves is no longer of the second order."""

    aim_db: Annotated[float, Field(ge=-120, le=-30)] | None = None
    accept_db: Annotated[float, Field(ge=-120, le=-30)] | None = None


class RippleGoal(Section):
    aim: Annotated[float, Field(gt=0, le=0.1)] | None = None
    accept: Annotated[float, Field(gt=0, le=0.1)] | None = None


class Loops(Section):
    T_v: NullGoal = NullGoal()
    T_u: RippleGoal = RippleGoal()
    T_z: RippleGoal = RippleGoal()
    T_x: NullGoal = NullGoal()
    T_y: RippleGoal = RippleGoal()
    auxiliary: NullGoal = NullGoal()
