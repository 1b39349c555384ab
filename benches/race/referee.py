"""Hands one of a station's loops to an entrant, and measures it at the simulator."""

from dataclasses import dataclass, replace

import anyio
import numpy as np

from autotune.control.fitting import Floats
from autotune.control.loop import Loop, Observation
from autotune.control.models import Model
from autotune.control.positioner import Setting
from autotune.control.search import Search
from autotune.method.station import Station
from autotune.method.tuning import Tuning
from autotune.record.states import Converged
from autotune.sim.physics.world import World
from benches.race.entrants import Entrant
from benches.race.peers import PeerSearch

BUDGET = 150
"""Settings for any one loop: twice what the engine allows itself."""


@dataclass(frozen=True)
class Run:
    """From the loop's first reading to its last. Setting up has taken it to its start."""

    settings: int
    seconds: float
    travel: tuple[float, float]
    """Carriage and probe in mm; for the auxiliary arm, dB and degrees."""
    figures: tuple[float, ...]
    read_at_s: tuple[float, ...]
    met_aim: bool
    accepted: bool


class Finished(Exception):
    """The raced loop has ended, and the rest of its stage is of no interest."""


class Referee(Tuning):
    """Takes the place of a station's `Tuning`."""

    def __init__(self, station: Station, world: World, name: str, entrant: Entrant) -> None:
        super().__init__(station.bench, station.tuning.experience, station.stream)
        station.tuning = self
        self._world, self._name, self._entrant = world, name, entrant
        self._raced: Loop | None = None
        self._read_at_s: list[float] = []

    def __enter__(self) -> "Referee":
        return self

    def __exit__(self, *_: object) -> None:
        if self._raced and isinstance(self._raced.search, PeerSearch):
            self._raced.search.close()

    def loop(
        self,
        name: str,
        mount: str | None,
        frequency_hz: float,
        model: Model,
        start: Setting | None = None,
    ) -> Loop:
        loop = super().loop(name, mount, frequency_hz, model, start)
        if name == self._name:
            loop.goal = replace(loop.goal, settings=BUDGET, seconds=np.inf)
            self._raced, self._before = loop, self._meters()
            self._time_readings(loop)
            if self.positioners[name].position == loop.next and self._world.settings[name]:
                # The simulator counted the start when the stage read a detector there before.
                self._before[0] -= 1
        elif name == "T_z":
            # It shares T_u's sweeps and does not disturb them. Held still, it costs nobody time.
            loop.next = None
        return loop

    def conclude(self, loop: Loop, mount: str | None, frequency_hz: float) -> Converged:
        if loop is self._raced:
            raise Finished
        return super().conclude(loop, mount, frequency_hz)

    def run(self) -> Run:
        assert self._raced is not None
        settings, seconds, first, second = (self._meters() - self._before).tolist()
        figures, goal = self._raced.figures, self._raced.goal
        return Run(
            round(settings),
            seconds,
            (first, second),
            tuple(figures),
            tuple(self._read_at_s),
            met_aim=figures[-1] <= goal.aim,
            accepted=figures[-1] <= goal.accept,
        )

    def make_search(self, name: str, model: Model, start: Setting) -> Search:
        if name == self._name and (
            peer := self._entrant.make_search(self.goals[name], model, start)
        ):
            return peer
        return super().make_search(name, model, start)

    def _time_readings(self, loop: Loop) -> None:
        observe = loop.observe

        def timed(seen: Observation) -> None:
            self._read_at_s.append(anyio.current_time() - loop.began)
            observe(seen)

        loop.observe = timed  # type: ignore[method-assign]

    def _meters(self) -> Floats:
        name, world = self._name, self._world
        axes = (f"{name}.carriage", f"{name}.probe")
        if name == "auxiliary":
            axes = ("attenuator", "phase_shifter")
        travel = [world.motors[axis].travelled for axis in axes]
        return np.array([world.settings[name], anyio.current_time(), *travel])
