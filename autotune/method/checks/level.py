"""The RF in the element is what it was when the level was settled."""

from autotune.bench.power import to_db
from autotune.bench.schema import BenchFile
from autotune.interlock.errors import LevelOutOfLimits, WrongConnection
from autotune.method.values import Matched
from autotune.record.checks import Check

_T_Y_DB = 0.3
"""In figure 4 the RF comes through T_y, whose transmission changes so much as it is tuned."""
_SUBSTITUTION_DB = 0.006
"""Four standard deviations of DC substitution, from the source's noise of 0.001 dB a reading."""
_CONNECTION_SIGMAS = 7.0
"""Five standard deviations of the difference of two connections: 5·√2."""


def is_restored(file: BenchFile, point: Matched, rf_mw: float) -> None:
    moved_db = to_db(rf_mw / point.level.element_mw)
    if abs(moved_db) > file.supervision.level_limit_db + _T_Y_DB:
        raise LevelOutOfLimits(
            f"the RF in the barretter moved by {moved_db:+.2f} dB", Check.LEVEL_STEADY
        )


def is_unchanged(file: BenchFile, point: Matched, rf_mw: float, monitor_w: float | None) -> None:
    """The element must take what it took before the sliding short was connected.

    Nothing else shows that the level has not moved, on a bench with no detector 4; nor, of a mount
    and the same mount behind an adaptor, that the changer has not gone to the other.
    """
    before, mismatch = point.level, point.mismatch**2
    # A connection's loss is met again by all that the mismatch sends back.
    connection_db = file.connections.loss_rms_db * (1 + mismatch) / (1 - mismatch)
    limit_db = _SUBSTITUTION_DB + _CONNECTION_SIGMAS * connection_db
    moved_db = to_db(rf_mw / before.element_mw)
    if before.detector_4_w is None or monitor_w is None:
        if abs(moved_db) > limit_db:
            raise LevelOutOfLimits(
                f"the RF in the barretter moved by {moved_db:+.3f} dB", Check.LEVEL_STEADY
            )
    elif file.changer and file.has_twin(point.mount):
        moved_db -= to_db(monitor_w / before.detector_4_w)
        if abs(moved_db) > limit_db:
            raise WrongConnection(
                f"the barretter's share of the RF moved by {moved_db:+.3f} dB: "
                "an adaptor has come or gone",
                Check.ADAPTOR_FITTED,
            )
