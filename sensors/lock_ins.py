"""Stanford Research lock-in amplifiers, reading a square-law detector under square-wave modulation.

They have no error queue, and the SR830 answers each query of a line on a line of its own. So each
exchange holds one query, and every setting is read back.
"""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import ClassVar

import anyio

from autotune.devices import BadReading, Dialect, InstrumentError, Link, LinkError, PowerDetector
from autotune.links.scpi import DIALECT, identify

_NUMBER = r"\s*([+-]?(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]?\d+)?)\s*"
_PAIR, _WHOLE = re.compile(f"{_NUMBER},{_NUMBER}"), re.compile(r"\s*(\d+)\s*")
_FUNDAMENTAL = math.sqrt(2) / math.pi
"""The rms of a square wave's first harmonic, over its height."""
_SETTLING, _APART, _SAMPLES = 24, 2, 3
"""In time constants. At 24 dB an octave, 24 of them leave 10⁻⁷ of a step: a short's, at a null.
The mean of three samples is finer than the steps in which one is given."""
_UNLOCKED = 1 << 3
_HEADROOM, _LEAST_OF_RANGE = 1.2, 0.25
"""A range is chosen with so much to spare, and kept while the signal fills so much of it."""
_RESOLUTION = 1e-4
"""Of a range. A smaller signal may read as nothing."""
_MOST_RANGES = 8
"""For one reading. The filter's own tail may hide how far down a signal has gone."""


class _LockIn:
    """The reference comes from the generator's pulse output."""

    model: ClassVar[str]
    setup: ClassVar[Mapping[str, int]]
    reference: ClassVar[str]
    """The setting of `setup` that a reboot is sure to undo."""
    snap: ClassVar[str]
    overloads: ClassVar[int]
    """Bits of `LIAS?`."""
    ranging: ClassVar[str]
    ranges: ClassVar[Sequence[tuple[int, float]]]
    """From the least to the greatest: each one's number, and the rms volts that it takes."""
    shortest_s: ClassVar[float]
    """The time constant that is numbered 0."""

    def __init__(self, link: Link) -> None:
        self._link = link
        self._sister: str | None = None

    def accept_model(self, model: str) -> None:
        self._sister = model

    async def connect(self) -> str:
        return identify(await self._link.open(self._dialect()), self.model, self._sister)

    async def ping(self) -> None:
        await self.whole(f"{self.reference}?")

    def audio_detector(self, volts_per_w: float, reading_s: float, zero_s: float) -> PowerDetector:
        return _SquareLaw(self, volts_per_w, reading_s, zero_s)

    async def set(self, header: str, value: int) -> None:
        if (found := await self.whole(f"{header} {value};{header}?")) != value:
            raise InstrumentError(f"{header}? gives {found} after {header} {value}")

    async def whole(self, line: str) -> int:
        return int((await self._reply(line, _WHOLE))[1])

    async def volts(self) -> complex:
        return complex(*map(float, (await self._reply(self.snap, _PAIR)).groups()))

    def _dialect(self) -> Dialect:
        return DIALECT

    async def _reply(self, line: str, shape: re.Pattern[str]) -> re.Match[str]:
        reply = await self._link.query(line)
        if match := shape.fullmatch(reply):
            return match
        self._link.distrust()
        raise LinkError(f"{reply!r} is no answer to {line!r}")


