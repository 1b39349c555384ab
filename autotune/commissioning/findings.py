"""One line of what `autotune check` reports."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "wrong", "skipped"]
    subject: str
    detail: str
