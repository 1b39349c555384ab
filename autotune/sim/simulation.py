"""A simulated bench, described by a recipe from which it can be built again."""

import os
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import Literal, Self, get_args

import anyio
import numpy as np
from pydantic import BaseModel, ConfigDict

from autotune.bench.schema import Topology
from autotune.devices import Link
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion
from autotune.inputs.touchstone import read_two_port
from autotune.sim import faults, rig
from autotune.sim.emulators.rack import Rack
from autotune.sim.physics import mounts
from autotune.sim.physics.parts import BAND_HZ
from autotune.sim.physics.profiles import ALL_PARTS, PROFILES, with_parts
from autotune.sim.physics.sold import Sold
from autotune.sim.physics.world import World
from autotune.sim.port import Port

MOST_MOUNTS = 8
ADAPTED = "M1+adaptor"

_OPERATOR_S = 20.0

Rows = list[list[float]]


class Recipe(BaseModel):
    """Stored in a simulated run's journal. A Touchstone file is stored as its rows."""

    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1
    seed: int
    profile: str
    topology: Topology
    mounts: int
    mount_rows: Rows | None = None
    adaptor_rows: Rows | None = None
    quarter_wave: bool = False
    changer: bool = True
    faults: tuple[str, ...] = ()
    models: rig.Models = rig.Models()
    efficiencies: tuple[float, float] = (0.90, 0.995)
    reflections: tuple[float, float] = (0.0, 0.2)
    parts: tuple[str, ...] = ()
    """Parts as they are sold, beyond those that the profile has."""
    tuners: int = 5
    understated_scatter: float = 1.0
    """The bench file gives the connections' scatter as this many times less than it is."""
    element_ohm: float = 200.0
    """What every element is made to work at. The bench file still describes one of 200 Ω."""
    by_hand: tuple[str, ...] = ()
    """Mounts that the operator fits and plugs in."""
    couplings: dict[str, float] = {}
    """For axes that slip: the share of the shaft's travel that the part moves."""


