"""A simulated bench, described by a recipe from which it can be built again."""

import os
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from typing import Self, get_args

import anyio
import numpy as np

from autotune.bench.load import read_bench
from autotune.bench.schema import Topology
from autotune.devices import Link
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion
from autotune.inputs.touchstone import read_two_port
from autotune.links import waiting
from autotune.sim import faults
from autotune.sim.physics import mounts
from autotune.sim.physics.profiles import ALL_PARTS, PROFILES, with_parts
from autotune.sim.physics.world import World
from autotune.sim.port import TIMEOUT_S, Port
from autotune.sim.recipe import Recipe, check_names
from autotune.sim.rehearsal.bench import Rehearsal
from autotune.sim.rehearsal.following import Following
from autotune.sim.stock import ADAPTED, MOST_MOUNTS, Stock
from autotune.sim.tuners import packed

__all__ = ["ADAPTED", "MOST_MOUNTS", "Recipe", "Simulation"]

_OPERATOR_S = 20.0


class Simulation:
    """A bench whose hidden values are drawn from `seed`, with mounts called M1, M2 and so on.

    `mount_file` is a Touchstone two-port that takes M1's place. `adaptor_file` is one that goes in
    front of M1, as a further mount called `M1+adaptor`. `faults` are as on the command line.
    `parts` names parts as they are sold, and `tuners` is 5 or 2. `line` is `coax`, or a size
    of guide such as `wr62`. `tuner_file` is a Maury file, whose tuner every tuner then is.

    With `bench`, the path of a bench file, it rehearses that bench instead. `real` then names those
    of its motion controllers and switch drivers that are used for real, at their addresses.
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
        line: str | None = None,
        tuner_file: str | os.PathLike[str] | None = None,
        bench: str | os.PathLike[str] | None = None,
        real: Sequence[str] = (),
    ) -> None:
        check_names("topology", [topology], get_args(Topology))
        path = None if bench is None else os.fspath(bench)
        recipe = Recipe(
            seed=seed,
            profile=profile,
            topology=topology,
            mounts=mounts,
            faults=_several(faults),
            parts=_several(parts),
            tuners=tuners,
            line=line,
            tuner_file=None if tuner_file is None else packed(tuner_file),
            bench=None if path is None else read_bench(path),
            real=_several(real),
        )
        self._adopt(recipe, path)
        rows = {
            field: read_two_port(os.fspath(file), self.profile.line.band_hz)
            for field, file in (("mount_rows", mount_file), ("adaptor_rows", adaptor_file))
            if file is not None
        }
        if rows:
            self._adopt(recipe.model_copy(update=rows), path)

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
        return self._design.bench_text(self.world, addresses or {})

    @property
    def notes(self) -> Sequence[str]:
        """Where a rehearsal differs from its bench file."""
        return self._design.notes

    @asynccontextmanager
    async def powered(self, elapsed_s: float = 0.0) -> AsyncIterator[dict[str, Port]]:
        """A fresh bench on the running event loop's clock, with its faults under way."""
        origin = anyio.current_time() - elapsed_s
        self.world = world = self._build(lambda: waiting.current_time() - origin)
        emulators = self._design.emulators(world)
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
        timeouts_s = self._design.timeouts_s
        async with self.powered(elapsed_s) as ports:
            yield {name: port.link(timeouts_s.get(name, TIMEOUT_S)) for name, port in ports.items()}

    @property
    def operator(self) -> Callable[[str, str], Awaitable[None]] | None:
        async def connect(name: str, request: str) -> None:
            await anyio.sleep(0.0 if self.follower else _OPERATOR_S)
            self.world.by_operator(name)

        return connect

    def _adopt(self, recipe: Recipe, origin: str | None = None) -> None:
        check_names("profile", [recipe.profile], PROFILES)
        check_names("part", recipe.parts, ALL_PARTS)
        if recipe.seed < 0:
            raise BadInput(f"the seed must not be negative, and is {recipe.seed}")
        self._recipe = recipe
        self._design: Stock | Rehearsal
        self.follower: Following | None = None
        if recipe.bench is None:
            self._design = Stock(recipe)
        else:
            self._design = Rehearsal(recipe, recipe.bench, origin or "the rehearsed bench file")
            if recipe.real:
                self.follower = Following(lambda: self.world, self._design.file, recipe.real)
        profile = with_parts(self._design.sized(PROFILES[recipe.profile]), recipe.parts)
        element = profile.element.scaled(recipe.element_ohm / mounts.REFERENCE_OHM)
        self.profile = replace(profile, element=element)
        self.world = self._build(lambda: 0.0)
        instruments = list(self._design.emulators(self.world))
        real_axes = self.follower.axes.values() if self.follower else ()
        for text in (text for text in recipe.faults if text not in faults.CAMPAIGNS):
            faults.check_target(faults.parse_fault(text), self.world, instruments, real_axes)

    def _build(self, clock: Callable[[], float]) -> World:
        world = self._design.world(self.profile, clock)
        check_names("axis", self._recipe.couplings, world.motors)
        for name, share in self._recipe.couplings.items():
            world.motors[name].coupling = share
        return world


def _several(names: Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)
