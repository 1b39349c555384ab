"""A Lake Shore 336, with a sensor for the room on one input."""

from autotune.sim.physics.world import World

_INPUTS = ("A", "B", "C", "D")
_ZERO_CELSIUS_K = 273.15
_INVALID_READING = 1


class LakeShore336:
    """It has no error queue, and ignores what it does not understand."""

    terminator = "\r\n"
    serial = True

    def __init__(self, world: World, serial_number: str, room_input: str = "A") -> None:
        self._room_input = room_input
        self._world, self._serial_number = world, serial_number

    async def handle(self, line: str) -> list[str]:
        answers = [self._answer(*text.split()) for text in line.upper().split(";")]
        return [";".join(filter(None, answers))] if any(answers) else []

    def reboot(self) -> None:
        """It keeps its settings, and has no output that the bench uses."""

    def _answer(self, *words: str) -> str | None:
        if words == ("*IDN?",):
            return f"LSCI,MODEL336,{self._serial_number}/#######,2.9"
        if len(words) != 2 or words[1] not in _INPUTS:
            return None
        fitted = words[1] == self._room_input
        kelvin = self._world.room_celsius() + _ZERO_CELSIUS_K if fitted else 0.0
        return {
            "KRDG?": f"{kelvin:+08.3f}",
            "CRDG?": f"{kelvin - _ZERO_CELSIUS_K:+08.3f}",
            "RDGST?": f"{0 if fitted else _INVALID_READING:03d}",
        }.get(words[0])
