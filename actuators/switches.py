"""The Keysight 11713B, C and D switch drivers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import anyio

from autotune.devices import InstrumentError, LinkError, Switch
from autotune.links.scpi import ScpiInstrument

_CHANNELS = (*range(101, 111), *range(201, 211))
_DONE_AND_OPEN = re.compile("1;([01])")
_DONE_AND_STATES = re.compile("1;([01](?:,[01])*)")


class Keysight11713(ScpiInstrument):
    """The supply voltage is left as the laboratory set it: the wrong one burns out a coil."""

    model = "11713[BCD]"
    _in_use = _CHANNELS[0]

    async def ping(self) -> None:
        await self.reply_to(f"*OPC?;:ROUT:OPEN? (@{self._in_use})", _DONE_AND_OPEN)

    def switch(self, channel: int, settle_s: float) -> Switch:
        if channel not in _CHANNELS:
            raise InstrumentError(f"channels are 101 to 110 and 201 to 210, not {channel}")
        self._in_use = channel
        return _Channel(self, channel, settle_s)


@dataclass(frozen=True)
class _Channel:
    driver: ScpiInstrument
    channel: int
    settle_s: float

    async def set(self, closed: bool) -> None:
        # Judged by the read-back, not the error queue: this is how a bias bridge is made safe.
        verb, channel = "CLOS" if closed else "OPEN", f"(@{self.channel})"
        line = f":ROUT:{verb} {channel};*OPC?;:ROUT:OPEN? {channel}"
        is_open = (await self.driver.reply_to(line, _DONE_AND_OPEN))[1] == "1"
        if is_open == closed:
            raise InstrumentError(f"channel {self.channel} did not {'close' if closed else 'open'}")
        await anyio.sleep(self.settle_s)

    async def set_with(self, others: Sequence[Switch], closed: bool) -> bool:
        """Drive this switch and others in one command. False if that was not done."""
        if any(getattr(other, "driver", None) is not self.driver for other in others):
            return False
        numbers = [self.channel, *(getattr(other, "channel", 0) for other in others)]
        verb, channels = "CLOS" if closed else "OPEN", f"(@{','.join(map(str, numbers))})"
        line = f":ROUT:{verb} {channels};*OPC?;:ROUT:OPEN? {channels}"
        try:
            states = (await self.driver.reply_to(line, _DONE_AND_STATES))[1]
        except (InstrumentError, LinkError):
            return False
        await anyio.sleep(self.settle_s)
        return states.split(",") == ["0" if closed else "1"] * len(numbers)
