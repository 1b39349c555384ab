"""What each reading says of the RF level, and so how far that may be raised. No I/O."""

import math
from typing import NamedTuple

from autotune.bench.power import from_db, power_budget, to_db
from autotune.bench.schema import BenchFile
from autotune.control.errors import Rejected
from autotune.interlock.errors import LevelOutOfLimits, WrongConnection
from autotune.record.checks import Check

PULL_UP_DB, PULL_DOWN_DB = 1.5, 3.0
"""How far a short can pull a level before the tuners are set: 1/(1 − 0.16)² up, and down as far
again with a probe's own reflection."""
_DIAL_DB = 0.3
"""A source may always be so far below its dial. More may be a sag, which can end at any time."""
_OF_RATING = 0.95
"""Room for a dial's step that is 0.2 dB out."""
_OF_CEILING = 0.8
"""What a mount may take that is there by mistake, with no bias to watch it. A mismatch of 0.1 on
each side can add the rest."""
_NOISE_SIGMAS = 5.0
_PROPORTIONAL = 0.1
"""A dial's step is good to 0.4 dB. An element with no bias changes by more than that in 5 dB."""
_HARMONICS = 0.002
"""Of a short's level: a source's −27 dBc, which does not keep in proportion."""
_STEP_DOUBT_MW = 0.1
"""Twice what DC substitution loses in the drift of an element that is still warming."""


class Seen(NamedTuple):
    level_dbm: float
    detector_3_w: float
    detector_4_w: float | None
    tail_w: float = 0.0
    """The most that detector 3 may still have shown of an earlier, higher level."""


class Levels:
    def __init__(self, file: BenchFile) -> None:
        self._file, self.budget = file, power_budget(file)

    def error_db(self, seen: Seen) -> float | None:
        """The source's level over the power budget's, if there is a detector 4 to show it."""
        if seen.detector_4_w is None:
            return None
        return to_db(1e3 * seen.detector_4_w) - seen.level_dbm - self.budget.detector_4

    def check_budget(self, seen: Seen) -> None:
        limit_db, error_db = self._file.supervision.budget_limit_db, self.error_db(seen)
        if error_db is None:
            # Nothing that is connected can give detector 3 more than a short does.
            most_w = seen.detector_3_w - seen.tail_w - _NOISE_SIGMAS * self._file.detector_3.noise_w
            error_db = to_db(1e3 * most_w) - seen.level_dbm - self.budget.short
            if error_db > limit_db + PULL_DOWN_DB:
                raise off_budget("detector 3", error_db)
        elif not -limit_db - PULL_DOWN_DB <= error_db <= limit_db + PULL_UP_DB:
            raise off_budget("detector 4", error_db)

    def check_ratings(self, seen: Seen, level_dbm: float) -> None:
        """For the reading itself, or for what it would be at a higher level."""
        step = from_db(level_dbm - seen.level_dbm)
        share, takes = (_OF_RATING, "would take") if step > 1 else (1.0, "takes")
        for number, watts in ((3, seen.detector_3_w), (4, seen.detector_4_w)):
            entry = getattr(self._file, f"detector_{number}")
            if entry and watts and 1e3 * watts * step > share * entry.rating_mw:
                raise LevelOutOfLimits(
                    f"detector {number} {takes} {1e3 * watts * step:.1f} mW at {level_dbm:g} dBm, "
                    f"and is rated for {entry.rating_mw:g} mW",
                    Check.DETECTOR_RATING,
                )

    def check_stray_mount(self, seen: Seen, level_dbm: float) -> None:
        """However wide the file's limits, a level must be safe for a mount on the wrong port."""
        error_db, law = self.error_db(seen), self._file.barretter
        if error_db is not None:
            power_mw = from_db(level_dbm + self.budget.mount + error_db)
            if power_mw > max(_OF_CEILING * law.ceiling_mw, law.rf_mw * from_db(PULL_UP_DB)):
                raise off_budget("detector 4", error_db)

    def most_rf_mw(self, hottest_mw: float, error_db: float) -> float:
        """The RF beside which an element at its hottest survives a low level's coming back."""
        added = from_db(-error_db - _DIAL_DB) - 1
        return (self._file.barretter.ceiling_mw - hottest_mw) / added if added > 0 else math.inf

    def check_proportion(self, before: Seen, now: Seen) -> None:
        """With no detector 4, this is all that shows an element being warmed by RF alone."""
        step = from_db(now.level_dbm - before.level_dbm)
        allowed_w = _PROPORTIONAL * max(now.detector_3_w, 0.0)
        allowed_w += _NOISE_SIGMAS * self._file.detector_3.noise_w * math.hypot(1, step)
        allowed_w += step * before.tail_w + now.tail_w
        allowed_w += _HARMONICS * from_db(now.level_dbm + self.budget.short) / 1e3
        if abs(now.detector_3_w - step * before.detector_3_w) > allowed_w:
            raise WrongConnection(
                "the reflection changes with the power: a mount is connected without its bias",
                Check.MOUNT_CONNECTED,
            )

    def tuning_dbm(self, wanted_dbm: float, *gains_db: tuple[float, float]) -> float:
        """The most at which a probe can resonate with the short and leave the detectors in rating.

        `gains_db` has the gain from the dial and the rating in mW of each detector in question.
        """
        c = self._file.couplers
        # The only loss between them that can be counted on is one coupler's, there and back.
        round_trip = 1 - from_db(-max(c.p_db, c.q_db, c.r_db))
        cavity_db = -to_db(1 - round_trip**2)
        return min(wanted_dbm, *(to_db(mw) - gain - cavity_db for gain, mw in gains_db))


def check_chopped(vouched_mw: float, step_mw: float) -> None:
    """`step_mw` is what the DC made up for as the RF went off: half of the on half's power.

    It comes too quickly for the element's drift to hide it, and rests on no detector's gain.
    """
    if (found_mw := 2 * step_mw) > from_db(PULL_UP_DB) * vouched_mw + _STEP_DOUBT_MW:
        raise Rejected(
            f"the element took {found_mw:.2f} mW of RF, where detector 4 implies {vouched_mw:.2f}: "
            "check its volts_per_w, the couplers and source.feed_loss_db",
            Check.LEVEL_BUDGET,
        )


def off_budget(name: str, error_db: float) -> LevelOutOfLimits:
    return LevelOutOfLimits(
        f"{name} is {error_db:+.1f} dB from the power budget; if that is how this bench always "
        "reads, first check the detector's input and any pad_db or volts_per_w, and only then "
        "correct source.feed_loss_db",
        Check.LEVEL_BUDGET,
    )
