"""The Lake Shore 336 temperature controller as the room's thermometer."""

import re
from dataclasses import dataclass

from autotune.devices import BadReading, Link, LinkError, Thermometer
from autotune.links.scpi import DIALECT, identify

_REPLY = re.compile(r"([+-]\d+\.?\d*(?:E[+-]?\d+)?);(\d{1,3})")


class LakeShore336:
    """On LAN or GPIB. It answers `*IDN?`, but has neither SCPI's commands nor an error queue."""

    def __init__(self, link: Link) -> None:
        self._link = link

    async def connect(self) -> str:
        return identify(await self._link.open(DIALECT), "MODEL336")

    def thermometer(self, channel: str) -> Thermometer:
        return _Input(self._link, channel)


@dataclass(frozen=True)
class _Input:
    link: Link
    channel: str

    async def read_celsius(self) -> float:
        reply = await self.link.query(f"CRDG? {self.channel};RDGST? {self.channel}")
        match = _REPLY.fullmatch(reply)
        if not match:
            self.link.distrust()
            raise LinkError(f"{reply!r} is not a temperature and its status")
        if int(match[2]):
            raise BadReading(f"input {self.channel} is invalid or out of range: status {match[2]}")
        return float(match[1])
