"""A changer that is made of switches."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

PREFIX = "changer:"
"""Of its switches' names, which end in their channels."""


@dataclass(frozen=True)
class Switched:
    """How one is built."""

    closed_for: Mapping[int, Collection[int]] | None = None
    """The channels of each port. With none, each has one, and two more make the alignment."""
    throw_s: float = 1.5
    isolation_db: float = 100.0


class Selector:
    """It leads nowhere while a switch is on its way, or when those that are closed make no port."""

    def __init__(self, built: Switched, closed_for: Mapping[int, Collection[int]]) -> None:
        self.built, self.closed_for = built, closed_for
        self._ports = {
            frozenset(f"{PREFIX}{n}" for n in closed): port for port, closed in closed_for.items()
        }
        self._closed: set[str] = set()
        self._still_at: dict[str, float] = {}
        self.arrives_at = -math.inf
        self.overlaps = 0
        """How often a switch made before one of another port had broken."""

    @property
    def switches(self) -> list[str]:
        return sorted({name for closed in self._ports for name in closed})

    @property
    def port(self) -> int | None:
        return self._ports.get(frozenset(self._closed))

    def throw(self, name: str, closed: bool, now: float) -> None:
        (self._closed.add if closed else self._closed.discard)(name)
        engaged = self._closed | {each for each, at in self._still_at.items() if at > now}
        self.overlaps += closed and not any(engaged <= each for each in self._ports)
        self.arrives_at = self._still_at[name] = now + self.built.throw_s
