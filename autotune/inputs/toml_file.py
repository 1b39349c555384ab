"""TOML text into a pydantic model, with every mistake named by its key."""

import tomllib
from collections.abc import Mapping
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import Mistake, refusal
from autotune.inputs.model_tree import Location
from autotune.inputs.text import UNREADABLE, UNREADABLE_ADVICE
from autotune.inputs.toml_mistakes import explain, overlooked

M = TypeVar("M", bound=BaseModel)


def parse_toml(text: str, model: type[M], *, origin: str) -> M:
    """The model that `text` describes. `origin` names the file in the message of a `BadInput`."""
    parsed, mistakes = validate(load_toml(text, model, origin=origin), model)
    if parsed is None or mistakes:
        raise refusal(origin, list(mistakes.values()))
    return parsed


def load_toml(text: str, model: type[BaseModel], *, origin: str) -> dict[str, Any]:
    """The file's tables, unless it is no TOML or is of a format that `model` does not know."""
    try:
        data = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        advice = f" It {UNREADABLE_ADVICE}" if UNREADABLE in text else ""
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


def validate(data: Mapping[str, Any], model: type[M]) -> tuple[M | None, dict[Location, Mistake]]:
    """The model, if `data` makes one, and the mistakes by their place in `data`."""
    mistakes = dict(overlooked(data, model))
    try:
        return model.model_validate(data), mistakes
    except ValidationError as error:
        return None, dict(explain(error, data, model)) | mistakes
