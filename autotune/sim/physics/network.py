"""A scattering-parameter network, solved for its waves."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Matrix = NDArray[np.complex128]
Port = tuple[str, int]


class Network:
    """Parts joined port to port, directly or through a matched line."""

    def __init__(self) -> None:
        self.parts: dict[str, Matrix] = {}
        self.joints: list[tuple[Port, Port, complex]] = []
        self._steps: dict[Port, complex] = {}

    def add(self, name: str, s: ArrayLike) -> None:
        self.parts[name] = np.atleast_2d(np.asarray(s, dtype=complex))

    def join(self, one: Port, other: Port, transmission: complex = 1.0, step: complex = 0) -> None:
        """`step` is the reflection of a lossless discontinuity at `one`."""
        if step:
            self._steps |= {one: step, other: -step.conjugate() * transmission**2}
            transmission *= (1 - abs(step) ** 2) ** 0.5
        self.joints.append((one, other, transmission))

    def scattering(self, outer: Sequence[Port]) -> Matrix:
        """The whole network's matrix, seen from the ports that are not joined."""
        index: dict[Port, int] = {}
        size = sum(len(part) for part in self.parts.values())
        s = np.zeros((size, size), complex)
        for name, part in self.parts.items():
            first = len(index)
            index.update({(name, port): first + port for port in range(len(part))})
            s[first : len(index), first : len(index)] = part
        joined = np.zeros((size, size), complex)
        for one, other, transmission in self.joints:
            joined[index[one], index[other]] = joined[index[other], index[one]] = transmission
        for port, step in self._steps.items():
            joined[index[port], index[port]] = step
        rows = [index[port] for port in outer]
        # Outgoing waves b = S·a, where a = joined·b + what is fed in from outside.
        return np.linalg.solve(np.eye(size) - s @ joined, s[:, rows])[rows]


def terminate(s: Matrix, loads: Matrix) -> Matrix:
    """What is left of `s` when its last ports are joined to the network `loads`."""
    kept = len(s) - len(loads)
    inner = np.linalg.solve(np.eye(len(loads)) - s[kept:, kept:] @ loads, s[kept:, :kept])
    return s[:kept, :kept] + s[:kept, kept:] @ loads @ inner