class _SquareLaw:
    """The power while the RF is on, from the size of the signal whatever its phase."""

    notices_reboot = True

    def __init__(self, lock_in: _LockIn, volts_per_w: float, reading_s: float, zero_s: float):
        self._lock_in, self._volts_per_w, self._zero_s = lock_in, volts_per_w, zero_s
        constants_s = [lock_in.shortest_s * 10 ** (n // 2) * (1, 3)[n % 2] for n in range(16)]
        longest_s = reading_s / (_SETTLING + _APART * (_SAMPLES - 1))
        self._filter = max(sum(seconds <= longest_s for seconds in constants_s) - 1, 0)
        self._constant_s = constants_s[self._filter]
        self._range = self._top = len(lock_in.ranges) - 1
        self._pickup = 0j

    async def prepare(self) -> None:
        lock_in, self._pickup = self._lock_in, 0j
        await lock_in.whole(f"*RST;{lock_in.reference}?")
        for header, value in {**lock_in.setup, "OFLT": self._filter}.items():
            await lock_in.set(header, value)
        await self._select(self._top)
        await anyio.sleep(_SETTLING * self._constant_s)  # It locks to the reference meanwhile.

    async def set_frequency(self, frequency_hz: float) -> None:
        """The detector is broadband."""

    async def zero(self) -> None:
        """What the reference couples into the input has a phase, so it is taken off as a vector."""
        end, seen = anyio.current_time() + self._zero_s, [await self._ranged()]
        while anyio.current_time() < end:
            seen.append(await self._ranged())
        self._pickup = sum(seen) / len(seen)

    async def read_w(self) -> float:
        return abs(await self._ranged() - self._pickup) / _FUNDAMENTAL / self._volts_per_w

    async def _ranged(self) -> complex:
        ranges = self._lock_in.ranges
        for _ in range(_MOST_RANGES):
            volts, overloaded = await self._settled()
            if overloaded or abs(volts) > ranges[self._range][1]:
                if self._range == self._top:
                    raise BadReading("the lock-in is overloaded on its greatest range")
                await self._select(self._top)
                continue
            wanted = _HEADROOM * abs(volts) + _RESOLUTION * ranges[self._range][1]
            fitting = sum(most < wanted for _, most in ranges)
            if fitting >= self._range or abs(volts) >= _LEAST_OF_RANGE * ranges[self._range][1]:
                return volts
            await self._select(fitting)
        raise BadReading("the lock-in finds no range: its signal is not steady")

    async def _settled(self) -> tuple[complex, bool]:
        lock_in, samples = self._lock_in, []
        await anyio.sleep((_SETTLING - _APART) * self._constant_s)
        await lock_in.whole("LIAS?")  # Its bits are latched, and so far belong to the past.
        began = anyio.current_time()
        for n in range(1, _SAMPLES + 1):
            await anyio.sleep_until(began + n * _APART * self._constant_s)
            samples.append(await lock_in.volts())
        status = await lock_in.whole("LIAS?")
        settings = {
            lock_in.reference: lock_in.setup[lock_in.reference],
            "OFLT": self._filter,
        }
        for header, value in settings.items():
            if await lock_in.whole(f"{header}?") != value:
                raise InstrumentError("the lock-in has lost its settings: it may have rebooted")
        if status & _UNLOCKED:
            raise BadReading("the lock-in has no reference: give it the generator's pulse output")
        return sum(samples) / _SAMPLES, bool(status & lock_in.overloads)

    async def _select(self, index: int) -> None:
        # If this is cut short the instrument may be on either range, and the lesser is assumed.
        self._range = min(self._range, index)
        await self._lock_in.set(self._lock_in.ranging, self._lock_in.ranges[index][0])
        self._range = index


class Sr830(_LockIn):
    model = "SR830"
    # An external reference on its rising edge, input A, 24 dB an octave, and low noise.
    setup: ClassVar = {"FMOD": 0, "RSLP": 1, "ISRC": 0, "OFSL": 3, "RMOD": 2}
    reference, snap, overloads, ranging, shortest_s = "FMOD", "SNAP? 1,2", 0b111, "SENS", 10e-6
    # From 10 µV: a reading is given to a few parts in 10⁵ of its range, and that is then noise.
    ranges: ClassVar = [(n, (2, 5, 10)[n % 3] * 10.0 ** (n // 3 - 9)) for n in range(11, 27)]

    def _dialect(self) -> Dialect:
        """It answers on whichever port it was last told to, and ends a serial reply with CR."""
        if "GPIB" in self._link.address.upper():
            return replace(DIALECT, identity_query="OUTX 1;*IDN?")
        return replace(DIALECT, identity_query="OUTX 0;*IDN?", read_termination="\r")


class Sr860(_LockIn):
    """Its readings do not depend on the sensitivity, which stays at 1 V. The input is ranged."""

    model = "SR86[05]A?"
    setup: ClassVar = {"RSRC": 1, "RTRG": 1, "IVMD": 0, "ISRC": 0, "OFSL": 3, "SCAL": 0}
    reference, snap, overloads, ranging, shortest_s = "RSRC", "SNAP? 0,1", 0b10011, "IRNG", 1e-6
    # Peak volts, of a square wave about zero.
    ranges: ClassVar = [
        (n, 2 * _FUNDAMENTAL * peak) for n, peak in enumerate((1.0, 0.3, 0.1, 0.03, 0.01))
    ][::-1]
