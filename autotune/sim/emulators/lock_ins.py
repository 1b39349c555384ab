"""Stanford Research's SR830 and SR860, each on one square-law detector."""

import cmath
import math
import re
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

from autotune.sim.physics.receivers import SquareLaw
from autotune.sim.physics.world import World

_COMMAND = re.compile(r"(\*?[A-Z]+)(\??)(.*)")
_BAD_VALUE, _BAD_COMMAND = 1 << 4, 1 << 5
_UNLOCKED = 1 << 3
_BANDWIDTHS = (1 / 4, 1 / 8, 3 / 32, 5 / 64)
"""The noise bandwidth of one to four poles, times their time constant."""
_OVER_RANGE = 1.09


class _LockIn(ABC):
    serial = True
    terminator: str
    settings: ClassVar[Mapping[str, tuple[int, int]]]
    """Each one's default, and its greatest value. The least is 0."""
    outputs: ClassVar[Mapping[str, int]]
    """The place of each in X, Y, R and θ."""
    shortest_s: ClassVar[float]

    def __init__(self, world: World, identity: str, detector: str | None) -> None:
        self._world, self._identity, self._detector = world, identity, detector
        self.reboot()

    def reboot(self) -> None:
        self._set = {header: default for header, (default, _) in self.settings.items()}
        self._errors = self._latched = 0

    async def handle(self, line: str) -> list[str]:
        answers = []
        for text in filter(None, line.upper().replace(" ", "").split(";")):
            try:
                answer = self._obey(text)
            except KeyError:
                self._errors |= _BAD_COMMAND
            except ValueError:
                self._errors |= _BAD_VALUE
            else:
                answers += [] if answer is None else [answer]
        return self._sent(answers)

    @abstractmethod
    def _sent(self, answers: list[str]) -> list[str]: ...

    @abstractmethod
    def _is_external(self) -> bool: ...

    @abstractmethod
    def _ranged(self, volts: complex) -> tuple[complex, int]:
        """What is shown of a signal, and the status bits that it sets."""

    def _obey(self, text: str) -> str | None:
        if not (match := _COMMAND.fullmatch(text)):
            raise KeyError(text)
        header, asks, argument = match.groups()
        match header + asks:
            case "*IDN?":
                return self._identity
            case "*RST":
                kept = {key: value for key, value in self._set.items() if key == "OUTX"}
                self.reboot()
                self._set |= kept
            case "*CLS":
                self._errors = self._latched = 0
            case "*ESR?":
                errors, self._errors = self._errors, 0
                return str(errors)
            case "LIAS?":
                status, self._latched = self._latched | self._unlocked(), 0
                return str(status)
            case "SNAP?" | "OUTP?":
                volts = self._measure()
                shown = (volts.real, volts.imag, abs(volts), math.degrees(cmath.phase(volts)))
                return ",".join(f"{shown[self.outputs[n]]:.6e}" for n in argument.split(","))
            case _ if asks:
                return str(self._set[header])
            case _:
                if not 0 <= int(argument) <= self.settings[header][1]:
                    raise ValueError(argument)
                self._set[header] = int(argument)
        return None

    def _unlocked(self) -> int:
        return _UNLOCKED * (self._is_external() and self._world.modulation_hz is None)

    def _measure(self) -> complex:
        world, number, poles = self._world, self._set["OFLT"], self._set["OFSL"] + 1
        constant_s = self.shortest_s * 10 ** (number // 2) * (1, 3)[number % 2]
        sensor = world.power_sensors.get(self._detector or "")
        if self._detector is None or not isinstance(sensor, SquareLaw):
            return 0j

        def left(seconds: float) -> float:
            x = seconds / constant_s
            return math.exp(-x) * sum(x**n / math.factorial(n) for n in range(poles))

        bandwidth_hz, power_w = _BANDWIDTHS[poles - 1] / constant_s, 0.0
        if self._is_external() and world.modulation_hz:
            power_w = world.power_lately_w(self._detector, 1 / (2 * bandwidth_hz))
            power_w -= sensor.unseen_w(world.now(), left)
        volts = sensor.volts(power_w, world.now(), bandwidth_hz)
        volts, status = self._ranged(10.0 if world.now() < sensor.overloaded_until else volts)
        self._latched |= status
        return volts


class Sr830(_LockIn):
    """This is its serial port, on which it answers only after `OUTX 0`."""

    terminator = "\r"
    settings: ClassVar = {
        "OUTX": (1, 1),
        "FMOD": (1, 1),
        "RSLP": (0, 2),
        "ISRC": (0, 3),
        "ICPL": (0, 1),
        "SENS": (26, 26),
        "RMOD": (2, 2),
        "OFLT": (8, 19),
        "OFSL": (1, 3),
    }
    outputs: ClassVar = {"1": 0, "2": 1, "3": 2, "4": 3}
    shortest_s = 10e-6
    _STEPS, _OUTPUT_OVERLOAD = 30_000, 1 << 2

    def __init__(self, world: World, serial_number: str, detector: str | None) -> None:
        identity = f"Stanford_Research_Systems,SR830,s/n{serial_number},ver1.07"
        super().__init__(world, identity, detector)

    def _sent(self, answers: list[str]) -> list[str]:
        return [] if self._set["OUTX"] else answers

    def _is_external(self) -> bool:
        return self._set["FMOD"] == 0

    def _ranged(self, volts: complex) -> tuple[complex, int]:
        number = self._set["SENS"]
        step = (2, 5, 10)[number % 3] * 10.0 ** (number // 3 - 9) / self._STEPS
        most = round(_OVER_RANGE * self._STEPS)
        x, y = (min(max(round(part / step), -most), most) for part in (volts.real, volts.imag))
        return complex(x, y) * step, self._OUTPUT_OVERLOAD * (most in (abs(x), abs(y)))


class Sr860(_LockIn):
    terminator = "\n"
    settings: ClassVar = {
        "RSRC": (0, 3),
        "RTRG": (0, 2),
        "IVMD": (0, 1),
        "ISRC": (0, 1),
        "ICPL": (0, 1),
        "SCAL": (0, 27),
        "IRNG": (0, 4),
        "OFLT": (10, 21),
        "OFSL": (0, 3),
    }
    outputs: ClassVar = {"0": 0, "1": 1, "2": 2, "3": 3, "X": 0, "Y": 1, "R": 2, "THETA": 3}
    shortest_s = 1e-6
    _PEAK_VOLTS, _INPUT_OVERLOAD = (1.0, 0.3, 0.1, 0.03, 0.01), 1 << 4

    def __init__(self, world: World, serial_number: str, detector: str | None) -> None:
        super().__init__(world, f"Stanford_Research_Systems,SR860,{serial_number},V1.51", detector)

    def _sent(self, answers: list[str]) -> list[str]:
        return [";".join(answers)] if answers else []

    def _is_external(self) -> bool:
        return self._set["RSRC"] == 1

    def _ranged(self, volts: complex) -> tuple[complex, int]:
        """A square wave that is clipped is still one, so an overload reads as a plausible level."""
        most = self._PEAK_VOLTS[self._set["IRNG"]] * 2 * math.sqrt(2) / math.pi
        if abs(volts) > most:
            return volts * most / abs(volts), self._INPUT_OVERLOAD
        return volts, 0
