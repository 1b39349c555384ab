"""Mistakes in a file, gathered so that the user learns of them all at once."""

import difflib
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from autotune.inputs.errors import BadInput

_MOST_SHOWN = 50


class Mistake(NamedTuple):
    where: str
    """A dotted key, or a row and a column."""
    what: str
    """What is wrong there, and what to do about it."""


def refusal(origin: str, mistakes: Sequence[Mistake]) -> BadInput:
    """One error that lists the mistakes, a line each."""
    count = "1 mistake" if len(mistakes) == 1 else f"{len(mistakes):,} mistakes"
    lines = [f"{where}: {what}" for where, what in mistakes[:_MOST_SHOWN]]
    if len(mistakes) > _MOST_SHOWN:
        lines.append(f"and {len(mistakes) - _MOST_SHOWN:,} more.")
    return BadInput("\n  ".join([f"{origin} has {count}:", *lines]))


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or all of them if none is near."""
    folded = {choice.casefold(): choice for choice in choices}
    if near := difflib.get_close_matches(word.casefold()[:100], folded, n=1):
        return f"Did you mean {folded[near[0]]!r}?"
    return f"Choose from: {', '.join(folded.values())}." if folded else "There is none to choose."
