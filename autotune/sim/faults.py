"""Faults, which reach the simulated bench through a channel of their own."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import cast, get_args

import anyio
import numpy as np
from anyio.abc import TaskGroup

from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion
from autotune.sim.physics.world import World
from autotune.sim.port import TIMEOUT_S, Glitch, Port

_GLITCHES = get_args(Glitch)
KINDS = (
    *_GLITCHES,
    *("disconnect", "reboot", "stall", "lost-steps", "stuck-switch", "wrong-port"),
    *("frozen", "overload", "level-step", "room-step", "open-barretter"),
)
CAMPAIGNS = ("random", "random-transient")

_MAY_LAST = ("stuck-switch", "wrong-port", "frozen", "overload")
_POINT_S = 130.0


@dataclass(frozen=True)
class Fault:
    """What is left as None is drawn, within the sizes in docs/simulator.md."""

    kind: str
    at_s: float = 0.0
    target: str | None = None
    size: float | None = None
    seconds: float | None = None
    """Infinite for one that stays."""

    @property
    def transient(self) -> bool:
        return self.kind != "open-barretter" and self.seconds != math.inf


def parse_fault(text: str) -> Fault:
    """`KIND[@SECONDS][,target=NAME][,size=X][,seconds=Y|forever]`."""
    head, *options = (part.strip() for part in text.split(","))
    kind, _, at = head.partition("@")
    if kind not in KINDS:
        raise BadInput(f"unknown fault {kind!r}. {suggestion(kind, (*KINDS, *CAMPAIGNS))}")
    given = dict(option.partition("=")[::2] for option in options)
    for key in given.keys() - {"target", "size", "seconds"}:
        raise BadInput(f"a fault takes target, size and seconds, not {key!r}")

    def number(value: str | None, lowest: float = 0.0, highest: float = 1e9) -> float | None:
        try:
            if value is None or lowest <= float(value) <= highest:
                return None if value is None else float(value)
        except ValueError:
            pass
        raise BadInput(f"{value!r} in the fault {text!r} is not a number that it can take")

    forever = given.get("seconds") == "forever"
    return Fault(
        kind,
        number(at.removesuffix("s") or None) or 0.0,
        given.get("target"),
        number(given.get("size"), *((-100.0, 100.0) if kind.endswith("-step") else ())),
        math.inf if forever else number(given.get("seconds")),
    )


def targets(kind: str, world: World, instruments: Sequence[str]) -> list[str]:
    if kind in (*_GLITCHES, "disconnect", "reboot"):
        return list(instruments)
    if kind in ("stall", "lost-steps"):
        linear = [name for name in world.motors if "." in name or name == "sliding_short"]
        return list(world.motors) if kind == "stall" else linear
    if kind in ("frozen", "overload"):
        absent = "detector_4" if world.topology == "reduced" else None
        return [name for name in (*world.power_sensors, *world.null_sensors) if name != absent]
    mounts = [name for name, mount in world.mounts.items() if not mount.behind_adaptor]
    return {
        "stuck-switch": list(world.switches),
        "wrong-port": ["changer"],
        "level-step": ["source"],
        "room-step": ["room"],
        "open-barretter": mounts,
    }[kind]


def check_target(
    fault: Fault, world: World, instruments: Sequence[str], real_axes: Collection[str] = ()
) -> None:
    if fault.kind in ("stall", "lost-steps") and real_axes and fault.target in (None, *real_axes):
        raise BadInput(f"{fault.kind} cannot strike a real axis: give it a simulated one as target")
    choices = targets(fault.kind, world, instruments)
    if fault.target is not None and fault.target not in choices:
        raise BadInput(
            f"{fault.kind} cannot strike {fault.target!r}. {suggestion(fault.target, choices)}"
        )


class Injector:
    def __init__(
        self, world: World, ports: Mapping[str, Port], rng: np.random.Generator, tasks: TaskGroup
    ) -> None:
        self._world, self._ports, self._rng, self._tasks = world, ports, rng, tasks
        self.struck: list[Fault] = []

    def follow(self, text: str) -> None:
        """A campaign, or one fault at its time. After a restart, only lasting ones come again."""
        if text in CAMPAIGNS:
            self._tasks.start_soon(self._campaign, text == "random-transient")
            return
        fault = parse_fault(text)
        if fault.at_s >= math.floor(self._world.now()) or not fault.transient:
            self.schedule(fault)

    def schedule(self, fault: Fault) -> Fault:
        check_target(fault, self._world, list(self._ports))
        fault = self._drawn(fault)
        self._tasks.start_soon(self._strike, fault)
        return fault

    async def _campaign(self, only_transient: bool) -> None:
        """One to three for each point. A new frequency from the source marks new points."""
        world, rng = self._world, self._rng
        kinds = [kind for kind in KINDS if not (only_transient and kind == "open-barretter")]
        seen: set[float] = set()

        def draw() -> None:
            for number in range(len(world.mounts)):
                for _ in range(rng.integers(1, 4)):
                    kind = str(rng.choice(kinds))
                    lasts = not only_transient and kind in _MAY_LAST and rng.uniform() < 0.25
                    at_s = world.now() + 1 + _POINT_S * (number + rng.uniform())
                    self.schedule(Fault(kind, at_s, seconds=math.inf if lasts else None))

        draw()
        while True:
            await anyio.sleep(2.0)
            if world.rf_on and world.frequency_hz not in seen:
                if seen:
                    draw()
                seen.add(world.frequency_hz)

    def _drawn(self, fault: Fault) -> Fault:
        rng = self._rng
        size, seconds = {
            "late": (None, rng.uniform(0.1, 3 * TIMEOUT_S)),
            "split": (None, rng.uniform(0.01, 3 * TIMEOUT_S)),
            "lost-steps": (10 ** rng.uniform(-2, 0), None),
            "stuck-switch": (float(rng.integers(1, 4)), None),
            "wrong-port": (float(rng.integers(1, 4)), None),
            "level-step": (rng.uniform(-3, 0.5), rng.uniform(1, 600)),
            "room-step": (rng.uniform(-3, 3), rng.uniform(10, 1800)),
        }.get(fault.kind, (None, rng.uniform(1, 120)))
        target = str(rng.choice(targets(fault.kind, self._world, list(self._ports))))
        return replace(
            fault,
            target=fault.target or target,
            size=size if fault.size is None else fault.size,
            seconds=seconds if fault.seconds is None else fault.seconds,
        )

    async def _strike(self, fault: Fault) -> None:
        world = self._world
        await anyio.sleep(max(fault.at_s - world.now(), 0.0))
        kind, target = fault.kind, fault.target or ""
        size, seconds = fault.size or 0.0, fault.seconds or 0.0
        now = world.advance()
        self.struck.append(fault)
        match kind:
            case "disconnect" | "reboot":
                self._ports[target].disconnect(seconds, reboot=kind == "reboot")
            case "stall":
                world.motors[target].stall_next = True
            case "lost-steps":
                world.motors[target].lose_next = size
            case "stuck-switch" | "wrong-port":
                world.stuck[target] = size if fault.transient else math.inf
            case "frozen":
                (world.power_sensors | world.null_sensors)[target].frozen_until = now + seconds
            case "overload":
                (world.power_sensors | world.null_sensors)[target].overloaded_until = now + seconds
            case "open-barretter":
                world.mounts[target].barretter.open = True
            case "level-step" | "room-step":
                for change, wait_s in ((size, seconds), (-size, 0.0)):
                    world.advance()
                    world.level_step_db += change * (kind == "level-step")
                    world.room_step_k += change * (kind == "room-step")
                    await anyio.sleep(wait_s)
            case _:
                self._ports[target].glitch(cast(Glitch, kind), seconds)