class Simulation:
    """A bench whose hidden values are drawn from `seed`, with mounts called M1, M2 and so on.

    `mount_file` is a Touchstone two-port that takes M1's place. `adaptor_file` is one that goes in
    front of M1, as a further mount called `M1+adaptor`. `faults` are as on the command line.
    `parts` names parts as they are sold, and `tuners` is 5 or 2.
    """

    def __init__(
        self,
        seed: int = 1,
        profile: str = "standard",
        topology: Topology = "figure6",
        *,
        mounts: int = 1,
        mount_file: str | os.PathLike[str] | None = None,
        adaptor_file: str | os.PathLike[str] | None = None,
        faults: Sequence[str] = (),
        parts: Sequence[str] = (),
        tuners: int = 5,
    ) -> None:
        _check_names("profile", [profile], list(PROFILES))
        _check_names("topology", [topology], get_args(Topology))
        if seed < 0:
            raise BadInput(f"the seed must not be negative, and is {seed}")
        if not 1 <= mounts <= MOST_MOUNTS:
            raise BadInput(f"the simulated changer takes 1 to {MOST_MOUNTS} mounts, not {mounts}")
        mount_rows, adaptor_rows = (
            None if path is None else read_two_port(os.fspath(path), BAND_HZ)
            for path in (mount_file, adaptor_file)
        )
        self._adopt(
            Recipe(
                seed=seed,
                profile=profile,
                topology=topology,
                mounts=mounts,
                mount_rows=mount_rows,
                adaptor_rows=adaptor_rows,
                faults=tuple(faults),
                parts=(parts,) if isinstance(parts, str) else tuple(parts),
                tuners=tuners,
            )
        )

    def true_efficiency(self, mount: str, frequency_hz: float, r2_ohm: float = 200.0) -> float:
        it = self.world.mounts[mount]
        return mounts.efficiency(it.two_port, frequency_hz, it.barretter.impedance(r2_ohm))

    def true_reflection(self, mount: str, frequency_hz: float, r2_ohm: float = 200.0) -> float:
        """|Γ2|: the magnitude of the mount's reflection at its own flange."""
        it = self.world.mounts[mount]
        return abs(mounts.loaded(it.two_port(frequency_hz), it.barretter.impedance(r2_ohm))[0])

    @classmethod
    def from_recipe(cls, text: str) -> Self:
        """What `autotune.resume` needs to carry a simulated run on."""
        simulation = cls.__new__(cls)
        simulation._adopt(Recipe.model_validate_json(text))
        return simulation

    # The rest is for the engine and the project's own tools, and may change.

    def varied(self, **changes: object) -> Self:
        for name in changes.keys() - Recipe.model_fields.keys():
            raise TypeError(f"a recipe has no {name!r}. {suggestion(name, Recipe.model_fields)}")
        return self.from_recipe(self._recipe.model_copy(update=changes).model_dump_json())

    def recipe(self) -> str:
        return self._recipe.model_dump_json()

    def bench_text(self, addresses: Mapping[str, str] | None = None) -> str:
        recipe = self._recipe
        return rig.bench_file(self.world, recipe.models, addresses, recipe.understated_scatter)

    @asynccontextmanager
    async def powered(self, elapsed_s: float = 0.0) -> AsyncIterator[dict[str, Port]]:
        """A fresh bench on the running event loop's clock, with its faults under way."""
        origin = anyio.current_time() - elapsed_s
        self.world = world = self._build(lambda: anyio.current_time() - origin)
        emulators = rig.emulators(world, self._recipe.models)
        ports = {name: Port(each, self.profile.message_s) for name, each in emulators.items()}
        failure: Exception | None = None
        async with anyio.create_task_group() as tasks:
            rng = np.random.default_rng([self._recipe.seed, 2, int(elapsed_s)])
            self.injector = faults.Injector(world, ports, rng, tasks)
            for text in self._recipe.faults:
                self.injector.follow(text)
            try:
                yield ports
            except Exception as error:  # The group would wrap it.
                failure = error
            finally:
                # The clock goes with the loop. Stopped, the world can still be looked at.
                ended_s = world.advance()
                world.now = lambda: ended_s
                tasks.cancel_scope.cancel()
        if failure:
            raise failure

    @asynccontextmanager
    async def linked(self, elapsed_s: float) -> AsyncIterator[Mapping[str, Link]]:
        async with self.powered(elapsed_s) as ports:
            yield {name: port.link() for name, port in ports.items()}

    @property
    def operator(self) -> Callable[[str, str], Awaitable[None]] | None:
        async def connect(name: str, request: str) -> None:
            await anyio.sleep(_OPERATOR_S)
            self.world.by_operator(name)

        return connect

    def _adopt(self, recipe: Recipe) -> None:
        _check_names("part", recipe.parts, ALL_PARTS)
        if recipe.tuners not in (2, 5):
            raise BadInput(f"the simulated bench has 2 or 5 tuners, not {recipe.tuners}")
        profile = with_parts(PROFILES[recipe.profile], recipe.parts)
        self._recipe = recipe
        self.profile = replace(profile, element_scale=recipe.element_ohm / mounts.REFERENCE_OHM)
        self.world = self._build(lambda: 0.0)
        instruments = list(rig.emulators(self.world, recipe.models))
        for text in (text for text in recipe.faults if text not in faults.CAMPAIGNS):
            faults.check_target(faults.parse_fault(text), self.world, instruments)

    def _build(self, clock: Callable[[], float]) -> World:
        recipe, fitted = self._recipe, {}
        sold = Sold(recipe.seed, self.profile.parts)
        for number in range(1, recipe.mounts + 1):
            rng = np.random.default_rng([recipe.seed, 1, number])
            barretter = mounts.Barretter(rng, self.profile, sold, f"M{number}")
            two_port = mounts.random_two_port(rng, recipe.efficiencies, recipe.reflections)
            rows = recipe.mount_rows if number == 1 else None
            fitted[f"M{number}"] = mounts.Mount(
                mounts.measured_two_port(rows) if rows else two_port, barretter, None, _band(rows)
            )
        if rows := recipe.adaptor_rows:
            bare = fitted["M1"]
            both = mounts.cascade(mounts.measured_two_port(rows), bare.two_port)
            band_hz = _band(rows, bare.band_hz or BAND_HZ)
            fitted[ADAPTED] = mounts.Mount(both, bare.barretter, "M1", band_hz)
        _check_names("mount", recipe.by_hand, list(fitted))
        world = World(
            recipe.seed,
            self.profile,
            recipe.topology,
            fitted,
            clock,
            quarter_wave=recipe.quarter_wave,
            has_changer=recipe.changer,
            tuners=recipe.tuners,
            by_hand=recipe.by_hand,
        )
        _check_names("axis", list(recipe.couplings), list(world.motors))
        for name, share in recipe.couplings.items():
            world.motors[name].coupling = share
        world.switches = dict.fromkeys(Rack(world, recipe.models).switches, False)
        return world


def _check_names(what: str, names: Sequence[str], choices: Sequence[str]) -> None:
    for name in names:
        if name not in choices:
            raise BadInput(f"unknown {what} {name!r}. {suggestion(name, choices)}")


def _band(rows: Rows | None, within: tuple[float, float] = BAND_HZ) -> tuple[float, float] | None:
    return (max(rows[0][0], within[0]), min(rows[-1][0], within[1])) if rows else None
