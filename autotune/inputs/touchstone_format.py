"""Touchstone 1 and 2, for one or two ports, as S-parameters.

scikit-rf's reader is not used. It scales version 1's Y, H and G parameters the wrong way, takes
the option line's fields by position, and leaves half of a `21_12` triangle unset.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import HERTZ, show_frequency
from autotune.inputs.text import read_text

MAX_BYTES = 50_000_000
MOST_LINES = 250_000
"""Over twice the longest sweep that analysers offer, 100,003 points."""

_UNITS = {name.lower(): float(scale) for name, scale in HERTZ.items()}
# For each port: +1 where the matrix takes its current and gives its voltage, −1 for the reverse.
_SIGNS = {"z": (1, 1), "y": (-1, -1), "h": (1, -1), "g": (-1, 1)}
_NOISE_ROW = 5
_LONGEST_LINE = 2000


class Network(NamedTuple):
    hz: NDArray[np.float64]
    """Rising."""
    s: NDArray[np.complex128]
    """A matrix for each frequency."""
    reference_ohm: tuple[float, ...]


@dataclass
class _File:
    ports: int | None
    unit: str = "ghz"
    parameter: str = "s"
    form: str = "ma"
    reference_ohm: list[float] = field(default_factory=lambda: [50.0])
    has_options: bool = False
    keywords: dict[str, str] = field(default_factory=dict)
    numbers: list[float] = field(default_factory=list)

    @property
    def is_version_1(self) -> bool:
        return not self.keywords.get("version", "1").startswith("2")

    @property
    def is_triangle(self) -> bool:
        return self.keywords.get("matrix format") in ("lower", "upper")

    @property
    def width(self) -> int:
        """How many numbers one frequency has, itself included."""
        return 3 if self.ports == 1 else 7 if self.is_triangle else 9


def read_network(path: Path, ports: int) -> Network:
    """Refuses a file that has another number of ports."""
    text = read_text(path, max_bytes=MAX_BYTES)
    if text.count("\n") > MOST_LINES:
        raise BadInput(f"{path} has more lines than the limit of {MOST_LINES:,}.")
    ending = re.fullmatch(r"\.[sghyz]([0-9]{1,4})p", path.suffix.lower())
    file = _File(int(ending[1]) if ending else None)
    try:
        _read_data(file, _data_lines(file, text), ports)
        hz, s = _s_parameters(file)
    except BadInput as error:
        raise BadInput(f"{path} {error}") from None
    except ValueError as error:
        raise BadInput(f"{path} is not a readable Touchstone file: {error!s:.200}.") from None
    if not (np.isfinite(hz).all() and np.isfinite(s).all()):
        raise BadInput(f"{path} holds a value that is not a finite number.")
    if (disorder := np.flatnonzero(np.diff(hz) <= 0)).size:
        raise BadInput(f"{path}: the frequencies stop rising at {show_frequency(hz[disorder[0]])}.")
    return Network(hz, s, tuple(file.reference_ohm))


def _data_lines(file: _File, text: str) -> Iterator[tuple[int, list[float]]]:
    """The network's numbers, line by line. Options and keywords go into `file` on the way."""
    section = ""
    for number, whole in enumerate(text.split("\n"), 1):
        line = whole.partition("!")[0].strip().lower()
        if not line or (section == "begin information" and not line.startswith("[end")):
            continue
        if len(line) > _LONGEST_LINE:
            raise ValueError(f"line {number} is longer than {_LONGEST_LINE:,} characters")
        if line[0] == "#":
            if not file.has_options:  # Later ones are to be ignored.
                _read_options(file, line[1:].replace(",", ".").split(), number)
        elif line[0] == "[":
            keyword, _, value = line[1:].partition("]")
            section = " ".join(keyword.replace("_", " ").split())
            if section in ("noise data", "end"):
                return
            _read_keyword(file, section, value.strip(), number)
        elif section == "reference" and len(file.reference_ohm) < (file.ports or 0):
            file.reference_ohm += _numbers(line, number)
        else:
            yield number, _numbers(line, number)


def _numbers(line: str, number: int) -> list[float]:
    # Spaces part the numbers, so a comma within one can only be a decimal comma.
    try:
        return list(map(float, line.replace(",", ".").split()))
    except ValueError:
        raise ValueError(
            f"line {number} should be numbers with spaces between, not {line[:40]!r}"
        ) from None


