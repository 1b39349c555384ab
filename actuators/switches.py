"""The Keysight 11713B and 11713C switch drivers."""

from dataclasses import dataclass

import anyio

from autotune.devices import InstrumentError, Link, LinkError, Switch
from autotune.links.scpi import DIALECT, identify

_CHANNELS = (*range(101, 111), *range(201, 211))


class Keysight11713:
    """The supply voltage is left as the laboratory set it: the wrong one burns out a coil."""

    def __init__(self, link: Link) -> None:
        self._link = link

    async def connect(self) -> str:
        return identify(await self._link.open(DIALECT), "11713[BC]")

    def switch(self, channel: int, settle_s: float) -> Switch:
        if channel not in _CHANNELS:
            raise InstrumentError(f"channels are 101 to 110 and 201 to 210, not {channel}")
        return _Channel(self._link, channel, settle_s)


@dataclass(frozen=True)
class _Channel:
    link: Link
    channel: int
    settle_s: float

    async def set(self, closed: bool) -> None:
        # Judged by the read-back, not the error queue: this is how a bias bridge is made safe.
        verb, channel = "CLOS" if closed else "OPEN", f"(@{self.channel})"
        reply = await self.link.query(f":ROUT:{verb} {channel};*OPC?;:ROUT:OPEN? {channel}")
        if reply not in ("1;0", "1;1"):
            self.link.distrust()
            raise LinkError(f"{reply!r} is not the state of channel {self.channel}")
        if reply.endswith("1") == closed:
            raise InstrumentError(f"channel {self.channel} did not {'close' if closed else 'open'}")
        await anyio.sleep(self.settle_s)
