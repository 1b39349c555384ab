"""A bench file that may have mistakes in it, seen one table at a time."""

from collections.abc import Collection, Mapping
from typing import Any, TypeVar

from autotune.bench.schema import BenchFile, Section
from autotune.inputs.mistakes import Mistake
from autotune.inputs.model_tree import Location, is_model, kinds_at, walk
from autotune.inputs.toml_mistakes import dotted

S = TypeVar("S", bound=Section)


class Draft:
    """Holds each table in which the schema found no fault.

    One misspelt key then hides only the cross-checks of its own table, and the user learns of
    nearly everything in one go.
    """

    def __init__(self, data: Mapping[str, Any], faults: Collection[Location]) -> None:
        self.values: dict[Location, Any] = dict(walk(data, BenchFile))
        """Everything as it was written, sound or not."""
        self._sections: dict[Location, object] = {
            (name,): field.default
            for name, field in BenchFile.model_fields.items()
            if name not in data
        }
        spoilt = {fault[:length] for fault in faults for length in range(len(fault) + 1)}
        for location, value in self.values.items():
            kind = kinds_at(BenchFile, location)[0]
            if is_model(kind) and location not in spoilt:
                self._sections[location] = kind.model_validate(value)

    def every(self, kind: type[S]) -> dict[Location, S]:
        """The sound tables of one kind, in the file's order."""
        return {at: entry for at, entry in self._sections.items() if isinstance(entry, kind)}

    def get(self, kind: type[S], *location: str | int) -> S | None:
        """The table at `location`, if it is sound."""
        entry = self._sections.get(location)
        return entry if isinstance(entry, kind) else None

    def has(self, *location: str | int) -> bool:
        """Whether the file has this key, sound or not."""
        return location in self.values

    def names(self, table: str) -> list[str]:
        """The keys of a top-level table, sound or not."""
        found = self.values.get((table,))
        return list(found) if isinstance(found, dict) else []


def mistake(location: Location, what: str) -> Mistake:
    return Mistake(dotted(*location), what)
