"""How long the rest of the night should take, by how it has gone so far."""

from collections import Counter
from collections.abc import Collection, Sequence

from autotune.bench.schema import BenchFile
from autotune.night import schedule
from autotune.night.plan import Plan

_STILL_LEARNING = {1: 1.35, 2: 1.12, 3: 1.10, 4: 1.04}
"""How much longer than its later ones a mount's first four measurements take, while the
loops have few earlier frequencies to start from. Simulated nights give 1.7, 1.2, 1.2 and 1.08, and
a night that starts from saved states has none of it, so these lie between."""


class Pace:
    """The bench file's speeds say how time varies with frequency, and experience sets the scale.

    Each mount has a scale of its own: the first pays for the alignment, and a dead one takes none.
    """

    def __init__(self, plan: Plan, bench: BenchFile) -> None:
        self._plan = plan
        self._typical_s: dict[float, float] = {}
        for hz in plan.frequencies_hz:
            align_s, measure_s = schedule.typical_seconds(plan, bench, hz)
            self._typical_s[hz] = measure_s + align_s / (len(plan.mounts) * plan.repeats)
        self.check_s = sum(schedule.typical_seconds(plan, bench)) if plan.check_standard else 0.0
        self._owed: dict[tuple[str, float], int] = {}
        self._owed_s: dict[str, float] = dict.fromkeys(plan.mounts, 0.0)
        self._taken: Counter[str] = Counter()
        self._experience: dict[str, tuple[float, float]] = {}
        """For each mount, the seconds spent and those that would have been typical."""

    def begin(self, finished: Collection[tuple[str, float]]) -> None:
        for mount in self._plan.mounts:
            for hz in self._plan.frequencies_hz:
                self.owe(mount, hz, 0 if (mount, hz) in finished else self._plan.repeats)

    def owe(self, mount: str, hz: float, measurements: int) -> None:
        change = measurements - self._owed.get((mount, hz), 0)
        self._owed[mount, hz] = measurements
        self._owed_s[mount] += change * self._typical_s[hz]

    def learn(self, mount: str, frequencies_hz: Sequence[float], spent_s: float) -> None:
        typical_s = sum(self._typical_s[hz] for hz in frequencies_hz)
        self._taken[mount] += 1
        spent_s /= _STILL_LEARNING.get(self._taken[mount], 1.0)
        if self._taken[mount] == 1:
            # It was made from cold, so it counts for half, and only until there is another.
            self._experience[mount] = (spent_s + typical_s, 2 * typical_s)
            return
        spent, typical = self._experience[mount] if self._taken[mount] > 2 else (0.0, 0.0)
        self._experience[mount] = (spent + spent_s, typical + typical_s)

    def expected_s(self, mount: str, frequencies_hz: Sequence[float]) -> float:
        return self._scale(mount) * sum(self._typical_s[hz] for hz in frequencies_hz)

    def left_s(self) -> float:
        """Without the check standard."""
        return max(sum(self._scale(mount) * owed for mount, owed in self._owed_s.items()), 0.0)

    def _scale(self, mount: str) -> float:
        spent_s, typical_s = self._experience.get(mount, (1.0, 1.0))
        return spent_s / typical_s
