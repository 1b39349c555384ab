"""One line of what `autotune check` reports."""

from typing import Literal, NamedTuple

Verdict = Literal["ok", "note", "wrong", "skipped"]


class Finding(NamedTuple):
    verdict: Verdict
    subject: str
    detail: str
