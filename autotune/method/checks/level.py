"""The RF level is near the power budget, and stays what it was when it was settled."""

import itertools
import math
from collections.abc import Sequence
from statistics import fmean, stdev
from typing import NamedTuple

from autotune.bench.power import to_db
from autotune.bench.schema import BenchFile
from autotune.interlock.errors import LevelOutOfLimits, WrongConnection
from autotune.interlock.interlock import Interlock
from autotune.interlock.levels import PULL_DOWN_DB, PULL_UP_DB, off_budget
from autotune.method.values import Level, Matched, Measured, Traced
from autotune.record.checks import Check
from autotune.theory.readings import Series

_T_Y_DB = 0.3
"""In figure 4 the RF comes through T_y, whose transmission changes so much as it is tuned."""
_SUBSTITUTION_DB = 0.006
"""Four standard deviations of DC substitution, from the source's noise of 0.001 dB a reading."""
_CONNECTION_SIGMAS = 7.0
"""Five standard deviations of the difference of two connections: 5·√2."""
_CREEP_AT_R3 = 2.5
"""A mount's slow warming at R3, where it takes twice the power, over that seen at R2."""
_CREEP_LEFT = 0.3
"""Of that warming, what moves between a reading with the RF on and the next with it off."""
_TWO_METERS_DB = 0.015
"""Detector 3 and the element agree on a step of 6 dB to this: 0.1 % each, and the harmonics."""


class Steady(NamedTuple):
    dial_dbm: float
    detector_4_w: float
    limit_db: float


def steady_for(file: BenchFile, level: Level) -> Steady | None:
    if level.detector_4_w is None:
        return None
    # With no T_z to match the source, a short in figure 4 pulls detector 4 as it slides.
    pulled = file.topology == "figure4" and not file.has_alignment
    limit_db = file.supervision.level_limit_db + pulled * PULL_UP_DB
    return Steady(level.dial_dbm, level.detector_4_w, limit_db)


def is_steady(steady: Steady, dial_dbm: float, detector_4_w: float) -> None:
    moved_db = to_db(detector_4_w / steady.detector_4_w)
    if dial_dbm == steady.dial_dbm and abs(moved_db) > steady.limit_db:
        raise _moved("the level at detector 4", moved_db, steady.limit_db)


def monitor_is_lit(detector_4_w: Sequence[float]) -> None:
    if min(detector_4_w, default=1.0) <= 0:
        raise LevelOutOfLimits("detector 4 reads no power", Check.LEVEL_BUDGET)


def is_on_budget(interlock: Interlock, name: str, measured_w: float, gain_db: float) -> float:
    """Returns the level over the power budget's."""
    error_db = to_db(measured_w / interlock.expected_w(gain_db))
    # With T_x and T_y alone, the source's and the detector's mismatches stay in the level.
    slack_db = 0.0 if interlock.file.has_alignment else PULL_UP_DB / 2
    if abs(error_db) > interlock.file.supervision.budget_limit_db + slack_db:
        raise off_budget(name, error_db)
    return error_db


def is_not_high(file: BenchFile, detector_3_w: float, expected_w: float) -> None:
    """On a bench that is not tuned yet."""
    error_db = to_db(detector_3_w / expected_w)
    if error_db > file.supervision.budget_limit_db + PULL_DOWN_DB:
        raise off_budget("detector 3", error_db)


def is_restored(file: BenchFile, point: Matched, rf_mw: float) -> None:
    before = point.level
    limit_db = file.supervision.level_limit_db + _T_Y_DB
    limit_db += to_db(1 + _CREEP_AT_R3 * before.creep_mw / before.element_mw)
    if abs(moved_db := to_db(rf_mw / before.element_mw)) > limit_db:
        raise _moved("the RF in the barretter", moved_db, limit_db)


def dial_is_reached(dial_dbm: float | None, wanted_dbm: float) -> None:
    """The interlock stops short where the element takes too much."""
    if dial_dbm != wanted_dbm:
        message = "the barretter took more RF than before, so the level was not raised further"
        raise LevelOutOfLimits(message, Check.LEVEL_STEADY)


