"""A Newport ESP301 motion controller."""

import re
from collections.abc import Callable

import anyio

from autotune.sim.physics.motor import Motor

_COMMAND = re.compile(r"(\d{0,2})([A-Z]{2})(\?|[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:E[+-]?\d{1,2})?|)")
_QUEUE_DEPTH = 10
_TICK_S = 400e-6
_MILLIMETRES = 2
_GENERAL = {
    0: "NO ERROR DETECTED",
    6: "COMMAND DOES NOT EXIST",
    9: "AXIS NUMBER OUT OF RANGE",
    37: "AXIS NUMBER MISSING",
    38: "COMMAND PARAMETER MISSING",
}
_OF_AN_AXIS = {
    1: "PARAMETER OUT OF RANGE",
    3: "FOLLOWING ERROR THRESHOLD EXCEEDED",
    6: "POSITIVE SOFTWARE LIMIT DETECTED",
    7: "NEGATIVE SOFTWARE LIMIT DETECTED",
    13: "MOTOR NOT ENABLED",
}


class _Error(Exception):
    def __init__(self, code: int) -> None:
        self.code = code


class _Axis:
    """Unlike a Zaber, it moves whether or not it has been homed."""

    def __init__(self, number: int, motor: Motor, stage: str) -> None:
        self._number, self._motor, self._stage = number, motor, stage
        self.reboot()

    def reboot(self) -> None:
        self._powered = False
        drive = self._motor.drive
        self._limits = {"SL": min(-drive.travel, drive.low), "SR": drive.travel}

    def check_following(self) -> None:
        if not self._motor.moving and self._motor.stalled:
            self._motor.stalled = self._powered = False
            raise self._error(3)

    def answer(self, name: str) -> str:
        motor, drive = self._motor, self._motor.drive
        numbers = {"TP": motor.count * drive.step, "VA": drive.speed, "SU": drive.step}
        if (number := (numbers | self._limits).get(name)) is not None:
            return f"{number:.5f}"
        words = {"MD": int(not motor.moving), "MO": int(self._powered), "SN": _MILLIMETRES}
        if name not in (*words, "ID"):
            raise _Error(6)
        return str(words.get(name, self._stage))

    def obey(self, name: str, value: str) -> None:
        motor = self._motor
        if name in ("PA", "PR", "SL", "SR") and not value:
            raise _Error(38)
        if name in ("PA", "PR", "OR") and not self._powered:
            raise self._error(13)
        match name:
            case "PA":
                self._move(float(value))
            case "PR":
                self._move(motor.count * motor.drive.step + float(value))
            case "OR":
                motor.home()
            case "ST":
                motor.stop()
            case "MO":
                self._powered = True
            case "MF":
                motor.stop()
                self._powered = False
            case "SL" | "SR":
                if (float(value) > 0) if name == "SL" else (float(value) < 0):
                    raise self._error(1)
                self._limits[name] = float(value)
            case _:
                raise _Error(6)

    def _move(self, position: float) -> None:
        self._motor.asked_for(position / self._motor.drive.step)
        if position > self._limits["SR"]:
            raise self._error(6)
        if position < self._limits["SL"]:
            raise self._error(7)
        self._motor.move_to(round(position / self._motor.drive.step))

    def _error(self, code: int) -> _Error:
        return _Error(100 * self._number + code)


class Esp301:
    terminator = "\r\n"
    serial = True

    def __init__(self, motors: list[Motor], serial_number: str, now: Callable[[], float]) -> None:
        self._motors, self._now = motors, now
        self._axes = {
            n: _Axis(n, motor, f"SIMULATED, SN{serial_number}-{n}")
            for n, motor in enumerate(motors, 1)
        }
        self._errors: list[int] = []

    async def handle(self, line: str) -> list[str]:
        for axis in self._axes.values():
            try:
                axis.check_following()
            except _Error as error:
                self._queue(error)
        replies = []
        for text in filter(None, "".join(line.upper().split()).split(";")):
            try:
                replies.append(await self._obey(text))
            except _Error as error:
                self._queue(error)
        return [reply for reply in replies if reply is not None]

    def reboot(self) -> None:
        self._errors.clear()
        for motor, axis in zip(self._motors, self._axes.values(), strict=True):
            motor.power_up()
            axis.reboot()

    def _queue(self, error: _Error) -> None:
        self._errors = [*self._errors, error.code][:_QUEUE_DEPTH]

    async def _obey(self, text: str) -> str | None:
        if not (match := _COMMAND.fullmatch(text)):
            raise _Error(6)
        number, name, value = match.groups()
        if name == "VE":
            return "ESP301 Version 3.0.1 6/1/99"
        if name in ("TE", "TB"):
            code = self._errors.pop(0) if self._errors else 0
            message = _OF_AN_AXIS[code % 100] if code >= 100 else _GENERAL[code]
            ticks = int(self._now() / _TICK_S)
            return str(code) if name == "TE" else f"{code}, {ticks}, {message}"
        if not number:
            raise _Error(37)
        if (axis := self._axes.get(int(number))) is None:
            raise _Error(9)
        if name == "WS":
            # This holds up every later command, a stop included.
            await anyio.sleep(max(self._motors[int(number) - 1].arrives_at - self._now(), 0.0))
        elif value == "?" or name == "TP":
            return axis.answer(name)
        else:
            axis.obey(name, value)
        return None
