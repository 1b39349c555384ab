"""What every emulator is."""

from typing import Protocol, runtime_checkable


class Emulator(Protocol):
    terminator: str
    """What ends each line that it sends. It takes lines that end in CR, LF or both."""

    serial: bool
    """Whether the real instrument has a serial port."""

    async def handle(self, line: str) -> list[str]:
        """Act on one line, taking as long as the instrument would, and return its reply lines.

        No input raises an exception: what makes no sense is refused as the instrument refuses it.
        """

    def reboot(self) -> None:
        """Return to power-up defaults: outputs off, switches open, axes unhomed."""


@runtime_checkable
class Talkative(Protocol):
    """An emulator that also speaks when nobody has asked."""

    greeting: str

    def unasked(self) -> str:
        """What it has had to say since it was last asked this, as it goes on the wire."""
