"""Pydantic's findings, retold in the terms of the TOML file that the user has open."""

import json
import re
import reprlib
from collections.abc import Iterator, Mapping
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from autotune.inputs.mistakes import Mistake, suggestion

Location = tuple[str | int, ...]

NOTIFY_HINT = (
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


def misplaced_booleans(
    value: object, model: type[BaseModel], location: Location = ()
) -> Iterator[tuple[Location, Mistake]]:
    """Pydantic would take `true` for 1, and its strict mode would refuse TOML's lists."""
    if isinstance(value, bool):
        kinds = _kinds_at(model, location)
        if kinds and bool not in kinds:
            yield location, Mistake(dotted(*location), "true or false does not belong here.")
    elif isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from misplaced_booleans(item, model, (*location, key))


def _place(detail: ErrorDetails, data: Any) -> Location:
    """The error's location, less the steps that pydantic adds for unions and for keys."""
    place: list[str | int] = []
    for part in detail["loc"]:
        if part in (range(len(data)) if isinstance(data, list) else _keys(data)):
            data = data[part]
            place.append(part)
    return (*place, detail["loc"][-1]) if detail["type"] == "missing" else tuple(place)


def _keys(data: object) -> list[str]:
    return list(data) if isinstance(data, dict) else []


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
            return NOTIFY_HINT
        return f"unknown key. {suggestion(key, _known_keys(model, location[:-1]))}"
    wanted = _TOML_WORDS.get(kind) or re.sub(r"^(Input|Tuple|List) ", "", detail["msg"])
    if kind in ("too_long", "too_short"):
        return f"{wanted.replace(' after validation', '')}."
    return f"{wanted}, not {reprlib.repr(found)}."


def _known_keys(model: type[BaseModel], location: Location) -> Iterator[str]:
    for kind in _kinds_at(model, location):
        if _is_model(kind):
            yield from kind.model_fields
        elif get_origin(kind) is dict and get_origin(keys := get_args(kind)[0]) is Literal:
            yield from get_args(keys)


def _kinds_at(model: type[BaseModel], location: Location) -> list[Any]:
    """The types that the model allows at `location`: none for a key that it does not know."""
    kinds: list[Any] = [model]
    for part in location:
        kinds = [plain for kind in kinds for child in _child(kind, part) for plain in _plain(child)]
    return kinds


def _child(kind: Any, part: str | int) -> tuple[Any, ...]:
    arguments = get_args(kind)
    if _is_model(kind) and part in kind.model_fields:
        return (kind.model_fields[part].annotation,)
    if get_origin(kind) is dict:
        return arguments[1:]
    if get_origin(kind) in (list, tuple) and isinstance(part, int):
        uniform = len(arguments) == 1 or arguments[-1] is ...
        return arguments[:1] if uniform else arguments[part : part + 1]
    return ()


def _plain(kind: Any) -> list[Any]:
    if get_origin(kind) is Annotated:
        return _plain(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [plain for member in get_args(kind) for plain in _plain(member)]
    return [kind]


def _is_model(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)
