"""A Keysight 11713C switch driver."""

import re

from autotune.sim.emulators.scpi import ScpiEmulator
from autotune.sim.emulators.settings import Choice
from autotune.sim.emulators.syntax import Arguments, Refused, only
from autotune.sim.physics.world import World

CHANNELS = (*range(101, 111), *range(201, 211))

_LIST = re.compile(r"\(@\d{3}([,:] ?\d{3})*\)")
# The 11713A's language, which its successors still take: A closes channels and B opens them.
_OLD_LINE = re.compile(r"([AB]\d+)+")


class Keysight11713(ScpiEmulator):
    """It reads back what it drives, which a stuck switch does not follow."""

    def __init__(self, world: World, serial_number: str, wiring: dict[int, str]) -> None:
        super().__init__(world, f"Agilent Technologies,11713C,{serial_number},1.02")
        self._wiring = wiring
        self._closed: set[int] = set()
        self.on("[:ROUTe]:CLOSe", lambda given: self._drive(_channels(given), True))
        self.on("[:ROUTe]:OPEN", lambda given: self._drive(_channels(given), False))
        self.on("[:ROUTe]:OPEN:ALL", lambda _: self._drive(list(CHANNELS), False))
        self.on("[:ROUTe]:CLOSe?", lambda given: self._are(given, True))
        self.on("[:ROUTe]:OPEN?", lambda given: self._are(given, False))
        for bank in (1, 2):
            self.add(f":CONFigure:BANK{bank}", Choice("P24V", "P15V", "P5V", "OFF", "USER"))

    async def handle(self, line: str) -> list[str]:
        if not _OLD_LINE.fullmatch(line.strip()):
            return await super().handle(line)
        for letter, digits in re.findall(r"([AB])(\d+)", line):
            self._drive([100 + (int(digit) or 10) for digit in digits], letter == "A")
        return []

    def reset(self) -> None:
        super().reset()
        self._drive(list(CHANNELS), False)

    def reboot(self) -> None:
        """Its switches fall open whatever is on, and no program is to blame for that."""
        counted = self.world.live_changes
        super().reboot()
        self.world.live_changes = counted

    def _drive(self, channels: list[int], closed: bool) -> None:
        for channel in channels:
            (self._closed.add if closed else self._closed.discard)(channel)
            if channel in self._wiring:
                self.world.set_switch(self._wiring[channel], closed)

    def _are(self, arguments: Arguments, closed: bool) -> str:
        return ",".join(str(int((n in self._closed) == closed)) for n in _channels(arguments))


def _channels(arguments: Arguments) -> list[int]:
    text = only(arguments)
    if not _LIST.fullmatch(text):
        raise Refused(-104)
    spans = [[int(end) for end in span.split(":")] for span in text[2:-1].split(",")]
    if any(end not in CHANNELS for span in spans for end in span):
        raise Refused(-222)
    return [n for span in spans for n in CHANNELS if span[0] <= n <= span[-1]]
