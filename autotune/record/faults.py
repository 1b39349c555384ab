"""Faults and failed points that are alike, gathered so that each kind is told once."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field

from autotune.inputs.quantities import show_frequency
from autotune.record import events
from autotune.record.results import Point

_READING = re.compile(
    r"(?<![\w.:])[-+−]?(\d+\.\d+([eE][-+]?\d+)?|\d{3,}|\d+(?= ?(%|Ω|dB|[mµ]?W|mm|min|s\b)))"
    r"(?!\.?\d|:)"
)
"""A figure that was read, as against the number in a name or an address, such as detector 3's."""


def kind_of(fault: events.Fault) -> Hashable:
    """Faults are alike if they differ only in their frequency and in the figures that were read."""
    return fault.error, fault.check, fault.mount, _READING.sub("", fault.message)


def _where(mount: str | None, frequencies_hz: Sequence[float]) -> str:
    shown = [show_frequency(hz) for hz in sorted(set(frequencies_hz))]
    if len(shown) > 3:
        shown = [f"{len(shown)} frequencies from {shown[0]} to {shown[-1]}"]
    return " at ".join(filter(None, [mount, ", ".join(shown)]))


@dataclass
class Repeated:
    """One kind of fault, from its first time to its latest."""

    first_s: float
    last_s: float
    latest: events.Fault
    count: int = 0
    frequencies_hz: list[float] = field(default_factory=list)

    @property
    def where(self) -> str:
        return _where(self.latest.mount, self.frequencies_hz)


def gather(happened: Iterable[tuple[float, events.Event]]) -> list[Repeated]:
    """The faults among them, in the order in which each kind first came."""
    kinds: dict[Hashable, Repeated] = {}
    for at_s, event in happened:
        if isinstance(event, events.Fault):
            kind = kinds.setdefault(kind_of(event), Repeated(at_s, at_s, event))
            kind.last_s, kind.latest, kind.count = at_s, event, kind.count + 1
            kind.frequencies_hz += [event.frequency_hz] if event.frequency_hz else []
    return list(kinds.values())


@dataclass
class Failed:
    """The points of one mount that failed alike."""

    points: list[Point]

    @property
    def first(self) -> Point:
        return self.points[0]

    @property
    def where(self) -> str:
        return _where(self.first.mount, [point.frequency_hz for point in self.points])


def gather_failed(points: Iterable[Point]) -> list[Failed]:
    kinds: dict[Hashable, Failed] = {}
    for point in points:
        if point.status != "ok":
            key = (point.mount, point.check, _READING.sub("", point.reason or ""))
            kinds.setdefault(key, Failed([])).points.append(point)
    return list(kinds.values())
