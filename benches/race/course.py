"""One loop, run for one entrant on a fresh bench by the method's own stages."""

import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable
from typing import Any

import anyio

from autotune.bench.load import parse_bench
from autotune.control.errors import NotConverged
from autotune.method import alignment, measurement
from autotune.method.experience import Experience
from autotune.method.flattening import flatten
from autotune.method.matching import match_mount
from autotune.method.station import Station, identify
from autotune.method.values import Aligned, Measurand
from autotune.night.plan import Plan
from autotune.record import events
from autotune.runner.backends import opened
from autotune.runner.virtual_clock import run_in_virtual_time
from benches.harness import frequency_of
from benches.race.entrants import Entrant, Venue
from benches.race.referee import Finished, Referee, Run


async def _align(station: Station, point: Measurand) -> Aligned:
    found = await alignment.align(station, point.frequency_hz, point.mount)
    return Aligned(**vars(point), alignment=found)


STAGES: dict[str, Callable[[Station, Any], Awaitable[Any]]] = {
    "T_v": _align,
    "T_u": _align,
    "T_x": match_mount,
    "T_y": flatten,
    "auxiliary": measurement.measure,
}


class Course:
    """One seed's bench. Our loops go through it once, to leave each entrant the same start."""

    def __init__(self, seed: int, venue: Venue) -> None:
        self._simulation = venue.simulation(seed)
        self._frequency_hz = frequency_of(seed, self._simulation)
        self._file = parse_bench(self._simulation.bench_text(), "the simulated bench")
        self._given = run_in_virtual_time(self._survey)

    def run(self, loop: str, entrant: Entrant) -> Run:
        return run_in_virtual_time(lambda: self._race(loop, entrant))

    async def _survey(self) -> dict[str, Any]:
        """What each loop's stage is given."""
        plan = Plan([self._frequency_hz])
        measurand = Measurand("M1", self._frequency_hz, plan.method, plan.resistances)
        given = {"T_v": measurand, "T_u": measurand}
        async with self._station(Experience(self._file.guide)) as station:
            for loop, following in (("T_u", "T_x"), ("T_x", "T_y"), ("T_y", "auxiliary")):
                given[following] = await STAGES[loop](station, given[loop])
        return given

    async def _race(self, loop: str, entrant: Entrant) -> Run:
        # T_v comes first in T_u's stage, and may as well be given its answer.
        known = self._given["T_x"].states[:1] if loop == "T_u" else []
        async with self._station(Experience(self._file.guide, known), entrant.stepped) as station:
            with Referee(station, self._simulation.world, loop, entrant) as referee:
                with contextlib.suppress(Finished, NotConverged):
                    await STAGES[loop](station, self._given[loop])
                return referee.run()

    @contextlib.asynccontextmanager
    async def _station(
        self, experience: Experience, stepped: bool = False
    ) -> AsyncIterator[Station]:
        short = self._file.sliding_short.model_copy(update={"stop_to_read": stepped})
        file = self._file.model_copy(update={"sliding_short": short})
        async with opened(file, self._simulation) as bench:
            await identify(bench)
            station = Station(bench, experience, events.Stream(anyio.current_time), None)
            await station.start_up()
            yield station
