"""Setting the RF level from what is measured, and only as fast as the DC gives way."""

from autotune.bench.power import to_db
from autotune.interlock.errors import LevelOutOfLimits, WrongConnection
from autotune.interlock.holding import Holder
from autotune.method.station import Station
from autotune.method.values import Level
from autotune.record.checks import Check

_FIRST_STEP_DB = 20.0
_STEP_MW = 2.5
_ABOVE_BUDGET_DB = 0.2
"""A low level is hardly made up for on the dial: it may be a sag, and come back at any time."""


def check_level(
    station: Station, name: str, measured_w: float, gain_db: float, slack_db: float = 0.0
) -> float:
    """Returns how far a detector's reading is above the power budget, if that is within limits."""
    error_db = to_db(measured_w / station.expected_w(gain_db))
    if abs(error_db) > station.file.supervision.budget_limit_db + slack_db:
        raise LevelOutOfLimits(
            f"{name} is {error_db:+.1f} dB from the power budget; if that is how this bench "
            "always reads, correct source.feed_loss_db",
            Check.LEVEL_BUDGET,
        )
    return error_db


def full_level_dbm(station: Station, error_db: float) -> float:
    return station.budget.full_dbm + min(-error_db, _ABOVE_BUDGET_DB)


async def raise_rf(station: Station, holder: Holder, top_dbm: float, most_mw: float) -> None:
    """Up to a level of the dial, or until DC substitution finds `most_mw` in the element."""
    top_dbm = round(min(top_dbm, station.file.source.max_dbm), 2)
    if station.level_dbm is None:
        await set_rf(station, holder, top_dbm - _FIRST_STEP_DB)
        if holder.rf_mw < 0.05 * 1e3 * station.expected_w(station.budget.mount):
            raise WrongConnection("no RF reaches the mount's barretter", Check.MOUNT_CONNECTED)
    while (level_dbm := station.level_dbm or 0.0) < top_dbm and holder.rf_mw < 0.99 * most_mw:
        rf_mw = max(holder.rf_mw, 1e-3)
        step_db = min(to_db(min(rf_mw + _STEP_MW, most_mw) / rf_mw), 10.0)
        await set_rf(station, holder, min(level_dbm + step_db, top_dbm))


async def lower_rf(station: Station, holder: Holder, most_mw: float) -> None:
    await holder.settle()
    if holder.rf_mw > most_mw:
        assert station.level_dbm is not None
        await set_rf(station, holder, station.level_dbm + to_db(most_mw / holder.rf_mw))
    holder.expected_rf_mw = holder.rf_mw


async def set_rf(station: Station, holder: Holder, level_dbm: float) -> None:
    holder.expected_rf_mw = 0.0
    await station.set_rf(level_dbm)
    await holder.settle()
    holder.expected_rf_mw = holder.rf_mw


async def full_rf(station: Station, level: Level) -> None:
    """Straight to the working level, for a connection that has no barretter to protect."""
    await station.set_rf(level.dial_dbm)
    watch_level(station, level)


def watch_level(station: Station, level: Level) -> None:
    if level.detector_4_w is not None:
        station.meters.steady_w = (level.dial_dbm, level.detector_4_w)
