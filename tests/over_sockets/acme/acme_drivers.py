"""A laboratory's own driver. It has no base class, and imports only `autotune.devices`."""

from dataclasses import dataclass

from autotune.devices import Dialect, Link


@dataclass
class Probe:
    link: Link
    channel: str

    async def read_celsius(self) -> float:
        return float(await self.link.query(f"KRDG? {self.channel}")) - 273.15


@dataclass
class Monitor:
    link: Link

    async def connect(self) -> str:
        identity = await self.link.open(Dialect("*IDN?", lambda line: line.startswith("LSCI")))
        return f"Acme's driver on {identity}"

    def thermometer(self, channel: str) -> Probe:
        return Probe(self.link, channel)
