"""Putting things on the test port, by the changer or by the operator's hands."""

from collections.abc import Awaitable, Callable

import anyio

from autotune.bench.assembly import Bench
from autotune.bench.fittings import UNPLUG, Fittings
from autotune.interlock.errors import WrongBarretter, WrongConnection
from autotune.interlock.interlock import Interlock
from autotune.record.checks import Check

ALIGNMENT = "alignment"

Operator = Callable[[str, str], Awaitable[None]]
"""Is given the name of a connection and a request in words; returns once it has been made."""

_REQUESTS = {
    ALIGNMENT: "Take out P and T_y, put the sliding short in their place, and the detector at X",
    "sliding_short": "Connect the sliding short",
    "reference_short": "Connect the reference short",
    "quarter_wave_short": "Connect the quarter-wave short",
    "matched_load": "Connect the matched load",
}

_RELAY_TRIES = 3
_ALIKE = 0.01
"""In reflection: a flange repeats to a third of this. Mounts that reflect up to 0.2 come so close
once in 400 times."""


class Halt(Exception):
    """The run cannot go on for now. It ends, and can be resumed."""


class Connector:
    def __init__(self, interlock: Interlock, bench: Bench, operator: Operator | None) -> None:
        self._interlock, self._bench, self._file = interlock, bench, bench.file
        self._operator, self._fittings = operator, Fittings(bench.file)
        self._wanted, self._complaint = "", ""
        self._doubts = 0
        """In a row, of the connection that is wanted."""
        self._confirmed = False
        """Whether the operator has made the present connection after a complaint."""
        self._reflections: dict[float, dict[str, complex]] = {}
        self.undisturbed = anyio.Lock()
        """Held while the operator works: a fault would set the bench going under their hands."""

    def needs_hands(self, name: str) -> bool:
        """Whether the operator may be asked for something."""
        fittings = self._fittings
        unplugging = self._operator and fittings.needs_proof(name) and fittings.may_be_plugged()
        return bool(unplugging or fittings.needs_hands(name) or fittings.in_the_way(name))

    async def connect(self, name: str) -> None:
        if name == self._interlock.connected:
            return
        if name != self._wanted:
            self._wanted, self._doubts, self._confirmed = name, 0, False
        async with self._interlock.connecting(name):
            if self._fittings.needs_proof(name):
                await self._prove_open(name)
            if changer := self._file.changer:
                entry = (self._file.standards() | self._file.mounts).get(name)
                port = entry.port if entry else changer.alignment_port
                assert port is not None and self._bench.changer
                await self._bench.changer.select(port)
            if self._fittings.needs_hands(name):
                await self._ask(name, self._request(name))
                self._fittings.fitted(name)
                self._confirmed = bool(self._complaint)
            if name in self._file.mounts:
                await self._interlock.route_bias(self._file.bias_switch(name))
        self._complaint = ""

    def recognise(self, mount: str, frequency_hz: float, reflection: complex) -> None:
        """An operator who says that a mount is on may have left the last one there.

        Two mounts may really be alike, so the operator's second word is taken.
        """
        seen = self._reflections.setdefault(frequency_hz, {})
        by_hand = self._file.changer is None or self._file.mounts[mount].by_hand
        for other, theirs in seen.items() if by_hand and not self._confirmed else ():
            if other != mount and abs(reflection - theirs) < _ALIKE:
                message = f"what is connected as {mount} reflects just as {other} did"
                raise WrongConnection(message, Check.MOUNT_CONNECTED)
        seen[mount] = reflection

    def doubt(self, error: WrongConnection) -> None:
        self._complaint, self._interlock.connected = f"That was not right: {error}. ", None
        self._doubts += 1
        # What nobody has touched is first tried again by the changer.
        entry = self._file.mounts.get(self._wanted)
        untouched = self._file.changer and entry and not entry.by_hand and self._doubts == 1
        if self._operator and not untouched:
            crowded = isinstance(error, WrongBarretter) and error.check != Check.BARRETTER_OPEN
            self._fittings.doubt(self._wanted, leads=crowded)

    async def _is_open(self, name: str) -> bool:
        """Unless leads are known to be in the way, a relay may only have stuck for a moment."""
        for _ in range(1 if self._fittings.in_the_way(name) else _RELAY_TRIES):
            if await self._interlock.bias_is_open():
                return True
        return False

    async def _prove_open(self, name: str) -> None:
        """No element is put across the bias until none is found there."""
        if not await self._is_open(name):
            if not (self._operator and self._fittings.may_be_plugged()):
                raise WrongBarretter("a mount's bias relay has not opened", Check.BIAS_OPEN)
            others = " and ".join(self._fittings.in_the_way(name)) or "every mount"
            await self._ask(UNPLUG, f"Unplug the bias leads of {others}, and connect nothing yet")
            if not await self._interlock.bias_is_open():
                raise WrongBarretter("an element is still across the bias", Check.BIAS_OPEN)
        self._fittings.unplugged()

    def _request(self, name: str) -> str:
        request = _REQUESTS.get(name, f"Connect the mount {name} and its bias leads")
        if name in self._file.mounts and self._file.has_twin(name):
            adaptor = "with" if self._file.mounts[name].behind_adaptor else "without"
            request += f", {adaptor} the adaptor, on its own port"
        if others := self._fittings.in_the_way(name):
            request = f"Unplug the bias leads of {' and '.join(others)}. {request}"
        if self._fittings.on_port_of(name) == ALIGNMENT:
            request = f"Put P and T_y back. {request}"
        return request

    async def _ask(self, name: str, request: str) -> None:
        if self._operator is None:
            raise Halt(f"nobody is at the terminal to do this: {request}")
        waiting_s = self._file.supervision.suspension_s
        async with self.undisturbed:
            with anyio.move_on_after(waiting_s):
                await self._operator(name, f"{self._complaint}RF and bias are off. {request}.")
                return
        raise Halt(f"nobody made the connection within {waiting_s / 60:.0f} min")
