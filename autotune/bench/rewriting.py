"""Putting measured tables into a bench file's text, and leaving the rest as its author wrote it."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit

_MARK = "# [depth in mm, reflection], measured"

Rows = Sequence[tuple[float, float]]


def with_tables(text: str, tables: Mapping[str, Rows], when: str) -> str:
    """Each named tuner gets its table, marked with `when`, in place of its law or old table."""
    for name, rows in tables.items():
        document: Any = tomlkit.parse(text)
        tuner = document["tuners"][name]
        old = "law" if "law" in tuner else "table"
        del tuner[old]
        # Comments on what was taken out, or after it, went with it.
        orphans = _comments(text) - _comments(tomlkit.dumps(document))
        kept = [comment for comment in orphans.elements() if not comment.startswith(_MARK)]
        lines = [*kept, f"{_MARK} {when}", *(f"[{d!r}, {r!r}]," for d, r in rows)]
        tuner["table"] = tomlkit.array("".join(["[", *(f"\n    {line}" for line in lines), "\n]"]))
        text = tomlkit.dumps(document)
    return text


def _comments(text: str) -> Counter[str]:
    return Counter(re.findall(r"#.*", text))
