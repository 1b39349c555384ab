"""Adaptors' results, and what follows when one is impossible. It runs in the scribe's thread."""

from functools import partial

from autotune.bench.schema import BenchFile
from autotune.method import evaluation
from autotune.record.checks import Check
from autotune.record.journal import Journal
from autotune.record.results import Point


class Adaptors:
    def __init__(self, file: BenchFile, journal: Journal) -> None:
        self._journal = journal
        self._pairs = [(n, m.behind_adaptor) for n, m in file.mounts.items() if m.behind_adaptor]
        self.mistaken: dict[str, str] = {}
        """Mounts that may have been taken for their twins, and why."""

    def recall(self) -> None:
        """From the journal. A point that is to be retried no longer counts."""
        finished = self._journal.finished()
        self.mistaken = {
            point.mount: point.reason or ""
            for point in (self._journal.result().points if self._pairs else ())
            if point.check == Check.ADAPTOR_PASSIVE
            and (point.mount, point.frequency_hz) in finished
        }

    def complete(self, point: Point, finished: dict[tuple[str, float], bool]) -> Point:
        """Keep each adaptor that this point completes, and return the point as it is to be kept."""
        journal, hz = self._journal, point.frequency_hz
        for pair in (pair for pair in self._pairs if point.mount in pair):
            (other,) = set(pair) - {point.mount}
            if (
                point.status != "ok"
                or point.mount in self.mistaken
                or not finished.get((other, hz))
            ):
                continue
            with_it, bare = ([m.readings for m in journal.measurements(name, hz)] for name in pair)
            adaptor = evaluation.adaptor_point(evaluation.history(journal.setup()), with_it, bare)
            if evaluation.is_passive(adaptor):
                journal.add_adaptor(adaptor)
            else:
                self._condemn(pair, adaptor.efficiency.value, finished)
        if point.status == "ok" and point.mount in self.mistaken:
            return _withdrawn(point, self.mistaken[point.mount])
        return point

    def _condemn(
        self, pair: tuple[str, str], efficiency: float, finished: dict[tuple[str, float], bool]
    ) -> None:
        """Swapped ports are swapped at every frequency. Only a pair that has agreed may stand."""
        reason = (
            f"no adaptor has an efficiency of {efficiency:.4f}, so neither {pair[0]} nor "
            f"{pair[1]} can be believed"
        )
        self.mistaken |= dict.fromkeys(pair, reason)
        for (mount, hz), good in finished.items():
            if good and mount in pair and not all(finished.get((name, hz)) for name in pair):
                self._journal.revise_point(mount, hz, partial(_withdrawn, reason=reason))
                finished[mount, hz] = False


def _withdrawn(point: Point, reason: str) -> Point:
    kept = point.model_dump(include={"mount", "frequency_hz", "loops", "attempts", "at_s"})
    check = Check.ADAPTOR_PASSIVE
    return Point(**kept, status="failed", reason=reason, check=check.value, advice=check.advice)
