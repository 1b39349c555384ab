"""The simulator's tuners: a measured one from its file, and what a bench file is told of each."""

import base64
import functools
import math
import os
import zlib

import numpy as np

from autotune.bench.schema import TunerEntry
from autotune.bench.tuner_files import tables_of
from autotune.inputs.errors import BadInput
from autotune.inputs.maury import parse_tuner, read_tuner_text
from autotune.sim.emulators.rack import Rack, Table
from autotune.sim.physics.measured import Measured
from autotune.sim.physics.profiles import Profile

_ORIGIN = "the simulated tuner's file"
_DEPTHS = 15
_FREQUENCIES = 3
"""For each probe."""


def packed(path: str | os.PathLike[str]) -> str:
    """A Maury file as a recipe keeps it, so that a run needs the file no more."""
    origin = os.fspath(path)
    text = read_tuner_text(origin)
    Measured(parse_tuner(text, origin), origin)
    return base64.b85encode(zlib.compress(text.encode())).decode()


@functools.lru_cache(maxsize=1)
def unpacked(kept: str) -> Measured:
    text = zlib.decompress(base64.b85decode(kept)).decode()
    return Measured(parse_tuner(text, _ORIGIN), _ORIGIN)


def entry(profile: Profile, rack: Rack, name: str) -> Table:
    """A tuner's table in the bench file."""
    axes = rack.tuners.get(name) or {
        axis.removeprefix(f"{name}."): table
        for axis, table in rack.axes.items()
        if axis.startswith(f"{name}.")
    }
    if "high_probe" in axes:
        axes |= {"crossover_ghz": profile.crossover_hz / 1e9}
    if profile.measured:
        low_hz, high_hz = profile.line.band_hz
        try:
            tables, loss_db = tables_of(
                profile.measured.file, TunerEntry(**axes), (low_hz / 1e9, high_hz / 1e9)
            )
        except BadInput as error:
            raise BadInput(f"{_ORIGIN}: {error}") from None
        return {"loss_db": loss_db, "tables": [table.model_dump() for table in tables]} | axes
    law = profile.law
    if profile.high_probe and law.at_hz:
        return {"tables": _nominal_tables(profile, law.at_hz)} | axes
    at_ghz = {"at_ghz": law.at_hz / 1e9} if law.at_hz else {}
    return {"law": {"scale": law.scale, "decay_mm": law.decay_mm} | at_ghz} | axes


def _nominal_tables(p: Profile, at_hz: float) -> list[Table]:
    (low_hz, high_hz), tables = p.line.band_hz, []
    sides = (
        (np.linspace(low_hz, p.crossover_hz, _FREQUENCIES + 1)[:-1], p.low_probe_factor),
        (np.linspace(p.crossover_hz, high_hz, _FREQUENCIES), 1.0),
    )
    for frequencies_hz, factor in sides:
        for hz in frequencies_hz.tolist():
            rows = []
            for mm in np.linspace(0, p.probe.travel, _DEPTHS).round(4).tolist():
                b = factor * hz / at_hz * p.law.scale * math.expm1(mm / p.law.decay_mm)
                rows.append([mm, round(b / math.hypot(2, b), 5)])
            tables.append({"ghz": hz / 1e9, "rows": rows})
    return tables
