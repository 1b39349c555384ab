"""TOML text into a pydantic model, with every mistake named by its key."""

import re
import tomllib
import unicodedata
from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import Mistake, refusal
from autotune.inputs.model_tree import Location
from autotune.inputs.text import UNREADABLE, UNREADABLE_ADVICE
from autotune.inputs.toml_mistakes import explain, overlooked

M = TypeVar("M", bound=BaseModel)

# tomllib's time grows with the square of a key's length. No file of ours has a key of over five.
MOST_KEY_PARTS = 16
MOST_WORDS = 40_000
"""Keys and values together: a plan's 10,000 frequencies and a bench's tables fit with room."""

_TEXT = r"""(?:"(?:[^"\\\n]|\\.)*+"?|'[^'\n]*+'?)"""
_PART = rf"(?:[\w-]++|{_TEXT})"
# A comment, a text of several lines, or a word with as many dotted parts as is one too many.
_WORD = re.compile(
    r"(?P<comment>#.*)"
    r'|"""(?:[^"\\]|\\[\s\S]|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    rf"|{_PART}(?:[ \t]*+\.[ \t]*+{_PART}){{0,{MOST_KEY_PARTS - 1}}}+(?P<more>[ \t]*+\.)?"
    r"|[\[{]"
)


def parse_toml(text: str, model: type[M], *, origin: str) -> M:
    """The model that `text` describes. `origin` names the file in the message of a `BadInput`."""
    parsed, mistakes = validate(load_toml(text, model, origin=origin), model)
    if parsed is None or mistakes:
        raise refusal(origin, list(mistakes.values()))
    return parsed


def load_toml(text: str, model: type[BaseModel], *, origin: str) -> dict[str, Any]:
    """The file's tables, unless it is no TOML or is of a format that `model` does not know."""
    _check_size(text, origin)
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        advice = f" It {UNREADABLE_ADVICE}" if UNREADABLE in text else _shown(text, error)
        raise BadInput(f"{origin} is not valid TOML: {error}.{advice}") from None
    field = model.model_fields.get("format")
    known = get_args(field.annotation) if field else ()
    found = data.get("format")
    if known and isinstance(found, int) and found > max(known):
        raise BadInput(
            f"{origin} has format {found}, and this release reads up to format {max(known)}. "
            "It was written for a newer release: upgrade engen-autotune."
        )
    return data


def _shown(text: str, error: Exception) -> str:
    """The line at fault, with advice on what a word processor or a Windows path leaves in it."""
    place = re.search(r"\(at line (\d+), column (\d+)\)$", str(error))
    if not place:
        return ""
    line = text.split("\n")[int(place[1]) - 1].rstrip("\r")
    letter, advice = line[int(place[2]) - 1 :][:1], ""
    if not letter.isascii():
        name = unicodedata.name(letter, f"U+{ord(letter):04X}").lower()
        advice = f"\n  It has a {name} there. Outside a text, type plain quotes, signs and spaces."
    elif "\\" in line:
        advice = "\n  A text with a backslash goes between single quotes."
    return f"\n  {''.join(c if c.isprintable() else ' ' for c in line[:100])}{advice}"


def _check_size(text: str, origin: str) -> None:
    words = (word for word in _WORD.finditer(text) if not word["comment"])
    for count, word in enumerate(words, 1):
        if word["more"] and word[0].count(".") >= MOST_KEY_PARTS:
            line = text.count("\n", 0, word.start()) + 1
            raise BadInput(
                f"{origin}, line {line}: a key has more parts than the limit of {MOST_KEY_PARTS}."
            )
        if count > MOST_WORDS:
            raise BadInput(f"{origin} has more keys and values than the limit of {MOST_WORDS:,}.")


def validate(data: Mapping[str, Any], model: type[M]) -> tuple[M | None, dict[Location, Mistake]]:
    """The model, if `data` makes one, and the mistakes by their place in `data`."""
    mistakes = dict(overlooked(data, model))
    try:
        return model.model_validate(data), mistakes
    except ValidationError as error:
        return None, dict(explain(error, data, model)) | mistakes
