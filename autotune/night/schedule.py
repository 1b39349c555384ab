"""The order of the night's work, how long it should take and how often it needs the operator."""

import math
from collections.abc import Iterator, Sequence
from statistics import fmean

from autotune.bench.fittings import Fittings
from autotune.bench.power import phase_per_mm
from autotune.bench.schema import AxisEntry, BenchFile
from autotune.method.station import ALIGNMENT
from autotune.night.plan import Plan

_FROM_COLD = 4
"""So many frequencies pass before neighbours foretell where a loop will end."""
_BATCH_BY_HAND = 8
"""About 20 minutes of a mount's work, which is as long as the nulls can be left."""


def batches(plan: Plan, bench: BenchFile) -> list[Sequence[float]]:
    """Frequencies that share each connection.

    A changer takes one at a time: the tuners take as long to go from one frequency's settings to
    the next one's as it takes to change. An operator is asked once for several, unless the bench is
    the reduced one, whose source must not have time to drift between the shorts and the mount.
    """
    by_hand = bench.changer is None or any(bench.mounts[name].by_hand for name in plan.mounts)
    size = _BATCH_BY_HAND if by_hand and bench.topology != "reduced" else 1
    count = math.ceil(len(plan.frequencies_hz) / size)
    size = math.ceil(len(plan.frequencies_hz) / count)
    return [plan.frequencies_hz[n * size : (n + 1) * size] for n in range(count)]


def _connections(plan: Plan, bench: BenchFile) -> Iterator[str]:
    """In the order in which a night with no fault makes them."""
    sliding, *others = bench.standards()
    mounts = [mount for mount in plan.mounts for _ in range(plan.repeats)]
    rounds = [mounts] * len(batches(plan, bench))
    if plan.check_standard:
        rounds = [[plan.check_standard], *rounds, [plan.check_standard]]
    for each in rounds:
        yield from [ALIGNMENT] * bench.has_alignment
        for mount in each:
            tunings = 2 if bench.topology == "figure4" and bench.has_twin(mount) else 1
            yield from (*(mount, sliding) * (tunings + 1), *others)


def requests(plan: Plan, bench: BenchFile) -> int:
    """How often the operator is needed, if nothing has to be done again."""
    fittings, count = Fittings(bench), 0
    for name in _connections(plan, bench):
        if fittings.needs_proof(name):
            # With no changer, a mount has come off with its leads before the next goes on.
            count += bool(bench.changer and fittings.in_the_way(name))
            fittings.unplugged()
        if fittings.needs_hands(name):
            count += 1
            fittings.fitted(name)
    return count


def _move_s(axis: AxisEntry, distance: float) -> float:
    return axis.settle_s + distance / axis.speed


def typical_seconds(
    plan: Plan, bench: BenchFile, at_hz: float | None = None
) -> tuple[float, float]:
    """An alignment and a measurement, from the bench file's speeds and typical counts.

    They are the plan's mean, or those at one of its frequencies.
    """
    frequencies_hz = [at_hz] if at_hz else plan.frequencies_hz
    turn_mm = fmean(2 * math.pi / phase_per_mm(bench.guide, hz) for hz in frequencies_hz)
    read_s, carriage = bench.detector_3.reading_s, bench.tuners["T_x"].carriage
    change_s = 30.0
    if changer := bench.changer:
        change_s = _move_s(changer.axis, 0.0) if changer.axis else 2 * changer.settle_s
    short, null_read_s = bench.sliding_short, (bench.null_detector_3 or bench.detector_3).reading_s
    warm = max(1 - _FROM_COLD / len(plan.frequencies_hz), 0.0)
    setting_s = _move_s(carriage, turn_mm / 10)
    null_s = (6.5 - 2.5 * warm) * (setting_s + null_read_s + bench.bias.reading_s)

    def sweep_s(stops: int, share: float, *, gliding: bool) -> float:
        stepped_s = (stops - 1) * _move_s(short.axis, turn_mm / stops) + stops * read_s
        gliding_s = _move_s(short.axis, share * turn_mm) + read_s
        return min(gliding_s, stepped_s) if gliding and bench.reads_in_motion else stepped_s

    def flat_s(share: float) -> float:
        return (4 - 1.3 * warm) * (sweep_s(4, share, gliding=True) + setting_s)

    circle_s = sweep_s(8, 7 / 8, gliding=False) + sweep_s(8, 7 / 8, gliding=True)
    readings = 60 if bench.topology != "figure4" else 145
    measurement_s = (3 + len(bench.standards())) * change_s + 2.5 * null_s + flat_s(0.75) + circle_s
    measurement_s += readings * read_s + 200 * bench.bias.reading_s
    alignment_s = change_s + 6 * read_s + null_s + flat_s(0.5)
    return alignment_s * bench.has_alignment, measurement_s


def estimated_seconds(plan: Plan, bench: BenchFile) -> float:
    align_s, measure_s = typical_seconds(plan, bench)
    checks = 2 * (align_s + measure_s) if plan.check_standard else 0.0
    work_s = len(plan.frequencies_hz) * align_s + plan.points * plan.repeats * measure_s
    return bench.detector_3.zero_s + checks + work_s
