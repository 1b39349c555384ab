"""Random passive mounts, worked out from their S-parameters and not from the paper's results."""

import cmath
import math
from dataclasses import dataclass

from hypothesis import settings
from hypothesis import strategies as st

quick = settings(derandomize=True, max_examples=40, deadline=None, database=None)
turns = st.floats(0, math.tau).map(lambda angle: cmath.exp(1j * angle))

SYMMETRIC = (200**2 / 260, 200.0, 260.0)
PAPER = (140.0, 200.0, 260.0)
ONE_SIDED = (230.0, 200.0, 260.0)


@dataclass(frozen=True)
class Mount:
    s11: complex
    s12_squared: complex
    s22: complex

    @property
    def efficiency(self):
        return abs(self.s12_squared) / (1 - abs(self.s11) ** 2)  # eq (13)

    def reflection(self, r, r2):
        g = (r - r2) / (r + r2)
        return self.s11 + self.s12_squared * g / (1 - self.s22 * g)  # eq (10)

    def w(self, reflection, delta=0, epsilon=0):
        """Eq (5), with T_x out by `delta` and T_y by `epsilon`."""
        zero = self.s11 + delta
        return (reflection - zero) / (1 - reflection * (zero.conjugate() + epsilon))

    def amplitudes(self, resistances, short=-1, **detuning):
        r1, r2, r3 = resistances
        scale = abs(self.w(short, **detuning))
        w1, w3 = (self.w(self.reflection(r, r2), **detuning) / scale for r in (r1, r3))
        return abs(w1), abs(w3), abs(w3 - w1)


@st.composite
def mounts(draw, lowest_efficiency=0.5, highest_reflection=0.7):
    eta = draw(st.floats(lowest_efficiency, 1))
    s11 = draw(st.floats(0, highest_reflection)) * draw(turns)
    delivered = 1 - abs(s11) ** 2
    s12_squared = eta * delivered * draw(turns)
    f = (1 - eta) * draw(st.floats(0, 1)) * draw(turns)  # eq (16): all that passivity allows
    return Mount(s11, s12_squared, f - s11.conjugate() * s12_squared / delivered)
