"""Maury's tuner files: `.tun`, by frequency, and `.tunx`, by position."""

import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from autotune.inputs.errors import BadInput
from autotune.inputs.text import read_text

MAX_BYTES = 50_000_000

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+|\.)?|\.\d+)(?:[eE][-+]?\d+)?"
_LARGEST_S = 2.0
"""A poor calibration puts a measured tuner 0.2 past passivity. This is in another unit."""


@dataclass(frozen=True)
class Sweep:
    """A tuner at one frequency."""

    frequency_hz: float
    counts: NDArray[np.int64]
    """For each position: the carriage, and then each probe. A probe counts down as it goes in."""
    s: NDArray[np.complex128]
    """For each position: S11, S21, S12 and S22."""


@dataclass(frozen=True)
class TunerFile:
    model: str
    sweeps: tuple[Sweep, ...]
    """In order of frequency."""

    @property
    def withdrawn(self) -> int:
        return max(int(sweep.counts[:, 1:].max()) for sweep in self.sweeps)

    def probe_of(self, sweep: Sweep) -> int:
        """1 or 2: the one that was moved most often."""
        return 1 + int(np.argmax((sweep.counts[:, 1:] != self.withdrawn).sum(axis=0)))

    def by_depth(self, sweep: Sweep) -> dict[int, NDArray[np.intp]]:
        """The positions with no other probe in, by that probe's counts from withdrawn."""
        depths = self.withdrawn - sweep.counts[:, 1:]
        own = depths[:, self.probe_of(sweep) - 1]
        alone = depths.sum(axis=1) == own
        return {int(n): np.flatnonzero(alone & (own == n)) for n in np.unique(own[alone])}


def read_tuner_text(path: Path | str) -> str:
    return read_text(path, max_bytes=MAX_BYTES)


def parse_tuner(text: str, origin: str) -> TunerFile:
    """The kind is told by the first line, whatever the file is called."""
    lines = _Lines(text, origin)
    first = lines.take("the title").casefold()
    if not re.match(r"(maury swept )?tuner file\b", first):
        raise lines.error(
            "this is no Maury tuner file. A .tun begins with 'Tuner file', and a .tunx with "
            "'Maury Swept Tuner file'"
        )
    header, axes = _header(lines)
    swept = first.startswith("maury")
    found = _by_position(lines, axes) if swept else _by_frequency(lines, axes, header)
    if lines.left:
        lines.take("")
        raise lines.error("the file goes on after all that its header announces")
    model = re.search(r"\bMT\d\w+", header)
    return TunerFile(model[0] if model else "", found.sweeps(polar=swept))


class _Lines:
    """Those that are not blank, with their spacing evened out."""

    def __init__(self, text: str, origin: str) -> None:
        numbered = enumerate((" ".join(line.split()) for line in text.split("\n")), 1)
        self.left = [(number, line) for number, line in numbered if line][::-1]
        self._origin, self._number = origin, 1

    def error(self, what: str) -> BadInput:
        return BadInput(f"{self._origin}, line {self._number}: {what}.")

    def take(self, what: str) -> str:
        if not self.left:
            raise self.error(f"the file is cut short: {what} should follow")
        self._number, line = self.left.pop()
        return line

    def next_is(self, pattern: str) -> bool:
        return bool(self.left and re.match(pattern, self.left[-1][1], re.IGNORECASE))

    def match(self, pattern: str, what: str) -> re.Match[str]:
        line = self.take(what)
        if found := re.match(pattern, line, re.IGNORECASE | re.ASCII):
            return found
        raise self._misfit(line, what)

    def numbers(self, count: int, what: str) -> list[float]:
        line = self.take(what)
        # Columns of a fixed width run together where a number fills its own.
        words = re.sub(r"(?<=\d)-", " -", line).replace(",", ".").split()
        try:
            values = [float(word) for word in words]
        except ValueError:
            values = []
        if len(values) != count or not abs(sum(values)) < 1e15:
            raise self._misfit(line, what)
        return values

    def counts(self, label: str, axes: int, what: str) -> list[int]:
        found = self.match(rf"{label}((?: \d{{1,7}}){{{axes}}})$", what)
        return [int(word) for word in found[1].split()]

    def _misfit(self, line: str, what: str) -> BadInput:
        cause = "" if self.left else "the file is cut short: "
        return self.error(f"{cause}{what} should be here, not {line[:60]!r}")


