"""A daisy chain of Zaber controllers, speaking the ASCII protocol."""

import re

from autotune.sim.physics.motor import Motor

_COMMAND = re.compile(
    r"/(?:(\d{1,2})(?: +|$))?(?:(\d)(?: +|$))?(?:(\d{1,2})(?: +|$))?(.*)", re.ASCII | re.DOTALL
)
_INTEGER = re.compile(r"-?\d{1,10}", re.ASCII)
_SPEED_UNITS = 1.6384
_NO_WARNING = "--"


class _Rejected(Exception):
    """Its argument is the reason that the reply gives."""


class _Axis:
    """Its limits survive a reboot, as a real one's do."""

    def __init__(self, motor: Motor) -> None:
        self.motor = motor
        self._settings = {
            "limit.min": motor.min_count,
            "limit.max": motor.max_count,
            "maxspeed": round(_SPEED_UNITS * motor.drive.speed / motor.drive.step),
            "resolution": 64,
        }

    @property
    def warnings(self) -> list[str]:
        # A motor learns that it has stalled, or is home, only when it is asked about its move.
        stalled = not self.motor.moving and self.motor.stalled
        return ["FS"] * stalled + ["WR"] * (not self.motor.homed)

    def obey(self, words: list[str]) -> str | None:
        match words:
            case []:
                pass
            case ["get", "pos" | "encoder.pos"]:
                return str(self.motor.count)
            case ["move", "abs", count]:
                self._move(_integer(count))
            case ["move", "rel", count]:
                self._move(self.motor.count + _integer(count))
            case ["home"]:
                self.motor.home()
            case ["stop" | "estop"]:
                self.motor.stop()
            case ["get", name] if name in self._settings:
                return str(self._settings[name])
            case ["set", "limit.min" | "limit.max" as name, count]:
                self._settings[name] = _integer(count)
            case _:
                raise _Rejected("BADCOMMAND")
        return None

    def _move(self, count: int) -> None:
        self.motor.asked_for(count)
        low, high = self._settings["limit.min"], self._settings["limit.max"]
        if "WR" in self.warnings or not low <= count <= high:
            raise _Rejected("BADDATA")
        self.motor.move_to(count)


class Zaber:
    terminator = "\r\n"
    serial = True

    def __init__(self, devices: list[list[Motor]]) -> None:
        self._devices = {n: [_Axis(m) for m in motors] for n, motors in enumerate(devices, 1)}

    async def handle(self, line: str) -> list[str]:
        text, colon, checksum = line.strip().partition(":")
        match = _COMMAND.fullmatch(text)
        # A damaged packet, or one for a device that is not there, gets no reply at all.
        if not match or (colon and checksum.upper() != f"{-sum(map(ord, text[1:])) & 0xFF:02X}"):
            return []
        device, axis = int(match[1] or 0), int(match[2] or 0)
        label = f"{axis} {int(match[3]):02d}" if match[3] else str(axis)
        return [
            f"@{n:02d} {label} {self._reply(n, axis, match[4].split())}"
            for n in self._devices
            if device in (0, n)
        ]

    def reboot(self) -> None:
        for axes in self._devices.values():
            for axis in axes:
                axis.motor.power_up()

    def _reply(self, device: int, number: int, words: list[str]) -> str:
        axes = self._devices[device]
        if number > len(axes):
            return f"RJ IDLE {_NO_WARNING} BADAXIS"
        axes = [axes[number - 1]] if number else axes
        try:
            verdict, data = "OK", self._obey(device, axes, words)
        except _Rejected as reason:
            verdict, data = "RJ", str(reason)
        state = "BUSY" if any(axis.motor.moving for axis in axes) else "IDLE"
        return f"{verdict} {state} {min(_warnings(axes), default=_NO_WARNING)} {data}"

    def _obey(self, device: int, axes: list[_Axis], words: list[str]) -> str:
        match words:
            case ["get", "system.serial"]:
                return str(90_000 + device)
            case ["get", "device.id"]:
                return "30341"
            case ["get", "version"]:
                return "7.38"
            case ["get", "system.axiscount"]:
                return str(len(self._devices[device]))
            case ["warnings"] | ["warnings", "clear"]:
                flags = sorted(_warnings(axes))
                for axis in axes if "clear" in words else ():
                    axis.motor.stalled = False
                return " ".join([f"{len(flags):02d}", *flags])
        return " ".join(filter(None, [axis.obey(words) for axis in axes])) or "0"


def _warnings(axes: list[_Axis]) -> set[str]:
    return {flag for axis in axes for flag in axis.warnings}


def _integer(text: str) -> int:
    if not _INTEGER.fullmatch(text):
        raise _Rejected("BADDATA")
    return int(text)
