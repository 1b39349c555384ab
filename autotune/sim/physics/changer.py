"""What is connected to the test port, and how well."""

import cmath
import itertools
import math
from collections.abc import Callable

import numpy as np

from autotune.sim.physics import parts
from autotune.sim.physics.profiles import Profile
from autotune.sim.physics.sold import Sold, Wander

ALIGNMENT = "alignment"
PORT_SPACING = 4.0
_OPEN_FLANGE, _OPEN_SWITCH = 0.3, 0.97
"""With no port made, a switch is nearly as good a reflector as a short."""


class Changer:
    """Ports lie along the changer's axis, the first at `PORT_SPACING`, so home is no port."""

    def __init__(
        self,
        rng: np.random.Generator,
        profile: Profile,
        names: list[str],
        sold: Sold,
        motorised: bool,
    ) -> None:
        self._rng = rng
        self._line = profile.line
        self._sliding = parts.Phasor(
            rng, _within(profile.sliding_reflection, profile.sliding_limit, rng.uniform(-1, 1))
        )
        limit_mm = profile.sliding_offset_limit_mm
        self._offset_mm = profile.sliding_offset_mm - limit_mm + limit_mm * rng.uniform(0, 2)
        flat, quarter = (
            _within(own.reference_reflection, own.reference_limit, rng.uniform(-1, 1))
            for own in map(profile.of, ("reference_short", "quarter_wave_short"))
        )
        self._flat = parts.Phasor(rng, flat)
        self._quarter_wave = -quarter / flat
        self._load = parts.Phasor(rng, profile.load_limit * rng.uniform())
        spacing = 1.0 if profile.switched else PORT_SPACING
        self.ports = {name: spacing * (n + 1) for n, name in enumerate([ALIGNMENT, *names])}
        self.stated_loss_db: dict[str, float] = {}
        self._loss_db: dict[str, float] = {}
        for name in self.ports:
            self.stated_loss_db[name] = round(profile.port_loss_db * rng.uniform(0.8, 1.2), 4)
            if name in profile.ports:
                position, self.stated_loss_db[name] = profile.ports[name]
                self.ports[name] = self.ports[name] if position is None else position
            error_db = profile.port_limit_db * rng.uniform(-1, 1)
            self._loss_db[name] = self.stated_loss_db[name] + error_db
        positions = sorted({self.ports[name] for name in profile.ports or self.ports})
        self._tolerance = min(b - a for a, b in itertools.pairwise(positions)) / 8
        self.connected: str | None = None
        self._round_trip = 1.0
        self._step = 0j

        self.connection_rms_db = profile.connection_rms_db
        self._connection_reflection = profile.connection_reflection
        if drawn := sold.rng("connections"):
            self.connection_rms_db = round(drawn.uniform(0.002, 0.005), 4)
            self._connection_reflection = parts.amplitude(drawn.uniform(50, 60))
        self._port_steps: dict[str | None, parts.Phasor] = {
            name: parts.Phasor(drawn, parts.amplitude(drawn.uniform(35, 45)))
            for name in self.ports
            if motorised and (drawn := sold.rng("changer-ports", name))
        }
        self._connectors: dict[str | None, parts.Phasor] = {
            name: parts.connector(sold.stream("connectors", name), profile)
            for name in names
            if profile.connector_vswr[1] > 1
        }
        if self._connectors:
            self._connectors[ALIGNMENT] = self._connectors["sliding_short"]
        self._open: Callable[[float], complex] = lambda frequency_hz: _OPEN_FLANGE
        self._crosstalk: dict[str | None, parts.Phasor] = {}
        if switched := profile.switched:
            drawn_for, leak = sold.stream("switches"), parts.amplitude(switched.isolation_db)
            self._open = parts.Phasor(drawn_for, _OPEN_SWITCH)
            self._crosstalk = {name: parts.Phasor(drawn_for, leak) for name in self.ports}
        self._wander: tuple[Wander, Wander] | None = None
        self.sliding_mean = 1.0
        """A wandering contact only loses, so its best is the nominal short and its mean is less."""
        if drawn := sold.rng("short-wander"):
            size, travel = drawn.uniform(0.0005, 0.003), profile.short.travel
            self._wander = Wander(drawn, size, travel), Wander(drawn, math.radians(0.3), travel)
            self.sliding_mean = 1 - size

    def usual_channels(self) -> dict[int, list[int]]:
        """One for each port. The alignment takes the sliding short's, one after Q and one at X."""
        free = itertools.chain(range(101, 111), itertools.count(201))
        closed = {name: [next(free)] for name in self.ports if name != ALIGNMENT}
        closed[ALIGNMENT] = [*closed["sliding_short"], next(free), next(free)]
        return {round(port): closed[name] for name, port in self.ports.items()}

    def is_at(self, name: str) -> bool:
        return self.connected is not None and self.ports[self.connected] == self.ports[name]

    def names_at(self, position: float) -> list[str]:
        """Mounts that are fitted by hand may share a port."""
        return [name for name, at in self.ports.items() if abs(at - position) < self._tolerance]

    def connect(self, name: str | None) -> None:
        self.connected = name
        if name is not None:
            loss_db = self._loss_db[name] + self._rng.normal(0, self.connection_rms_db)
            self._round_trip = parts.amplitude(2 * loss_db)
            spread = self._connection_reflection / math.sqrt(2)
            self._step = complex(*self._rng.normal(0, spread, 2))

    def through(self, reflection: complex, frequency_hz: float) -> complex:
        """A reflection as the test port sees it, behind the port and its joint."""
        if connector := self._connectors.get(self.connected):
            reflection = _behind(connector(frequency_hz), reflection)
        seen = self._round_trip * _behind(self._step, reflection)
        if crosstalk := self._crosstalk.get(self.connected):
            seen += crosstalk(frequency_hz)
        port = self._port_steps.get(self.connected)
        return _behind(port(frequency_hz), seen) if port else seen

    def passed(self, reflection: complex, frequency_hz: float) -> float:
        """The power that reaches such a load, for unit power toward the port."""
        passed = self._round_trip
        if connector := self._connectors.get(self.connected):
            step = connector(frequency_hz)
            passed *= (1 - abs(step) ** 2) / abs(1 + step.conjugate() * reflection) ** 2
            reflection = _behind(step, reflection)
        passed /= abs(1 + self._step.conjugate() * reflection) ** 2
        if port := self._port_steps.get(self.connected):
            step, seen = port(frequency_hz), self._round_trip * _behind(self._step, reflection)
            passed *= (1 - abs(step) ** 2) / abs(1 + step.conjugate() * seen) ** 2
        return passed

    def standard(self, frequency_hz: float, warming_k: float, short_mm: float) -> complex:
        """The reflection of whatever is connected, other than a mount."""
        if self.connected in (ALIGNMENT, "sliding_short"):
            gamma = self._line.propagation(frequency_hz, warming_k)
            slid = cmath.exp(-2 * gamma * (self._offset_mm + short_mm))
            if self._wander:
                magnitude, phase = (wander(short_mm) for wander in self._wander)
                slid *= cmath.rect(self.sliding_mean + magnitude, phase)
            return self._sliding(frequency_hz) * slid
        if self.connected == "reference_short":
            return self._flat(frequency_hz)
        if self.connected == "quarter_wave_short":
            return self._flat(frequency_hz) * self._quarter_wave
        if self.connected == "matched_load":
            return self._load(frequency_hz)
        return self._open(frequency_hz)


def _within(reflection: float, limit: float, draw: float) -> float:
    """From −1 to 1 across the limits, as far as a passive part can go."""
    if reflection + limit <= 1:
        return reflection + limit * draw
    return 1 - (1 - reflection + limit) * (1 - draw) / 2


def _behind(step: complex, reflection: complex) -> complex:
    """A reflection, seen through a lossless discontinuity."""
    return (step + reflection) / (1 + step.conjugate() * reflection)
