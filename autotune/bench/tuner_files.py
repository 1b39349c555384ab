"""Putting the tables of Maury files into a bench file's text, so that the text stands alone."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from autotune.bench.schema import BenchFile, Guide, Rows, TunerEntry, TunerTable
from autotune.bench.validation.tuners import FEWEST_ROWS
from autotune.inputs.errors import BadInput
from autotune.inputs.maury import Sweep, TunerFile, parse_tuner, read_tuner_text
from autotune.inputs.toml_file import load_toml

_MOST_TABLES, _MOST_ROWS = 48, 24
"""A probe changes slowly with frequency and depth, and a bench file has a limit on its size."""
_LARGEST_REFLECTION = 0.99
_LEAST_TRANSMISSION = 10 ** (-10 / 20)
"""The most loss that a bench file takes."""


def with_files_read(text: str, path: Path, kept: BenchFile | None = None) -> str:
    """A file that was read for `kept` is not read again: it may be gone, or another by now."""
    try:
        data = load_toml(text, BenchFile, origin=str(path))
        guide = Guide.model_validate(data.get("guide", {}))
        wanted = {name: entry for name, entry in data["tuners"].items() if "file" in entry}
    except (BadInput, ValidationError, KeyError, AttributeError, TypeError):
        return text  # `parse_bench` names these mistakes, with all the others.
    files: dict[str, TunerFile] = {}
    for name, written in wanted.items():
        try:
            entry = TunerEntry.model_validate(written)
        except ValidationError:
            continue
        assert entry.file is not None
        before = kept.tuners.get(name) if kept else None
        if before and before.tables and before.read_from == entry.file:
            tables, loss_db = before.tables, before.loss_db
        else:
            try:
                if entry.file not in files:
                    where = path.parent / Path(entry.file.replace("\\", "/")).expanduser()
                    files[entry.file] = parse_tuner(read_tuner_text(where), str(where))
                tables, loss_db = tables_of(files[entry.file], entry, guide.band_ghz)
            except (BadInput, ValueError, RuntimeError) as error:
                raise BadInput(f"{path}, tuners.{name}.file: {error}") from None
        if "tables" not in written:
            text = _in_place_of_file(text, name, tables, written.get("loss_db", loss_db))
    return text


def tables_of(
    file: TunerFile, entry: TunerEntry, band_ghz: tuple[float, float]
) -> tuple[tuple[TunerTable, ...], float]:
    """Those that the band needs, and the loss with the probes withdrawn."""
    sweeps = _around(file.sweeps, band_ghz)
    if entry.high_probe is None and len({file.probe_of(sweep) for sweep in sweeps}) > 1:
        raise BadInput(
            "it uses both probes within the band. Give the tuner a high_probe and its "
            "crossover_ghz, or narrow guide.band_ghz."
        )
    tables, through = [], []
    for sweep in sweeps:
        ghz, key = sweep.frequency_hz / 1e9, entry.probe_key(sweep.frequency_hz)
        if entry.high_probe and file.probe_of(sweep) != 1 + (key == "high_probe"):
            raise BadInput(f"at {ghz:g} GHz it uses another probe than crossover_ghz says.")
        probe = getattr(entry, key)
        step_mm = entry.file_step_mm or probe.step
        if max(probe.limits) > (file.withdrawn + 1) * step_mm:
            raise BadInput(
                f"its probe is fully in after {file.withdrawn} counts of {step_mm:g} mm, at "
                f"{file.withdrawn * step_mm:g} mm, and {key}.limits go to {max(probe.limits):g}. "
                "Lower them, or give the size of a count as file_step_mm."
            )
        rows, transmission = _rows(file, sweep, step_mm, probe.limits[0])
        tables.append(TunerTable(ghz=ghz, rows=rows))
        through.append(transmission)
    # The two on either side of the crossover stay, so that each probe has its ends.
    probes = [file.probe_of(sweep) for sweep in sweeps]
    changes = [n for n in range(1, len(probes)) if probes[n - 1] != probes[n]]
    ends = {*changes, *(n - 1 for n in changes)}
    chosen = sorted(ends.union(_evenly(len(tables), _MOST_TABLES)))
    loss_db = max(-10 * math.log10(min(through) * max(through)), 0.0)
    return tuple(tables[n] for n in chosen), round(loss_db, 2)


def tables_text(tables: Sequence[TunerTable], comments: Sequence[str] = ()) -> str:
    lines = [f"{{ ghz = {t.ghz!r}, rows = {[list(row) for row in t.rows]} }}," for t in tables]
    return "".join(["[", *(f"\n    {line}" for line in (*comments, *lines)), "\n]"])


def _around(sweeps: Sequence[Sweep], band_ghz: tuple[float, float]) -> Sequence[Sweep]:
    """Those in the band, and the next one beyond an end that has none of its own."""
    ghz, (low, high) = [sweep.frequency_hz / 1e9 for sweep in sweeps], sorted(band_ghz)
    if ghz[0] > high or ghz[-1] < low:
        raise BadInput(f"it covers {ghz[0]:g} to {ghz[-1]:g} GHz, none of the guide's band.")
    first = max((n for n, each in enumerate(ghz) if each <= low), default=0)
    last = min((n for n, each in enumerate(ghz) if each >= high), default=len(ghz))
    return sweeps[first : last + 1]


def _rows(file: TunerFile, sweep: Sweep, step_mm: float, lowest_mm: float) -> tuple[Rows, float]:
    """The probe's own reflection, and the transmission with it withdrawn.

    What it adds to S11 has been through the line on one side twice, and what it adds to S22
    through the line on the other. Their geometric mean has the loss of one transmission.
    """
    depths, at = file.by_depth(sweep), f"at {sweep.frequency_hz / 1e9:g} GHz"
    if 0 not in depths:
        raise BadInput(f"{at} it has no position with the probes withdrawn.")
    bare = sweep.s[depths[0][0]]
    if (transmission := math.sqrt(abs(bare[1] * bare[2]))) < _LEAST_TRANSMISSION:
        raise BadInput(f"{at} it transmits only {transmission:.2f} with the probes withdrawn.")
    rows = [(0.0, 0.0)]
    for count, positions in depths.items():
        added = np.abs(sweep.s[positions] - bare).mean(axis=0)
        reflection = round(math.sqrt(added[0] * added[3]) / transmission, 4)
        if count and rows[-1][1] < min(reflection, _LARGEST_REFLECTION):
            rows.append((round(count * step_mm, 6), min(reflection, _LARGEST_REFLECTION)))
    first = (lowest_mm, round(float(np.interp(lowest_mm, *np.transpose(rows))), 4))
    rows = [first, *(row for row in rows if row[0] > first[0] and row[1] > first[1])]
    if len(rows) < FEWEST_ROWS:
        raise BadInput(f"{at} its reflection rises at fewer than {FEWEST_ROWS} depths.")
    return tuple(rows[n] for n in _evenly(len(rows), _MOST_ROWS)), transmission


def _evenly(count: int, most: int) -> list[int]:
    return sorted({round(each) for each in np.linspace(0, count - 1, min(count, most))})


def _in_place_of_file(text: str, name: str, tables: Sequence[TunerTable], loss_db: Any) -> str:
    import tomlkit

    document: Any = tomlkit.parse(text)
    tuner = document["tuners"][name]
    tuner["read_from"], tuner["loss_db"] = str(tuner["file"]), loss_db
    del document["tuners"][name]["file"]
    document["tuners"][name]["tables"] = tomlkit.array(tables_text(tables))
    return tomlkit.dumps(document)
