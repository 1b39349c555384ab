"""A Focus CCMT-1808 tuner, with either of two firmwares.

The answers to `CONFIG?` follow logs of real tuners. The greeting, the words of the notice and of
the refusals, and the numbers of those other than −1, are made up.
"""

import re
from collections.abc import Sequence

from autotune.sim.physics.motor import Motor

_COARSE_MM = 0.02
"""The firmware that echoes and numbers its replies was seen with steps of 25.4 µm."""
_BAD_SYNTAX, _OUT_OF_RANGE, _NOT_HOMED = -1, -2, -3
_PROMPT = "CCMT->"


class _Refused(Exception):
    """Its arguments are a result and some words."""


class FocusCcmt:
    terminator = _PROMPT
    """It ends each reply, whose own lines end in CR LF."""
    serial = False
    greeting = f"Focus Microwaves iTuner\r\n{_PROMPT}"

    def __init__(
        self,
        motors: Sequence[Motor],
        serial: str,
        band_hz: tuple[float, float],
        crossover_hz: float,
    ) -> None:
        self._motors, self._serial = dict(enumerate(motors, 1)), serial
        self._mhz = [hz / 1e6 for hz in (*band_hz, crossover_hz, 0.0)]
        self._wordy = self._echo = motors[0].drive.step > _COARSE_MM
        self._commands = 1000
        self._jobs: dict[int, list[Motor]] = {}

    async def handle(self, line: str) -> list[str]:
        self._commands += 1
        lines, result = [line.strip()] * self._echo, 0
        try:
            lines += self._obey(line.upper().split())
        except _Refused as refusal:
            result, words = refusal.args
            lines.append(words)
        if self._wordy or result:
            lines.append(f"Result={result}{f' ID#{self._commands}' * self._wordy}")
        return [self.unasked() + "".join(f"{each}\r\n" for each in lines)]

    def unasked(self) -> str:
        """Whether a prompt follows the notice is not known, so one firmware sends one."""
        done = [job for job, motors in self._jobs.items() if not any(m.moving for m in motors)]
        for job in done:
            del self._jobs[job]
        return "".join(f"JOB #{job} completed\r\n{_PROMPT * self._wordy}" for job in done)

    def reboot(self) -> None:
        """It homes itself."""
        self._echo, self._jobs = self._wordy, {}
        for motor in self._motors.values():
            motor.power_up()
            motor.home()

    def _obey(self, words: list[str]) -> list[str]:
        motors = self._motors
        match words:
            case []:
                pass
            case ["ECHO", "ON" | "OFF" as state]:
                self._echo = self._wordy and state == "ON"
            case ["CONFIG?"]:
                return self._config()
            case ["STATUS?"]:
                return [f"STATUS: 0x{_bits([m.moving for m in motors.values()]):04X}"]
            case ["INIT?"]:
                return [f"INIT: 0x{_bits([_is_lost(m) for m in motors.values()]):02X}"]
            case ["POS?"] | ["POS?", "0"]:
                return ["POS: " + " ".join(f"A{n}={m.count}" for n, m in motors.items())]
            case ["INIT"] | ["INIT", "0"] | ["RESET"]:
                self._home(list(motors.values()))
            case ["INIT", axis]:
                self._home([self._axis(axis)])
            case ["POS", *pairs] if pairs and len(pairs) % 2 == 0:
                axes, counts = map(self._axis, pairs[::2]), map(_count, pairs[1::2])
                self._move(dict(zip(axes, counts, strict=True)))
            case ["STOP"]:
                for motor in motors.values():
                    motor.stop()
            case _:
                raise _Refused(_BAD_SYNTAX, "Invalid command")
        return []

    def _axis(self, word: str) -> Motor:
        if (number := _count(word)) not in self._motors:
            raise _Refused(_BAD_SYNTAX, "Invalid axis")
        return self._motors[number]

    def _home(self, motors: list[Motor]) -> None:
        for motor in motors:
            motor.home()
        self._jobs[self._commands] = motors

    def _move(self, goals: dict[Motor, int]) -> None:
        for motor, count in goals.items():
            motor.asked_for(count)
            if _is_lost(motor):
                raise _Refused(_NOT_HOMED, "Tuner not initialized")
            if not 0 <= count <= motor.max_count:
                raise _Refused(_OUT_OF_RANGE, "Position out of range")
        for motor, count in goals.items():
            motor.move_to(count)
        self._jobs[self._commands] = list(goals)

    def _config(self) -> list[str]:
        step_um = f"{self._motors[1].drive.step * 1e3:.2f} um/step"
        names = ("Fmin", "Fmax", "CrossOver", "CrossOverHigh")
        places = 1 if self._wordy else 2
        band = ",".join(f"{n}:{mhz:.{places}f}MHz" for n, mhz in zip(names, self._mhz, strict=True))
        first = ["Model: CCMT-1808", f"SN#: {self._serial}"]
        limits = {n: motor.max_count for n, motor in self._motors.items()}
        if not self._wordy:
            return [
                *(*first, "MfgDate: 14-6-22", "IP: 0.0.0.0", "Mode: LOAD"),
                *("Firmware: 1.19, ProcessorType: STM32F7", f"Step Size: {step_um}"),
                *("TuneParam: N/A", "Power Init: 1", band, "", "Axis#\tMotor#\tLimit"),
                *(f"#{n}\t{n}\t{limit}" for n, limit in limits.items()),
                "",
            ]
        order = list(enumerate(n for n in (1, 3, 2) if n in limits))
        return [
            *("", *first, "MfgDate: MAR-19-2021", "IP: 0.0.0.0", "TYPE: 1", "MODE: LOAD"),
            *("Firmware: ProTuner4_UNI_V55   , Rabbit = 0x1408", f"Step Size = {step_um}", ""),
            *("TuneParam: 5 -50.00dB 2.00degr", "", "Power up init = 1", band, ""),
            "Axis#\tMotor#\tInit\tTop\tSteps\tBLash\tCtrl\tLimit\tCurrent\tDirec",
            *(f"#{n}\t{m}\t250\t8000\t500\t10\t4\t{limits[n]}\t1100mA\t1" for m, n in order),
            *("", "Axis#\tMotor#\tJerk\tStepOUT\tHoldCur\tWiggle"),
            *(f"#{n}\t{m}\t40 \t25\t0\t0" for m, n in order),
            *("", ""),
        ]


def _is_lost(motor: Motor) -> bool:
    # A motor learns that it is home only when it is asked about its move.
    _ = motor.moving
    return not motor.homed


def _bits(flags: list[bool]) -> int:
    return sum(flag << n for n, flag in enumerate(flags))


def _count(word: str) -> int:
    if not re.fullmatch(r"-?\d{1,9}", word, re.ASCII):
        raise _Refused(_BAD_SYNTAX, "Invalid parameter")
    return int(word)