def is_unchanged(file: BenchFile, point: Measured, rf_mw: float, connection_db: float) -> None:
    """The element must take what it took before the sliding short was connected.

    Nothing else shows that the level has not moved, on a bench with no detector 4; nor, of a mount
    and the same mount behind an adaptor, that the other has not been connected instead.
    """
    before, mismatch = point.level, point.mismatch**2
    # A connection's loss is met again by all that the mismatch sends back.
    limit_db = _SUBSTITUTION_DB + _CONNECTION_SIGMAS * connection_db * (1 + mismatch) / (
        1 - mismatch
    )
    limit_db += to_db(1 + _CREEP_LEFT * (before.creep_mw + point.creep_mw) / before.element_mw)
    moved_db = to_db(rf_mw / before.element_mw)
    assert point.full.background is not None
    if before.detector_4_w is None:
        if abs(moved_db) > limit_db:
            raise _moved("the RF in the barretter", moved_db, limit_db)
    elif file.has_twin(point.mount):
        moved_db -= to_db(fmean(point.full.background.p4_w) / before.detector_4_w)
        if abs(moved_db) > limit_db + _SUBSTITUTION_DB:
            raise WrongConnection(
                f"the barretter's share of the RF moved by {moved_db:+.3f} dB: "
                "an adaptor has come or gone",
                Check.ADAPTOR_FITTED,
            )


def held_through_readings(
    file: BenchFile, point: Measured, last_rf_mw: float, by_arm: float
) -> None:
    """With no detector 4, the element is the monitor: at one resistance it takes one RF power.

    `by_arm` is the factor by which the arm's wave changes that. A change that lasts through every
    reading at R3 shows in their closure instead.
    """
    creep_mw = _CREEP_AT_R3 * max(point.level.creep_mw, point.creep_mw)
    noise = 1.0 if file.has_alignment else math.sqrt(2)
    for levels in (point.full, point.low):
        at_r2, at_r3 = (
            [(each.rf_mw or 0) / share for each, share in ((off, 1.0), (on, by_arm)) if each]
            for off, on in ((levels.background, levels.w1), (levels.w3, levels.w_diff))
        )
        at_r2 += [last_rf_mw] * (levels is point.full)
        rf_mw = point.level.element_mw * 10 ** ((levels.dial_dbm - point.level.dial_dbm) / 10)
        limit_db = noise * _SUBSTITUTION_DB + to_db(1 + creep_mw / rf_mw)
        for one, other in (*itertools.combinations(at_r2, 2), *itertools.combinations(at_r3, 2)):
            if abs(moved_db := to_db(1 + ((one or 0) - (other or 0)) / rf_mw)) > limit_db:
                raise _moved("the RF in the barretter", moved_db, limit_db)


def held_through_shorts(
    point: Measured, traced: Traced, flat: Series, flat_low: Series | None
) -> None:
    """With no detector 4, each reading of a short that is used has a second to agree with."""
    noise_db = to_db(1 + 5 * stdev(flat.p3_w) / fmean(flat.p3_w))
    pairs = [(traced.arm_off.p3_w[0] / fmean(traced.still.p3_w), _SUBSTITUTION_DB)]
    if flat_low and traced.still_low and point.low.w1 and point.full.w1:
        step = fmean(flat_low.p3_w) / fmean(flat.p3_w)
        again = fmean(traced.still_low.p3_w) / fmean(traced.still.p3_w)
        low_mw, full_mw = point.low.w1.rf_mw or math.nan, point.full.w1.rf_mw or math.nan
        creep_db = to_db(1 + _CREEP_AT_R3 * max(point.level.creep_mw, point.creep_mw) / abs(low_mw))
        pairs += [
            (again / step, _SUBSTITUTION_DB),
            (low_mw / full_mw / step, _TWO_METERS_DB + creep_db),
        ]
    for ratio, limit_db in pairs:
        if abs(to_db(ratio)) > limit_db + noise_db:
            raise _moved("the level", to_db(ratio), limit_db + noise_db)


def _moved(what: str, moved_db: float, limit_db: float) -> LevelOutOfLimits:
    message = f"{what} moved by {moved_db:+.3f} dB, where {limit_db:.3f} dB is allowed"
    return LevelOutOfLimits(message, Check.LEVEL_STEADY)