class _Found:
    def __init__(self, lines: _Lines) -> None:
        self._lines = lines
        self._rows: dict[float, list[list[float]]] = defaultdict(list)

    def add(self, ghz: float, counts: list[int], values: list[float], sizes: list[float]) -> None:
        if not 0 < ghz < 1e3:
            raise self._lines.error(f"{ghz:g} is no frequency in GHz")
        if max(map(abs, sizes)) > _LARGEST_S:
            raise self._lines.error("these are not the linear S-parameters of a passive tuner")
        self._rows[ghz].append([*counts, *values])

    def sweeps(self, polar: bool) -> tuple[Sweep, ...]:
        if not self._rows:
            raise self._lines.error("the file holds no position")
        made = []
        for ghz, rows in sorted(self._rows.items()):
            table = np.array(rows)
            first, second = table[:, -8::2], table[:, -7::2]
            s = first * np.exp(1j * np.radians(second)) if polar else first + 1j * second
            made.append(Sweep(round(ghz * 1e9), table[:, :-8].astype(np.int64), s))
        return tuple(made)


def _header(lines: _Lines) -> tuple[str, int]:
    """Its text, and the number of axes."""
    header, shape = [], r"(\d+) carriages?, num_axis ?= ?(\d+)"
    while not (lines.next_is(shape) or lines.next_is(r"(Freq|Band|Position) \d")):
        header.append(lines.take("'1 carriage, num_axis = …'"))
    carriages, axes = lines.match(shape, "'1 carriage, num_axis = …'").groups()
    if carriages != "1" or axes not in ("2", "3"):
        raise lines.error("only a tuner with one carriage, and one or two probes, can be used")
    return "\n".join(header), int(axes)


def _by_frequency(lines: _Lines, axes: int, header: str) -> _Found:
    found = _Found(lines)
    stated = re.search(r"numfreq: ?\S+ \S+ (\d{1,6})\b", header, re.IGNORECASE | re.ASCII)
    if stated is None:
        raise lines.error("the header has no line 'fstart,fstop,numfreq: …'")
    for block in range(1, int(stated[1]) + 1):
        heading = lines.match(
            rf"Freq ({_NUMBER}) GHz, (\d{{1,7}}) positions", f"frequency {block} of {stated[1]}"
        )
        ghz, positions = float(heading[1].replace(",", ".")), int(heading[2])
        if lines.next_is("Range"):
            lines.take("")
        for number in range(1, positions + 1):
            what = f"position {number} of {positions} at {ghz:g} GHz"
            counts = lines.counts("Position", axes, what)
            values = lines.numbers(8, f"the 8 numbers of {what}")
            found.add(ghz, counts, values, values)
    return found


def _by_position(lines: _Lines, axes: int) -> _Found:
    found, sizes = _Found(lines), {}
    bands = int(lines.match(r"Carriage 1, (\d{1,2}) band", "'Carriage 1, … band'")[1])
    shape = r"Band (\d+), .* (\d{1,7}) freqs, (\d{1,7}) positions"
    for band in range(1, bands + 1):
        # The bands may be announced together, or each before its positions.
        while band not in sizes or lines.next_is(shape):
            heading = lines.match(shape, f"the frequencies and positions of band {band}")
            sizes[int(heading[1])] = int(heading[2]), int(heading[3])
        frequencies, positions = sizes[band]
        for number in range(1, positions + 1):
            what = f"position {number} of {positions}"
            counts = lines.counts(rf"Band {band}, Posn \d+ ?:", axes, what)
            for _ in range(frequencies):
                ghz, *values = lines.numbers(9, f"a frequency and 8 numbers for {what}")
                found.add(ghz, counts, values, values[::2])
    return found
