"""The Lake Shore 336 temperature controller as the room's thermometer."""

import re
from dataclasses import dataclass, replace

from autotune.devices import BadReading, Link, LinkError, Thermometer
from autotune.links.scpi import DIALECT, identify

_REPLY = re.compile(r"([+-]\d+\.?\d*(?:E[+-]?\d+)?);(\d{1,3})")
# Its USB port is a serial port with these settings, which cannot be changed.
_DIALECT = replace(DIALECT, baud_rate=57600, data_bits=7, parity="odd")


class LakeShore336:
    """It answers `*IDN?`, but has neither SCPI's commands nor an error queue."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._sister: str | None = None

    def accept_model(self, model: str) -> None:
        self._sister = model

    async def connect(self) -> str:
        return identify(await self._link.open(_DIALECT), "MODEL336", self._sister)

    def thermometer(self, channel: str) -> Thermometer:
        return _Input(self._link, channel)


@dataclass(frozen=True)
class _Input:
    link: Link
    channel: str
    notices_reboot = True  # It has no setting to lose.

    async def read_celsius(self) -> float:
        reply = await self.link.query(f"CRDG? {self.channel};RDGST? {self.channel}")
        match = _REPLY.fullmatch(reply)
        if not match:
            self.link.distrust()
            raise LinkError(f"{reply!r} is not a temperature and its status")
        if int(match[2]):
            raise BadReading(f"input {self.channel} is invalid or out of range: status {match[2]}")
        return float(match[1])
