"""Newport ESP300 and ESP301 motion controllers."""

import re

import anyio

from actuators.axis import Setup, Status, SteppedAxis
from autotune.devices import Axis, AxisSpec, Dialect, Link, LinkError, MotionError
from autotune.links.scpi import check_model

_IDENTITY = re.compile(r"(\w+) Version .*")
_ERROR = re.compile(r"(\d+), *\d+, *(\S.*)")
_NUMBER = re.compile(r" *[+-]?\d+\.?\d*([eE][+-]?\d+)? *")
_QUEUE_DEPTH = 10
_FOLLOWING_ERROR = 3
_DIALECT = Dialect(
    "VE?",
    lambda line: _IDENTITY.fullmatch(line) is not None,
    write_termination="\r",
    baud_rate=19200,
    rts_cts=True,
)


class Esp301:
    """Each axis must be set up on the controller in the unit that the bench file uses for it."""

    tells_serial = False

    def __init__(self, link: Link) -> None:
        self.link = link
        self._sister: str | None = None
        self._turn = anyio.Lock()
        self._errors: dict[int, str] = {}
        """One queue serves all axes, so an error waits here for the axis that it belongs to."""

    def accept_model(self, model: str) -> None:
        self._sister = model

    async def connect(self) -> str:
        version = await self.link.open(_DIALECT)
        check_model(version, version.split()[0], r"ESP30[01]\w*", self._sister)
        # The controller tells no serial number of its own, but its first stage does.
        async with self._turn:
            stage = await self.link.query("1ID?")
            await self._collect_errors(1, "TB?")
        return f"{version.split()[0]} with {stage}"

    def axis(self, spec: AxisSpec) -> Axis:
        return _EspAxis(self, spec)

    async def exchange(
        self, axis: int, commands: tuple[str, ...] = (), queries: tuple[str, ...] = ()
    ) -> tuple[list[float], str | None]:
        """The answers, and the first error since this axis's last exchange.

        A bare number could be anybody's. But the error report comes last and has a shape of its
        own, so a stray line, which puts every later reply out of step, is noticed there.
        """
        async with self._turn:
            answers = []
            for query in queries:
                reply = await self.link.query(f"{axis}{query}")
                answers.append(float(self._fit(_NUMBER, reply)[0]))
            line = ";".join([*(f"{axis}{command}" for command in commands), "TB?"])
            await self._collect_errors(axis, line)
            return answers, self._errors.pop(axis, None)

    async def _collect_errors(self, axis: int, line: str) -> None:
        for _ in range(_QUEUE_DEPTH + 1):
            code, text = self._fit(_ERROR, await self.link.query(line)).groups()
            if not int(code):
                return
            owner, kind = divmod(int(code), 100)
            stalled = "it stalled: " if owner and kind == _FOLLOWING_ERROR else ""
            self._errors.setdefault(owner or axis, f"{stalled}error {code} ({text})")
            line = "TB?"

    def _fit(self, shape: re.Pattern[str], reply: str) -> re.Match[str]:
        if match := shape.fullmatch(reply):
            return match
        self.link.distrust()
        raise LinkError(f"the reply {reply!r} is out of step")


class _EspAxis(SteppedAxis):
    """The controller does not say whether an axis is homed, and moves it all the same.

    It does power up with its motors off, and cuts a motor that stalls. So only homing switches
    the motor on, and the axis is homed for as long as the motor then stays on.
    """

    # A servo hunts by a count.
    tolerance = 1

    def __init__(self, controller: Esp301, spec: AxisSpec) -> None:
        super().__init__(spec, f"axis {spec.number} at {controller.link.address}")
        self._controller = controller
        self._homed = False

    async def home(self) -> None:
        self._homed = False
        await super().home()
        self._homed = True

    async def move_to(self, position: float) -> None:
        if not self._homed:
            raise MotionError(f"{self._name} is not homed")
        await super().move_to(position)

    async def _set_limits(self, low: int, high: int) -> None:
        await self._clear_faults()
        for name, count, with_home in (("SL", low, min(low, 0)), ("SR", high, max(high, 0))):
            try:
                await self._command(f"{name}{self._units(count)}")
            except MotionError:
                if count == with_home:
                    raise
                # A controller may insist that its limits include home. Ours then hold alone.
                await self._command(f"{name}{self._units(with_home)}")

    async def _setup(self) -> Setup:
        answers, _ = await self._controller.exchange(self._spec.number, (), ("SL?", "SR?", "VA?"))
        return Setup(*(answer / self._spec.step for answer in answers))

    async def _start_homing(self) -> None:
        # With no mode given, the search is the one that the stage is set up for.
        await self._command("MO", "OR")

    async def _start_move(self, count: int) -> None:
        await self._command(f"PA{self._units(count)}")

    async def _start_stopping(self) -> None:
        await self._controller.exchange(self._spec.number, ("ST",))

    async def _status(self) -> Status:
        (done, position, powered), error = await self._controller.exchange(
            self._spec.number, (), ("MD?", "TP?", "MO?")
        )
        fault = error or (None if powered else "the motor is off, so the axis is not homed")
        return Status(not done, round(position / self._spec.step), fault)

    async def _clear_faults(self) -> None:
        await self._controller.exchange(self._spec.number)

    async def _command(self, *commands: str) -> None:
        _, error = await self._controller.exchange(self._spec.number, commands)
        if error:
            raise MotionError(f"{self._name}: {error}")

    def _units(self, count: int) -> str:
        return f"{count * self._spec.step:.7f}"
