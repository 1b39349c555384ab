"""Every time that each loop converged, gathered loop by loop."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from statistics import median_high
from typing import NamedTuple

from autotune.record.states import Converged


class Target(NamedTuple):
    """In the terms of a state's history: dB for a null, and a fraction for a ripple."""

    aim: float
    accept: float


@dataclass(frozen=True)
class LoopRecord:
    name: str
    is_touch_up: bool
    target: Target
    states: list[Converged]

    @property
    def is_null(self) -> bool:
        return self.states[0].ripple is None

    @property
    def settings(self) -> tuple[float, float]:
        """The median and the most."""
        return _median_and_most([state.settings for state in self.states])

    @property
    def reached(self) -> tuple[float, float]:
        """The median and the worst."""
        return _median_and_most([state.history[-1] for state in self.states])

    def show(self, figure: float) -> str:
        return f"{figure:.1f} dB".replace("-", "−") if self.is_null else f"{100 * figure:.3f} %"


def loop_records(states: Iterable[Converged], targets: Mapping[str, Target]) -> list[LoopRecord]:
    """In the order in which the method first came to each."""
    found: dict[tuple[str, bool], list[Converged]] = defaultdict(list)
    latest: dict[tuple[str | None, float], str] = {}
    for state in states:
        point = (state.mount, state.frequency_hz)
        # Counting T_x's states would go wrong after an attempt that was given up half way.
        is_touch_up = state.loop == "T_x" and latest.get(point) == "T_y"
        found[state.loop, is_touch_up].append(state)
        latest[point] = state.loop
    return [LoopRecord(*key, targets[key[0]], its) for key, its in found.items()]


def _median_and_most(values: list[float]) -> tuple[float, float]:
    return median_high(values), max(values)
