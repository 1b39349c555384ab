"""A value that was typed with spaces and no quotes, put together again."""

import re
from collections.abc import Sequence

_HERTZ = r"[kmg]?hz"
_TIME = r"[ap]\.?m\.?|d|days?|h|hrs?|hours?|m|mins?|minutes?|s|secs?|seconds?"
_NUMBER = r"\.?[0-9][0-9.,:\- ]*"
# For each option, the words that can only be the rest of its value.
_GOES_ON = {
    "--freq": rf"to|step|({_HERTZ})?([:,\-]({_NUMBER}({_HERTZ})?)?)*|{_NUMBER}({_HERTZ})?",
    "--stop-by": rf"([0-9.:]+)?({_TIME})|[0-9]+:[0-9:]+",
    "--resistances": r"(ohms?|Ω|[0-9][0-9.]*)?(,[0-9.]*)*",
}
_LONGEST_WORD = 60


def rejoined(words: Sequence[str]) -> list[str]:
    """`--freq 9.4 GHz` as if it were `--freq "9.4 GHz"`."""
    joined: list[str] = []
    for word, following in zip(words, [*words[1:], ""], strict=False):
        pattern = _GOES_ON.get(_option_being_given(joined))
        if pattern and word and not word.startswith("--") and len(word) <= _LONGEST_WORD:
            dangling = joined[-1].endswith((":", ",", "-", " to")) and word[0].isdigit()
            # The 30 of `8 h 30 min`.
            has_unit = word[0].isdigit() and re.fullmatch(_TIME, following, re.IGNORECASE)
            if dangling or has_unit or re.fullmatch(pattern, word, re.IGNORECASE):
                joined[-1] += f" {word}"
                continue
        joined.append(word)
    return joined


def _option_being_given(words: Sequence[str]) -> str:
    """The option whose value is the last of `words`."""
    if words and words[-1].startswith("--"):
        option, equals, _ = words[-1].partition("=")
        return option if equals else ""
    return words[-2] if len(words) > 1 else ""
