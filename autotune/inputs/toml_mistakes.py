"""Pydantic's findings, retold in the terms of the TOML file that the user has open."""

import json
import re
import reprlib
from collections.abc import Container, Iterator, Mapping
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from autotune.inputs.mistakes import Mistake, suggestion
from autotune.inputs.model_tree import Location, keys_at, kinds_at, walk
from autotune.inputs.text import UNREADABLE, UNREADABLE_ADVICE

_NOTIFY_HINT = (
    "notification URLs hold secrets, so no file takes them. "
    "Put them in the environment variable AUTOTUNE_NOTIFY."
)
_TOML_WORDS = {
    "dict_type": "should be a table",
    "model_type": "should be a table",
    "list_type": "should be a list in square brackets",
    "tuple_type": "should be a list in square brackets",
    "string_type": "should be text in quotes",
    "float_parsing": "should be a number without quotes or a unit",
    "int_parsing": "should be a whole number without quotes or a unit",
}


def dotted(*location: str | int) -> str:
    """The key as TOML spells it, with list items counted from 1."""
    key = ""
    for part in location:
        if isinstance(part, int):
            key += f" (item {part + 1})"
        else:
            key += "." + (part if re.fullmatch(r"[\w-]+", part) else json.dumps(part))
    return key.removeprefix(".") or "the file"


def explain(
    error: ValidationError, data: Mapping[str, Any], model: type[BaseModel]
) -> Iterator[tuple[Location, Mistake]]:
    """One mistake for each place that pydantic refused."""
    for detail in error.errors():
        location = _place(detail, data)
        yield location, Mistake(dotted(*location), _advice(detail, location, model))


def overlooked(
    data: Mapping[str, Any], model: type[BaseModel]
) -> Iterator[tuple[Location, Mistake]]:
    """The mistakes that pydantic lets through."""
    for location, value in walk(data, model):
        # It takes `true` for 1, and its strict mode would refuse TOML's lists.
        if isinstance(value, bool) and bool not in kinds_at(model, location):
            yield location, Mistake(dotted(*location), "true or false does not belong here.")
        elif any(isinstance(text, str) and UNREADABLE in text for text in (location[-1], value)):
            yield location, Mistake(dotted(*location), UNREADABLE_ADVICE)


def _place(detail: ErrorDetails, data: Any) -> Location:
    """The error's location, less the steps that pydantic adds for unions and for keys."""
    place: list[str | int] = []
    for part in detail["loc"]:
        if part in (range(len(data)) if isinstance(data, list) else _keys(data)):
            data = data[part]
            place.append(part)
    return (*place, detail["loc"][-1]) if detail["type"] == "missing" else tuple(place)


def _keys(data: object) -> Container[object]:
    return data if isinstance(data, dict) else ()


def _advice(detail: ErrorDetails, location: Location, model: type[BaseModel]) -> str:
    kind, found = detail["type"], detail["input"]
    if kind == "missing":
        return "is missing. Add it."
    if kind == "value_error":
        return detail["msg"].removeprefix("Value error, ")
    if kind == "extra_forbidden" or detail["loc"][-1:] == ("[key]",):
        # The value is not repeated: under an unknown key it may be anything, a secret included.
        key = str(location[-1])
        if key.casefold().startswith("notif"):
            return _NOTIFY_HINT
        return f"unknown key. {suggestion(key, keys_at(model, location[:-1]))}"
    wanted = _TOML_WORDS.get(kind) or re.sub(r"^(Input|Tuple|List) ", "", detail["msg"])
    if kind in ("too_long", "too_short"):
        return f"{wanted.replace(' after validation', '')}."
    return f"{wanted}, not {reprlib.repr(found)}."
