"""Drivers by name. They come from entry points, so a laboratory's own plug in as ours do."""

import functools
from collections.abc import Callable
from importlib.metadata import EntryPoint, entry_points
from typing import Any, Literal

from autotune.devices import Instrument, Link
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion

_DRIVERS = "autotune.drivers"
_BRIDGES = "autotune.bridges"


def models() -> list[str]:
    """The names that a bench file may give as an instrument's `model`."""
    return sorted(_installed(_DRIVERS))


def driver(model: str) -> Callable[[Link], Instrument]:
    """The driver's class."""
    found: Callable[[Link], Instrument] = _load(_DRIVERS, model)
    return found


def bridge(kind: Literal["bias", "detector"]) -> Any:
    """The class that fills a role with a self-balancing bridge and the voltmeter that reads it."""
    return _load(_BRIDGES, kind)


@functools.cache
def _installed(group: str) -> dict[str, EntryPoint]:
    # The scan opens the metadata of every installed package.
    return {point.name: point for point in entry_points(group=group)}


def _load(group: str, name: str) -> Any:
    installed = _installed(group)
    if name not in installed:
        raise BadInput(f"unknown model {name!r}. {suggestion(name, sorted(installed))}")
    try:
        return installed[name].load()
    except Exception as error:  # Importing another package's code can raise anything.
        raise BadInput(f"the driver for {name!r} cannot be loaded: {error!r}") from error
