"""Putting measurements into a bench file's text, and leaving the rest as its author wrote it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit

from autotune.bench.load import parse_bench
from autotune.bench.schema import TunerTable
from autotune.bench.schema.characterised import Characterised
from autotune.bench.tuner_files import tables_text

_MARK = "# [depth in mm, reflection], measured"
_DESCRIPTIONS = {"law", "table", "tables", "read_from", "file_step_mm"}

_TAKE_UP = 1.5
"""Of the backlash, which varies along a lead screw."""
_SHOWN_SIGMAS = 3.0

Rows = Sequence[tuple[float, float]]


def with_tables(text: str, tables: Mapping[str, Rows | Mapping[float, Rows]], when: str) -> str:
    """Each named tuner gets its table, or one for each frequency in Hz, in place of what it had."""
    for name, found in tables.items():
        document: Any = tomlkit.parse(text)
        for old in _DESCRIPTIONS & document["tuners"][name].keys():
            del document["tuners"][name][old]
        # Comments on what was taken out, or after it, went with it.
        orphans = _comments(text) - _comments(tomlkit.dumps(document))
        lines = [comment for comment in orphans.elements() if not comment.startswith(_MARK)]
        if isinstance(found, Mapping):
            each = [TunerTable(ghz=hz / 1e9, rows=tuple(found[hz])) for hz in sorted(found)]
            key, array = "tables", tables_text(each, [*lines, f"{_MARK} {when}"])
        else:
            lines += [f"{_MARK} {when}", *(f"[{d!r}, {r!r}]," for d, r in found)]
            key, array = "table", "".join(["[", *(f"\n    {line}" for line in lines), "\n]"])
        document["tuners"][name][key] = tomlkit.array(array)
        text = tomlkit.dumps(document)
    return text


def with_parts(text: str, found: Characterised) -> str:
    """Adds to `[characterised]`, and sets the keys that a run takes from those figures."""
    file, document = parse_bench(text, "the bench file"), tomlkit.parse(text)

    def put(value: object, *path: str) -> None:
        table: Any = document
        for key in path[:-1]:
            table = table.setdefault(key, tomlkit.table())
        table[path[-1]] = _rounded(value)

    for key, value in found.model_dump(exclude_defaults=True).items():
        for name, figures in value.items() if isinstance(value, dict) else ():
            put(figures, "characterised", key, name)
        if not isinstance(value, dict):
            put(value, "characterised", key)
    for name, response in found.detectors.items():
        # A noise of zero would turn off the check for a frozen detector.
        if response.noise_w:
            put(response.noise_w, name, "noise_w")
    for key in ("loss_rms_db", "reflection_rms"):
        # So few connections cannot show that the laboratory's own figure is too cautious.
        claimed = key in file.connections.model_fields_set or not file.changer
        if (getattr(found, key) or 0.0) > claimed * getattr(file.connections, key):
            put(getattr(found, key), "connections", key)
    for name, entry in file.axes():
        axis = found.axes.get(name)
        if any(entry.instrument == tuner.instrument for tuner in file.tuners.values()):
            continue  # Its driver decides.
        if axis and axis.backlash > max(entry.take_up, _SHOWN_SIGMAS * axis.resolution):
            path = {"sliding_short": [name, "axis"]}.get(name, name.split("."))
            put(_TAKE_UP * axis.backlash, *["tuners"] * ("." in name), *path, "take_up")
    return tomlkit.dumps(document)


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: _rounded(each) for key, each in value.items()})
        return table
    return float(f"{value:.3g}") if isinstance(value, float) else value


def _comments(text: str) -> Counter[str]:
    return Counter(re.findall(r"#.*", text))
