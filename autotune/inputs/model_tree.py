"""What a pydantic model allows at each place in the nested tables of a file."""

from collections.abc import Iterator
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

Location = tuple[str | int, ...]


def walk(
    value: object, model: type[BaseModel], location: Location = ()
) -> Iterator[tuple[Location, Any]]:
    """Every table, list and value within `value` that the model has a place for."""
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if kinds_at(model, (*location, key)):
                yield (*location, key), item
                yield from walk(item, model, (*location, key))


def kinds_at(model: type[BaseModel], location: Location) -> list[Any]:
    """The types that are allowed at `location`: none under a key that the model does not know."""
    kinds: list[Any] = [model]
    for part in location:
        kinds = [plain for kind in kinds for child in _child(kind, part) for plain in _plain(child)]
    return kinds


def keys_at(model: type[BaseModel], location: Location) -> Iterator[str]:
    """The keys that the table at `location` may have."""
    for kind in kinds_at(model, location):
        if is_model(kind):
            yield from kind.model_fields
        elif get_origin(kind) is dict and get_origin(keys := get_args(kind)[0]) is Literal:
            yield from get_args(keys)


def is_model(kind: object) -> bool:
    return isinstance(kind, type) and issubclass(kind, BaseModel)


def _child(kind: Any, part: str | int) -> tuple[Any, ...]:
    arguments = get_args(kind)
    if is_model(kind) and part in kind.model_fields:
        return (kind.model_fields[part].annotation,)
    if get_origin(kind) is dict and isinstance(part, str):
        return arguments[1:]
    if get_origin(kind) in (list, tuple) and isinstance(part, int):
        uniform = len(arguments) == 1 or arguments[-1] is ...
        return arguments[:1] if uniform else arguments[part : part + 1]
    return ()


def _plain(kind: Any) -> list[Any]:
    """The members of a union, without their annotations."""
    if get_origin(kind) is Annotated:
        return _plain(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [plain for member in get_args(kind) for plain in _plain(member)]
    return [kind]
