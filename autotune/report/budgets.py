"""The budgets of one mount's points, side by side."""

from collections.abc import Sequence
from dataclasses import dataclass

from autotune.record.results import Point


@dataclass(frozen=True)
class Budgets:
    worst: Point
    """The point with the largest U, whose budget is shown in full."""
    points: list[Point]
    components: dict[str, list[float]]
    """Each source's standard uncertainty at each of `points`."""
    changes: dict[str, list[float]]
    """What each correction added at each of `points`."""


def side_by_side(points: Sequence[Point]) -> Budgets | None:
    """None if no point is good."""
    good = [(point, point.budget) for point in points if point.budget]
    if not good:
        return None
    worst, its_budget = max(good, key=lambda each: each[0].expanded_uncertainty or 0.0)
    return Budgets(
        worst,
        [point for point, _ in good],
        _columns(
            [{c.source: c.standard_uncertainty for c in budget.components} for _, budget in good],
            [c.source for c in its_budget.components],
        ),
        _columns(
            [{c.name: c.change for c in budget.corrections} for _, budget in good],
            [c.name for c in its_budget.corrections],
        ),
    )


def _columns(rows: Sequence[dict[str, float]], order: Sequence[str]) -> dict[str, list[float]]:
    names = dict.fromkeys([*order, *(name for row in rows for name in row)])
    return {name: [row.get(name, 0.0) for row in rows] for name in names}
