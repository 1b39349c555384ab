"""Who runs in the race, and on which benches."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from autotune.control.loop import Goal
from autotune.control.models import Model
from autotune.control.positioner import Setting
from autotune.control.search import Search
from autotune.method.goals import GOALS
from autotune.sim import Simulation
from autotune.sim.emulators.rack import Models
from benches.race.peers import PEERS, Peer, PeerSearch
from benches.race.rivals import ConeFit, Secant


@dataclass(frozen=True)
class Entrant:
    name: str
    search: Callable[[Goal, Model, Setting], Search] | Peer | None = None
    """None for our own."""
    stepped: bool = False
    """Whether the sliding short stops for each reading."""

    def make_search(self, goal: Goal, model: Model, start: Setting) -> Search | None:
        if isinstance(self.search, Peer):
            return PeerSearch(self.search, model, start)
        return self.search(goal, model, start) if self.search else None


OURS = Entrant("autotune")
CONE_FIT = Entrant("Cone fit", ConeFit)
SECANT = Entrant("Complex secant", Secant, stepped=True)
SECANT_WITH_OUR_SWEEP = Entrant("Complex secant, with our sweep", Secant)
OPTIMISERS = tuple(Entrant(peer.name, peer, stepped=True) for peer in PEERS)
"""They are told only a signal's size, so on sweeps they are no fair peers."""


@dataclass(frozen=True)
class Venue:
    name: str
    tuner_file: Path | None = None

    @property
    def has_phase(self) -> bool:
        return self.name == "receiver"

    def simulation(self, seed: int) -> Simulation:
        profile = "workshop" if self.name == "workshop" else "standard"
        simulation = Simulation(seed, profile, tuner_file=self.tuner_file)
        return simulation.varied(models=Models(detector="zna")) if self.has_phase else simulation

    def fair_peers(self, loop: str) -> tuple[Entrant, ...]:
        """The first is the one that the target is set against. A receiver changes only nulls."""
        if GOALS[loop].is_null:
            return (SECANT if self.has_phase else CONE_FIT,)
        return () if self.has_phase else (SECANT, SECANT_WITH_OUR_SWEEP)
