"""A daisy chain of Zaber controllers, through the ASCII protocol."""

import itertools
import re
from typing import NamedTuple

import anyio

from actuators.axis import Setup, Status, SteppedAxis
from autotune.devices import Axis, AxisSpec, Dialect, Link, LinkError, MotionError, WrongInstrument

_IDENTITY = re.compile(r"@01 0 OK (?:IDLE|BUSY) \S\S (\d+)")
_REPLY = re.compile(r"(OK|RJ) (IDLE|BUSY) (\S\S) (-?\d+|[A-Z]+|\d\d(?: [A-Z]{2})+)")
_DIALECT = Dialect(
    "/1 0 get system.serial",
    lambda line: _IDENTITY.fullmatch(line) is not None,
    is_chatter=lambda line: line.startswith(("#", "!")),
    baud_rate=115200,
)
# The unit of `maxspeed` is this fraction of a step a second.
_SPEED_UNIT = 1 / 1.6384
_WARNINGS = {
    "FD": "the driver is disabled",
    "FE": "it ran into a limit sensor",
    "FH": "the emergency stop is pressed",
    "FQ": "the encoder failed",
    "FS": "it stalled",
    "WH": "it is not homed",
    "WL": "it met a limit sensor unexpectedly",
    "WM": "it was pushed while at rest",
    "WR": "it is not homed",
    "WS": "it stalled and recovered",
}


class Reply(NamedTuple):
    accepted: bool
    busy: bool
    flag: str
    data: str

    @property
    def fault(self) -> str | None:
        """Faults begin with F and warnings with W. The other flags are only notes."""
        if self.flag[0] not in "FW":
            return None
        return f"{_WARNINGS.get(self.flag, 'the controller has a warning')} ({self.flag})"


class Zaber:
    """Devices are numbered from 1, and the chain is known by the first one's serial number."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self._ids = itertools.cycle(range(100))
        self._turn = anyio.Lock(fast_acquire=True)
        self._identity = ""
        self._broken = False

    async def connect(self) -> str:
        async with self._turn:
            self._identity = await self._open()
            self._broken = False
            return self._identity

    def axis(self, spec: AxisSpec) -> Axis:
        return _ZaberAxis(self, spec)

    async def exchange(self, device: int, axis: int, command: str) -> Reply:
        """The message id comes back in the reply, so no other line can pass for it."""
        async with self._turn:
            # The link would compare whole identity lines, and these also tell whether an axis is
            # moving. It would take the chain for a stranger just when a stop has to get through.
            if self._broken and (found := await self._open()) != self._identity:
                raise WrongInstrument(f"{self.link.address} was {self._identity}, now {found}")
            self._broken, label = True, f"{axis} {next(self._ids):02d}"
            line = await self.link.query(f"/{device} {label} {command}")
            match = _REPLY.fullmatch(line.removeprefix(f"@{device:02d} {label} "))
            if not match or not line.startswith("@"):
                self.link.distrust()
                raise LinkError(f"{line!r} is no answer to '/{device} {label} {command}'")
            self._broken = False
            return Reply(match[1] == "OK", match[2] == "BUSY", match[3], match[4])

    async def _open(self) -> str:
        return f"Zaber {(await self.link.open(_DIALECT)).split()[-1]}"


class _ZaberAxis(SteppedAxis):
    def __init__(self, chain: Zaber, spec: AxisSpec) -> None:
        super().__init__(spec, f"Zaber device {spec.device} axis {spec.number}")
        self._chain = chain

    async def is_homed(self) -> bool:
        """And has had no trouble since that would put its position in doubt."""
        return (await self._status()).fault is None

    async def _set_limits(self, low: int, high: int) -> None:
        await self._command(f"set limit.min {low}")
        await self._command(f"set limit.max {high}")

    async def _setup(self) -> Setup:
        low, high, speed = [
            self._integer(await self._command(f"get {name}"))
            for name in ("limit.min", "limit.max", "maxspeed")
        ]
        return Setup(low, high, speed * _SPEED_UNIT)

    async def _clear_faults(self) -> None:
        await self._command("warnings clear")

    async def _start_homing(self) -> None:
        await self._command("home")

    async def _start_move(self, count: int) -> None:
        await self._command(f"move abs {count}")

    async def _start_stopping(self) -> None:
        await self._command("stop")

    async def _status(self) -> Status:
        reply = await self._command("get pos")
        return Status(reply.busy, self._integer(reply), reply.fault)

    async def _command(self, command: str) -> Reply:
        reply = await self._chain.exchange(self._spec.device, self._spec.number, command)
        if not reply.accepted:
            raise MotionError(f"{self._name} refused {command!r}: {reply.fault or reply.data}")
        return reply

    def _integer(self, reply: Reply) -> int:
        try:
            return int(reply.data)
        except ValueError:
            raise MotionError(f"{self._name} gave {reply.data!r} for a number") from None
