"""Focus Microwaves CCMT tuners, on their Telnet port.

A reply is some lines and a prompt. But a prompt also follows the greeting, each command and
perhaps the notice of a finished move, so nothing counts prompts: a command is followed by a query,
and all text is passed over until that query's own answer.
"""

import contextlib
import re

import anyio

from actuators.axis import Setup, Status, SteppedAxis
from actuators.focus_config import Config, parse_config
from autotune.devices import (
    Axis,
    AxisSpec,
    Dialect,
    Link,
    LinkError,
    MotionError,
    TunerSpec,
    WrongInstrument,
)
from autotune.links import waiting
from autotune.links.scpi import check_model

_ANSWERS = {
    "CONFIG?": re.compile(r"\bModel *:"),
    "STATUS?": re.compile(r"STATUS: *0x([0-9A-Fa-f]+)\b"),
    "INIT?": re.compile(r"INIT: *0x([0-9A-Fa-f]+)\b"),
    "POS?": re.compile(r"POS: *A1=(-?\d+)\s+A2=(-?\d+)(?:\s+A3=(-?\d+))?"),
}
_REFUSAL = re.compile(r"Result *= *-\d+")
_HOMING_S = 60.0
"""What other clients allow. A firmware may hold its prompt back until a move has ended."""
_SLOWNESS = 4.0
"""The probes' speed is a guess, so a move may take so many times its predicted time."""
_STARTING_S = 1.0
"""For so long after a command, a tuner that is at rest may not have started yet."""


class FocusCcmt:
    def __init__(self, link: Link) -> None:
        self.link = link
        self.job = anyio.Lock(fast_acquire=True)
        """Held for each move. What a tuner makes of a command during one is not known."""
        self._turn = anyio.Lock(fast_acquire=True)
        self._dialect = Dialect(
            "CONFIG?",
            lambda text: parse_config(text) is not None,
            self._is_chatter,
            write_termination="\r\n",
            read_termination="CCMT->",
        )
        self._sister: str | None = None
        self._config: Config | None = None
        self._axes: dict[int, _FocusAxis] = {}
        self._awaited, self._refusal, self._broken = _ANSWERS["CONFIG?"], "", False

    def accept_model(self, model: str) -> None:
        self._sister = model

    async def connect(self) -> str:
        async with self._turn:
            config = await self._open()
            check_model(config.identity, config.model, r"i?CCMT-?\w[\w-]*", self._sister)
            self._config, self._broken = config, False
            return config.identity

    async def ping(self) -> None:
        await self.ask("STATUS?")

    def describe(self) -> TunerSpec:
        if self._config is None:
            raise LinkError(f"{self.link.address} has not told its travel yet")
        return self._config.spec

    def axis(self, spec: AxisSpec) -> Axis:
        self._axes[spec.number] = _FocusAxis(self, spec)
        return self._axes[spec.number]

    async def confirm(self) -> None:
        """It may home itself when it is switched on, and says nothing of that."""
        resting = [(axis, axis.rests_at, axis.moves) for axis in self._axes.values()]
        counts = await self.counts()
        for axis, count, moves in resting:
            if count is not None and moves == axis.moves and counts.get(axis.number) != count:
                raise MotionError(f"{axis} has left step {count} for {counts.get(axis.number)}")

    async def counts(self) -> dict[int, int]:
        found = (await self.ask("POS?")).groups()
        return {number: int(count) for number, count in enumerate(found, 1) if count}

    async def flagged(self, query: str, number: int) -> bool:
        """An axis's bit in the answer to `STATUS?` or `INIT?`."""
        return bool(int((await self.ask(query))[1], 16) >> (number - 1) & 1)

    async def ask(self, query: str, after: str = "", extra_s: float = 0.0) -> re.Match[str]:
        """`after` is a command that goes first."""
        async with self._turn:
            # The link would compare whole replies, and those of one firmware are numbered.
            if self._broken and (found := await self._open()) != (self._config or found):
                raise WrongInstrument(
                    f"{self.link.address} is now {found.identity}, which is another tuner or is "
                    "set up otherwise"
                )
            self._broken, self._awaited, self._refusal = True, _ANSWERS[query], ""
            if after:
                await self.link.write(after)
            answers = list(self._awaited.finditer(await self.link.query(query, extra_s=extra_s)))
            if len(answers) != 1:
                self.link.distrust()
                raise LinkError(f"{self.link.address} gave {len(answers)} answers to {query!r}")
            self._broken = False
            if after and self._refusal:
                raise MotionError(f"{self.link.address} refused {after!r}: {self._refusal}")
            return answers[0]

    async def _open(self) -> Config:
        self._broken, self._awaited = True, _ANSWERS["CONFIG?"]
        config = parse_config(await self.link.open(self._dialect))
        assert config is not None
        self._awaited = _ANSWERS["STATUS?"]
        await self.link.write("ECHO OFF")
        await self.link.query("STATUS?")  # If that is refused, the next command is not blamed.
        return config

    def _is_chatter(self, text: str) -> bool:
        if _REFUSAL.search(text):
            self._refusal = " ".join(text.split())[:200]
        return not self._awaited.search(text)


