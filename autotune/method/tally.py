"""How many settings each loop has tried for a point, over every attempt and repeat."""

from collections import Counter
from collections.abc import Mapping

from autotune.record.results import LoopSummary
from autotune.record.states import Converged

ALIGNMENT_LOOPS = ("T_v", "T_u", "T_z")
"""These belong to a frequency, and serve every mount."""

Key = tuple[str, str | None, float]


class Tally:
    def __init__(self) -> None:
        self._tried: Counter[Key] = Counter()
        self._summaries: dict[Key, LoopSummary] = {}

    def count(self, loop: str, mount: str | None, frequency_hz: float, settings: int) -> None:
        self._tried[loop, mount, frequency_hz] += settings

    def converged(self, state: Converged) -> None:
        key = (state.loop, state.mount, state.frequency_hz)
        earlier = self._summaries.get(key)
        self._summaries[key] = LoopSummary(
            settings=earlier.settings if earlier else self._tried[key],
            touch_up_settings=0,
            null_db=state.null_db,
            ripple=state.ripple,
            met_aim=state.met_aim,
        )

    def summaries(self, mount: str, frequency_hz: float) -> dict[str, LoopSummary]:
        return {
            key[0]: summary.model_copy(
                update={"touch_up_settings": self._tried[key] - summary.settings}
            )
            for key, summary in self._summaries.items()
            if key[1:] in ((mount, frequency_hz), (None, frequency_hz))
        }

    def carry_on(self, mount: str, frequency_hz: float, loops: Mapping[str, LoopSummary]) -> None:
        """Take up the counts of a point that an earlier program began."""
        for name, summary in loops.items():
            key = (name, None if name in ALIGNMENT_LOOPS else mount, frequency_hz)
            if key not in self._summaries:
                self._summaries[key] = summary
                self._tried[key] += summary.settings + summary.touch_up_settings

    def close(self, mount: str | None) -> None:
        """Forget a mount's loops, or with None the alignment's."""
        for key in [key for key in self._tried if key[1] == mount]:
            del self._tried[key]
            self._summaries.pop(key, None)
