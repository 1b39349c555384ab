"""What the results were measured with, and what was changed along the way."""

import datetime
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from autotune.bench.omissions import Figure, leads_ohm
from autotune.bench.schema import BenchFile, Traceable
from autotune.report.run import Era, Run

Kind = Literal["mount", "standard", "instrument"]


@dataclass(frozen=True)
class Item:
    kind: Kind
    name: str
    entry: Traceable
    identity: str
    """What an instrument answered when it was asked."""
    last_used: datetime.datetime
    replaced: bool
    leads_ohm: Figure | None = None
    """A mount's, as the results allow for them where the bench file leaves them out."""

    @property
    def overdue(self) -> bool:
        """When it was used, not when the report is written: an old run stays as good as it was."""
        return self.entry.due is not None and self.entry.due < self.last_used.date()


class Change(NamedTuple):
    at_s: float
    what: str
    was: object
    became: object


def equipment(run: Run) -> list[Item]:
    """Whatever was replaced at a resume is listed too, since earlier points rest on it."""
    items = {}
    for era in run.eras:
        last_used = run.local_time(era.until_s)
        for kind, entries in _entries(run, era).items():
            for name, entry in entries.items():
                identity = era.identities.get(name, "") if kind == "instrument" else ""
                key = (kind, name, identity, entry.serial, entry.certificate, entry.due)
                replaced, leads = era is not run.eras[-1], None
                if kind == "mount" and isinstance(era.bench, BenchFile):
                    leads = leads_ohm(era.bench, name)
                items[key] = Item(kind, name, entry, identity, last_used, replaced, leads)
    return list(items.values())


def changes(run: Run) -> Iterator[Change]:
    for before, after in itertools.pairwise(run.eras):
        old, new = _facts(before), _facts(after)
        for key in old | new:
            if old.get(key) != new.get(key):
                yield Change(before.until_s, key, old.get(key), new.get(key))


def _entries(run: Run, era: Era) -> dict[Kind, Mapping[str, Traceable]]:
    used = (*run.plan.mounts, run.plan.check_standard)
    return {
        "mount": {name: entry for name, entry in era.bench.mounts.items() if name in used},
        "standard": era.bench.standards(),
        "instrument": era.bench.instruments,
    }


def _facts(era: Era) -> dict[str, object]:
    return dict(_leaves(era.bench.model_dump() | {"identity": era.identities}))


def _leaves(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in tree.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
