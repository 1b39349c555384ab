"""The guide's constants and the power budget, from nominal values alone."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from autotune.bench.schema import BenchFile, DetectorEntry, Guide, NullDetectorEntry

_LIGHT_MM_S = 299_792_458e3
_RUN_OF_GUIDE_M = 0.7
_ARM_LOSS_DB = 0.4


def to_db(power_ratio: float) -> float:
    return 10 * math.log10(max(power_ratio, 1e-30))


def from_db(db: float) -> float:
    return math.pow(10, db / 10)


def cutoff_hz(guide: Guide) -> float:
    return 0.0 if guide.width_mm is None else _LIGHT_MM_S / (2 * guide.width_mm)


def phase_per_mm(guide: Guide, frequency_hz: float) -> float:
    """2β: how far a reflection turns, in radians, for each millimetre that it moves."""
    return 2 * math.tau * math.sqrt(frequency_hz**2 - cutoff_hz(guide) ** 2) / _LIGHT_MM_S


def loss_per_mm(guide: Guide, frequency_hz: float) -> float:
    """2α: how far a reflection's amplitude falls, in nepers, for each millimetre."""
    return 2 * _loss_db_per_m(guide, frequency_hz) * math.log(10) / 20 / 1000


def _loss_db_per_m(guide: Guide, frequency_hz: float) -> float:
    return guide.loss_db_per_m * (math.sqrt(frequency_hz / 1e9) if guide.is_coaxial else 1.0)


def noise_share(bench: BenchFile) -> float:
    """The part of a ratio's noise that is in proportion to it."""
    detectors = filter(None, (bench.detector_3, bench.detector_4))
    return math.hypot(*(from_db(each.noise_db) - 1 for each in detectors))


@dataclass(frozen=True)
class PowerBudget:
    """Gains in dB from the source's dial."""

    mount: float
    detector_4: float
    short: float
    """At detector 3, with a short on the test port."""
    auxiliary: float
    """At detector 3, through the auxiliary arm with its attenuator at zero."""
    full_dbm: float
    """The dial that should put the barretter's `rf_mw` into the mount."""


def power_budget(bench: BenchFile) -> PowerBudget:
    c = bench.couplers

    def through(coupling_db: float) -> float:
        return to_db(1 - from_db(-coupling_db)) - c.loss_db

    def across(coupling_db: float) -> float:
        return -coupling_db - c.loss_db

    band_db = [_loss_db_per_m(bench.guide, ghz * 1e9) for ghz in bench.guide.band_ghz]
    guide = -sum(band_db) / 2 * _RUN_OF_GUIDE_M
    loss = defaultdict[str, float](float, {n: each.loss_db for n, each in bench.tuners.items()})
    feed = -bench.source.feed_loss_db + guide - loss["T_z"]
    at_q = feed + through(c.r_db) - loss["T_u"]
    at_p = at_q + (0.0 if bench.topology == "reduced" else through(c.q_db))
    there, back = across(c.p_db), through(c.p_db)
    if bench.topology == "figure4":
        there, back = back, there
    there -= loss["T_x"] + loss["T_y"] * (bench.topology == "figure4")
    back -= loss["T_x"] + loss["T_y"] * (bench.topology != "figure4")
    last = (through(c.null_db) if bench.null_detector_3 else 0.0) + guide - loss["T_v"]
    return PowerBudget(
        mount=at_p + there,
        detector_4=at_q + across(c.q_db),
        short=at_p + there + back + through(c.s_db) + last,
        auxiliary=feed + across(c.r_db) - _ARM_LOSS_DB + across(c.s_db) + last,
        full_dbm=to_db(bench.barretter.rf_mw) - at_p - there,
    )


def detector_gains(
    bench: BenchFile,
) -> Iterator[tuple[str, DetectorEntry | NullDetectorEntry, float]]:
    """Each detector, and the most gain from the dial that it has on a tuned bench."""
    budget = power_budget(bench)
    through_arm = budget.auxiliary - bench.attenuator.limits[0]
    at_3 = max(budget.short, through_arm)
    yield "detector_3", bench.detector_3, at_3
    if bench.null_detector_3:
        yield "null_detector_3", bench.null_detector_3, at_3 - bench.couplers.null_db
    if bench.detector_4:
        yield "detector_4", bench.detector_4, budget.detector_4
    if bench.null_detector_x:
        yield "null_detector_x", bench.null_detector_x, through_arm
