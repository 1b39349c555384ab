"""What every SCPI instrument does: common commands, settings and the error queue."""

import functools
from collections.abc import Awaitable, Callable
from typing import Any, ClassVar, TypeVar

from autotune.links import waiting
from autotune.sim.emulators.settings import Count, Setting
from autotune.sim.emulators.syntax import Arguments, Refused, parse, spellings
from autotune.sim.physics.world import World

Handler = Callable[[Arguments], str | Awaitable[str | None] | None]
S = TypeVar("S", bound=Setting[Any])

OVERLOAD = 9.9e37
NOT_A_NUMBER = 9.91e37
_QUEUE_DEPTH = 20
_INPUT_BUFFER = 1024


class ScpiEmulator:
    terminator = "\n"
    serial = False
    no_error: ClassVar[str] = '+0,"No error"'

    def __init__(self, world: World, identity: str) -> None:
        self.world = world
        self.busy_until = 0.0
        """When the work that runs on behind later commands will be done."""
        self._errors: list[Refused] = []
        self._handlers: list[tuple[str, Handler]] = []
        self._settings: list[Setting[Any]] = []
        self._find = functools.lru_cache(maxsize=256)(self._search)
        self.on("*IDN?", lambda _: identity)
        self.on("*RST", lambda _: self.reset())
        self.on("*CLS", lambda _: self._errors.clear())
        self.on("*WAI", lambda _: self.wait_until(self.busy_until))
        self.on("*OPC?", self._complete)
        self.on(":SYSTem:ERRor[:NEXT]?", self._next_error)
        self.add("*ESE", Count(0, 0, 255))
        self.add("*SRE", Count(0, 0, 255))

    def on(self, pattern: str, handler: Handler) -> None:
        self._handlers.append((pattern, handler))

    def add(self, pattern: str, setting: S, then: Callable[[], None] | None = None) -> S:
        """Let clients set and query `setting`. `then` follows each attempt to set it."""

        def assign(arguments: Arguments) -> None:
            try:
                setting.set(arguments)
            finally:
                if then:
                    then()

        self._settings.append(setting)
        self.on(pattern, assign)
        self.on(f"{pattern}?", lambda _: setting.show())
        return setting

    async def handle(self, line: str) -> list[str]:
        if len(line) > _INPUT_BUFFER:
            self.report(Refused(-363))
            return []
        answers = []
        for header, arguments in parse(line):
            try:
                answer = self._find(header)(arguments)
                if answer is not None and not isinstance(answer, str):
                    answer = await answer
            except Refused as error:
                self.report(error)
                # A parser gives up on a line that it cannot read, but not on one it cannot obey.
                if -200 < error.code <= -100:
                    break
            else:
                if answer is not None:
                    answers.append(answer)
        return [";".join(answers)] if answers else []

    def reset(self) -> None:
        self.busy_until = 0.0
        for setting in self._settings:
            setting.value = setting.default

    def reboot(self) -> None:
        self._errors.clear()
        self.reset()

    def report(self, error: Refused) -> None:
        if len(self._errors) < _QUEUE_DEPTH:
            self._errors.append(error)
        else:
            self._errors[-1] = Refused(-350)

    async def wait_until(self, time: float) -> None:
        # Rounding can end a sleep a hair early, with too little left to move the clock.
        while (left := time - self.world.now()) > 0:
            await waiting.sleep(max(left, 1e-7))

    def _search(self, header: str) -> Handler:
        for pattern, handler in self._handlers:
            if spellings(pattern).fullmatch(header):
                return handler
        raise Refused(-113)

    async def _complete(self, arguments: Arguments) -> str:
        await self.wait_until(self.busy_until)
        return "1"

    def _next_error(self, arguments: Arguments) -> str:
        if not self._errors:
            return self.no_error
        error = self._errors.pop(0)
        return f'{error.code:+d},"{error}"'
