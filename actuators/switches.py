"""The Keysight 11713B and 11713C switch drivers."""

from dataclasses import dataclass

import anyio

from autotune.devices import Switch
from autotune.links.scpi import ScpiInstrument


class Keysight11713(ScpiInstrument):
    """Channels are 101 to 110, and on the C also 201 to 210.

    The supply voltage is left as the laboratory set it: the wrong one burns out a coil.
    """

    model = "11713[BC]"

    def switch(self, channel: int, settle_s: float) -> Switch:
        return _Channel(self, channel, settle_s)


@dataclass(frozen=True)
class _Channel:
    driver: ScpiInstrument
    channel: int
    settle_s: float

    async def set(self, closed: bool) -> None:
        # Opening a switch is how a bias bridge is made safe, so old errors must not prevent it.
        await self.driver.insist(
            f":ROUT:{'CLOS' if closed else 'OPEN'} (@{self.channel})",
            expect={f":ROUT:OPEN? (@{self.channel})": int(not closed)},
        )
        await anyio.sleep(self.settle_s)
