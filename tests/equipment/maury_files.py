"""Maury files of a made-up tuner: a shunt capacitance on a lossy air line."""

import cmath
import math

STEP_MM, WITHDRAWN, LOSS_DB = 0.009017, 5000, 1.0
DEPTHS = (0, 1500, 2500, 3200, 3900, 4500, 5000)


def susceptance(ghz, depth):
    return 0.005 * ghz * math.expm1(depth / 1050)


def s_parameters(ghz, carriage, depth):
    """S11, S21, S12 and S22. The carriage counts toward port 1, which has most of the loss."""
    y = 1j * susceptance(ghz, depth)
    turn = cmath.exp(1j * math.tau * ghz / 299.792458 * STEP_MM * carriage)
    one, other = 10 ** (-0.7 * LOSS_DB / 20) * turn, 10 ** (-0.3 * LOSS_DB / 20) / turn
    through = 2 / (2 + y) * one * other
    return -y / (2 + y) * one**2, through, through, -y / (2 + y) * other**2


def _positions(ghz):
    places = range(100, round(17_000 / ghz), round(1500 / ghz))
    return [(100, 0), *((carriage, depth) for depth in DEPTHS[1:] for carriage in places)]


def _counts(carriage, depth, probe):
    probes = [WITHDRAWN - depth * (n == probe) for n in (1, 2)]
    return " ".join(f"{count:5d}" for count in (carriage, *probes))


def tun(frequencies_ghz=(4.0, 5.0, 6.0, 8.0), crossover_ghz=5.5):
    first, last, count = frequencies_ghz[0], frequencies_ghz[-1], len(frequencies_ghz)
    lines = ["Tuner file Adaptive Modeling", "a name", "MT982AU06", "Date/time Thu Jan 01"]
    lines += ["Embedding: none", f"fstart,fstop,numfreq:  {first} {last} {count}  (GHz)"]
    lines += ["1 carriage, num_axis = 3"]
    for ghz in frequencies_ghz:
        positions = _positions(ghz)
        lines += ["", f"Freq {ghz:9.5f} GHz, {len(positions)} positions, default Gamma = 0 0"]
        lines += ["Range L P1 P2, Cal Time = 1.0 Sec"]
        for position in positions:
            lines.append(f"Position {_counts(*position, 1 + (ghz >= crossover_ghz))}")
            lines.append(
                " ".join(f"{s.real:8.5f} {s.imag:8.5f}" for s in s_parameters(ghz, *position))
            )
    return "\n".join(lines)


def tunx(frequencies_ghz=(8.0, 10.0, 12.0)):
    first, last, positions = frequencies_ghz[0], frequencies_ghz[-1], _positions(frequencies_ghz[0])
    lines = ["Maury Swept Tuner file Adaptive v1.0", "Characterization", "Model=MT982AU06 SN=1"]
    lines += ["Date/time 1/1/2025", "Embedding: none", "1 carriage, num_axis = 3", ""]
    lines += ["Carriage 1, 1 band, Cal Time = 1.0 sec"]
    lines += [
        f"Band 1, {first} to {last} GHz, {len(frequencies_ghz)} freqs, {len(positions)} positions",
        "",
    ]
    for number, position in enumerate(positions, 1):
        lines.append(f"Band 1, Posn {number}: {_counts(*position, 2)}")
        for ghz in frequencies_ghz:
            polar = map(cmath.polar, s_parameters(ghz, *position))
            cells = (f"{size:.6f} {math.degrees(phase) - 7200:.4f}" for size, phase in polar)
            lines.append(f"{ghz:.9f}  {'  '.join(cells)}")
    return "\n".join(lines)
