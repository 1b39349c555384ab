"""One loop, run for one entrant on a fresh bench by the method's own stages."""

import contextlib
import copy
from collections.abc import AsyncIterator, Awaitable, Callable

import anyio

from autotune.bench.load import parse_bench
from autotune.control.errors import NotConverged
from autotune.control.experience import Experience
from autotune.method import alignment, measurement
from autotune.method.station import Station, identify
from autotune.method.work import Work
from autotune.night.plan import Plan
from autotune.record import events
from autotune.runner.backends import opened
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation
from benches.harness import frequency_of
from benches.race.peers import Peer
from benches.race.referee import Finished, Referee, Run


async def _align(station: Station, work: Work) -> None:
    aligned = await alignment.align(station, work.frequency_hz, work.mount)
    work.states |= aligned.states
    work.level_error_db = aligned.level_error_db


STAGES: dict[str, Callable[[Station, Work], Awaitable[object]]] = {
    "T_v": _align,
    "T_u": _align,
    "T_x": alignment.match_mount,
    "T_y": alignment.flatten,
    "auxiliary": measurement.measure,
}


class Course:
    """One seed's bench. Our loops go through it once, to leave each entrant the same start."""

    def __init__(self, seed: int) -> None:
        self._simulation, self._frequency_hz = Simulation(seed), frequency_of(seed)
        self._file = parse_bench(self._simulation.bench_text(), "the simulated bench")
        self._work = run_in_virtual_time(self._survey)

    def run(self, loop: str, peer: Peer | None) -> Run:
        """With no peer, the loop keeps our own search."""
        return run_in_virtual_time(lambda: self._race(loop, peer))

    async def _survey(self) -> Work:
        plan = Plan([self._frequency_hz])
        work = Work("M1", self._frequency_hz, plan.method, plan.resistances)
        async with self._station(Experience(self._file.guide)) as station:
            for loop in ("T_u", "T_x", "T_y"):
                await STAGES[loop](station, work)
        return work

    async def _race(self, loop: str, peer: Peer | None) -> Run:
        # T_v comes first in T_u's stage, and may as well be given its answer.
        known = [self._work.states["T_v"]] if loop == "T_u" else []
        async with self._station(Experience(self._file.guide, known)) as station:
            with Referee(station, self._simulation.world, loop, peer) as referee:
                with contextlib.suppress(Finished, NotConverged):
                    await STAGES[loop](station, copy.deepcopy(self._work))
                return referee.run()

    @contextlib.asynccontextmanager
    async def _station(self, experience: Experience) -> AsyncIterator[Station]:
        async with opened(self._file, self._simulation) as bench:
            await identify(bench)
            station = Station(bench, experience, events.Stream(anyio.current_time), None)
            await station.start_up()
            yield station