def _read_options(file: _File, words: list[str], number: int) -> None:
    """Each field may be left out, and they come in any order."""
    file.has_options, ohms = True, []
    for word in words:
        if word in _UNITS:
            file.unit = word
        elif word in ("s", *_SIGNS):
            file.parameter = word
        elif word in ("ma", "db", "ri"):
            file.form = word
        elif re.fullmatch(r"r?\+?[0-9.]+(e[+-]?[0-9]+)?", word):
            ohms += _numbers(word.removeprefix("r"), number)
        elif word not in ("r", "ohm", "ohms"):
            raise ValueError(f"line {number} has the unknown option {word!r}")
    file.reference_ohm = ohms or file.reference_ohm


def _read_keyword(file: _File, keyword: str, value: str, number: int) -> None:
    allowed = {
        "number of ports": "[0-9]+",
        "number of frequencies": "[0-9]+",
        "matrix format": "full|lower|upper",
        "two-port data order": "12_21|21_12",
    }
    if not re.fullmatch(allowed.get(keyword, ".*"), value):
        raise ValueError(f"line {number} cannot give [{keyword}] the value {value!r}")
    if keyword == "mixed-mode order":
        raise BadInput("holds mixed-mode parameters. Save it with single-ended ones.")
    file.keywords[keyword] = value
    if keyword == "number of ports":
        file.ports = int(value)
    elif keyword == "reference":
        file.reference_ohm = _numbers(value, number)


def _read_data(file: _File, lines: Iterator[tuple[int, list[float]]], ports: int) -> None:
    numbers, width, in_noise, number = file.numbers, 0, False, 0
    for number, row in lines:
        if not width:
            file.ports = file.ports or (1 if len(row) == 3 else 2)
            if file.ports != ports:
                raise BadInput(f"describes {file.ports} port(s). An .s{ports}p file is needed.")
            width = file.width
        begun = len(numbers) % width
        # In version 1, noise data is known only by its fall in frequency and its shorter rows.
        if len(row) == _NOISE_ROW and not begun and ports == 2 and file.is_version_1:
            in_noise = in_noise or (bool(numbers) and row[0] <= numbers[-width])
            if in_noise:
                continue
        if in_noise or begun + len(row) > width or (begun and len(row) % 2):
            raise ValueError(
                f"at line {number}, a row has too many or too few numbers for {ports} port(s)"
            )
        numbers += row
    if not numbers:
        raise BadInput("holds no Touchstone data.")
    if len(numbers) % width:
        raise ValueError(f"line {number} has too few numbers for {ports} port(s)")
    stated = int(file.keywords.get("number of frequencies", len(numbers) // width))
    if stated != len(numbers) // width:
        raise ValueError(f"it announces {stated} frequencies, and holds {len(numbers) // width}")
    if not file.has_options:
        raise ValueError("it has no option line, such as # GHz S MA R 50")


@np.errstate(all="ignore")  # What overflows is refused afterwards, as not finite.
def _s_parameters(file: _File) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    table = np.reshape(file.numbers, (-1, file.width))
    first, second = table[:, 1::2], table[:, 2::2]
    if file.form == "ri":
        values = first + 1j * second
    else:
        magnitude = 10 ** (first / 20) if file.form == "db" else first
        values = magnitude * np.exp(1j * np.radians(second))
    if file.ports == 1:
        order = [[0]]
    elif file.is_triangle:
        order = [[0, 1], [1, 2]]
    elif file.keywords.get("two-port data order") == "12_21":
        order = [[0, 1], [2, 3]]
    else:
        order = [[0, 2], [1, 3]]
    matrices = values[:, order]
    # 8.2 GHz times 1e9 falls just short of 8.2e9, and so of the band's edge.
    hz = (table[:, 0] * _UNITS[file.unit]).round(3)
    return hz, matrices if file.parameter == "s" else _converted(file, matrices)


def _converted(file: _File, matrices: NDArray[np.complex128]) -> NDArray[np.complex128]:
    ports = matrices.shape[1]
    signs, one = np.array(_SIGNS[file.parameter][:ports]), np.eye(ports)
    if not file.is_version_1:  # Version 1 is normalised already.
        if len(file.reference_ohm) not in (1, ports) or min(file.reference_ohm) <= 0:
            raise ValueError("it needs a reference resistance above zero for each port")
        scale = np.array(file.reference_ohm) ** (-signs / 2)
        matrices = matrices * np.outer(scale, scale)
    s: NDArray[np.complex128] = signs[:, None] * np.linalg.solve(matrices + one, matrices - one)
    return s