class _FocusAxis(SteppedAxis):
    def __init__(self, tuner: FocusCcmt, spec: AxisSpec) -> None:
        super().__init__(spec, f"axis {spec.number} at {tuner.link.address}")
        self._tuner, self.number = tuner, spec.number
        self.moves = 0
        self._goal, self._starting_until = 0, 0.0

    @property
    def rests_at(self) -> int | None:
        return self._count

    async def is_homed(self) -> bool:
        return not await self._tuner.flagged("INIT?", self.number)

    async def home(self) -> None:
        stops = self._stops
        async with self._tuner.job:
            self._unless_stopped(stops)
            await super().home()
        deadline = waiting.current_time() + _HOMING_S
        while not await self.is_homed():
            if waiting.current_time() > deadline:
                self._count = None
                raise MotionError(f"{self._name} is at zero, but does not say that it is homed")
            await waiting.sleep(_STARTING_S)

    async def _go(self, here: int, goal: int, stops: int) -> None:
        async with self._tuner.job:
            self._unless_stopped(stops)
            await self._start_move(goal)
            self._check(await self._rest(self._seconds(goal - here), _SLOWNESS), goal, stops)

    async def _set_limits(self, low: int, high: int) -> None:
        """It has none but the ends of its travel, which cannot be set."""

    async def _setup(self) -> Setup:
        await self._tuner.ping()  # After a reconnection, this compares its travel too.
        told = self._tuner.describe()
        axes = (told.carriage, told.probe, told.high_probe)
        own = next((each for each in axes if each and each.number == self.number), None)
        if own is None:
            raise MotionError(f"{self._name} is not there")
        return Setup(0, own.maximum / own.step, own.speed / own.step)

    async def _clear_faults(self) -> None:
        """It keeps none."""

    async def _start_homing(self) -> None:
        await self._start(f"INIT {self.number}", 0, _HOMING_S)

    async def _start_move(self, count: int) -> None:
        longest_s = _SLOWNESS * self._seconds(self._high)
        await self._start(f"POS {self.number} {count}", count, longest_s)

    async def _start(self, command: str, goal: int, longest_s: float) -> None:
        self.moves, self._goal = self.moves + 1, goal
        await self._tuner.ask("STATUS?", command, longest_s)
        self._starting_until = waiting.current_time() + _STARTING_S

    async def _start_stopping(self) -> None:
        self._starting_until = 0.0
        # It stops every axis, so one that is at rest leaves the others to finish.
        if self._count is None or await self._tuner.flagged("STATUS?", self.number):
            with contextlib.suppress(MotionError):  # It is judged by coming to rest.
                await self._tuner.ask("STATUS?", "STOP")

    async def _status(self) -> Status:
        moving = await self._tuner.flagged("STATUS?", self.number)
        count = (await self._tuner.counts()).get(self.number)
        if count is None:
            return Status(False, 0, "it is not there")
        late = count != self._goal and waiting.current_time() < self._starting_until
        return Status(moving or late, count)
