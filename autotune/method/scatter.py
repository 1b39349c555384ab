"""How much the loss varies from one connection to the next, as the bench itself shows it."""

import itertools
import math
from statistics import fmean

from autotune.bench.power import to_db
from autotune.method.checks import connections
from autotune.method.standards import working_rf
from autotune.method.station import Station
from autotune.method.values import Tuned
from autotune.theory import scale
from autotune.theory.readings import Readings, Scatter

_CONNECTIONS = 6
"""Of each of two shorts. Ten degrees of freedom fix the scatter to a quarter of itself."""
_SURVEY_LASTS_S = 1800.0
"""Shorts that still disagree after a survey do so for another reason, so it is not made again."""
_FILE_DOF = 2
"""Until there has been a survey, the bench file's figure counts as so many readings."""
_RECENT, _WORSE_LATELY = 6, 2.0
"""Six readings scatter twice as much as their kind less than once in a thousand times."""
_WORTH_SAYING = 1.5
"""An estimate with ten degrees of freedom is so much too high once in a hundred times."""


class ConnectionScatter:
    def __init__(self, station: Station) -> None:
        self._station, self._stated_db = station, station.file.connections.loss_rms_db
        self._squares: list[float] = []
        """Each is an estimate of the variance, with one degree of freedom."""
        self._surveyed_at_s = -math.inf
        self._added_at_s: float | None = None
        self._said = False

    @property
    def surveyed(self) -> bool:
        return math.isfinite(self._surveyed_at_s)

    @property
    def can_survey(self) -> bool:
        lately = self._station.stream.now() - self._surveyed_at_s < _SURVEY_LASTS_S
        return self._station.file.changer is not None and not lately

    def estimate(self) -> Scatter:
        """The budget uses this or the bench file's figure, whichever is worse, if it has one."""
        squares = self._squares + [self._stated_db**2] * (_FILE_DOF * (not self.surveyed))
        if len(squares) > _RECENT and fmean(squares[-_RECENT:]) > _WORSE_LATELY**2 * fmean(squares):
            squares = squares[-_RECENT:]
        # While the file's figure has a share, the estimate is no smaller than that figure.
        dof = len(squares) + (0 if self.surveyed else 2 * _CONNECTIONS)
        return Scatter(
            rms_db=math.sqrt(fmean(squares)), degrees_of_freedom=dof, surveyed=self.surveyed
        )

    def add(self, readings: Readings) -> None:
        """The sliding short's two connections count once, however many frequencies shared them."""
        if readings.connected_at_s == self._added_at_s:
            return
        self._added_at_s = readings.connected_at_s
        self._squares.append(to_db(scale.reconnection(readings)) ** 2 / 2)
        rms_db = self.estimate().rms_db
        if len(self._squares) >= _RECENT and rms_db > _WORTH_SAYING * self._stated_db:
            self._say(rms_db)

    async def survey(self, station: Station, point: Tuned) -> None:
        """Connect two shorts by turns. On a tuned bench only their connections' loss shows."""
        station.step("measuring the scatter of connections", point.mount, point.frequency_hz)
        losses_db: dict[str, list[float]] = {"reference_short": [], "sliding_short": []}
        for _, name in itertools.product(range(_CONNECTIONS), losses_db):
            await station.set_up(name, point.frequency_hz, station.settings_of(point))
            await working_rf(station, point)
            ratio = fmean((await station.meters.series(2)).ratios) / fmean(point.short.ratios)
            connections.is_short(math.sqrt(max(ratio, 0.0)))
            losses_db[name].append(to_db(ratio) / 2)
        await station.interlock.rf_off()
        for each in losses_db.values():
            variance = sum((loss - fmean(each)) ** 2 for loss in each) / (_CONNECTIONS - 1)
            self._squares += [variance] * (_CONNECTIONS - 1)
        self._surveyed_at_s = station.stream.now()
        if (rms_db := self.estimate().rms_db) > _WORTH_SAYING * self._stated_db:
            self._say(rms_db)

    def _say(self, rms_db: float) -> None:
        if not self._said:
            self._said = True
            self._station.say(
                f"connections scatter by {rms_db:.4f} dB, where the bench file says "
                f"{self._stated_db:g} dB: from here on the uncertainty uses what was measured"
            )
