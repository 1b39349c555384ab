"""The waveguide circuit between the source and the test port: figure 6, figure 4 or reduced."""

import cmath
import functools
import math
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from autotune.bench.schema import Topology, TunerName
from autotune.sim.physics import parts
from autotune.sim.physics.measured import MeasuredTuner
from autotune.sim.physics.network import Matrix, Network, Port, terminate
from autotune.sim.physics.profiles import Profile
from autotune.sim.physics.sold import NOTHING, Sold
from autotune.sim.physics.strays import Leaks

DETECTORS = ("detector_3", "detector_4", "null_detector_3", "null_detector_x")

_MATCH_DB = {
    "source": 20,
    "detector_3": 24,
    "detector_4": 24,
    "null_detector_3": 10,
    "null_detector_x": 10,
}
_TERMINATION_DB = 40


class State(NamedTuple):
    frequency_hz: float
    warming_k: float
    aligning: bool
    tuners: tuple[tuple[float, ...], ...]
    """The carriage of each, and its one or two probes."""
    auxiliary: tuple[bool, float, float]
    null_switch: bool
    arm_change: tuple[float, float] = (0.0, 0.0)
    leak_factor: complex = 1.0
    harmonic: int = 1
    """Which multiple of the carrier `frequency_hz` is."""


@dataclass(frozen=True)
class Waves:
    """For a unit wave from the source and a matched test port, and for one sent into that port."""

    incident: complex
    match: complex
    direct: tuple[complex, ...]
    returned: tuple[complex, ...]

    def toward(self, load: complex) -> complex:
        return self.incident / (1 - self.match * load)

    def at_detector(self, name: str, load: complex) -> complex:
        which = DETECTORS.index(name)
        return self.direct[which] + self.returned[which] * load * self.toward(load)


def _tuner(
    rng: np.random.Generator, p: Profile, as_sold: np.random.Generator | None
) -> parts.Tuner | MeasuredTuner:
    if p.measured:
        return MeasuredTuner(p.measured, p.carriage.step, p.probe.step)
    return parts.Tuner(rng, p, as_sold)


class Reflectometer:
    def __init__(
        self,
        rng: np.random.Generator,
        profile: Profile,
        topology: Topology,
        tuners: int = 5,
        sold: Sold = NOTHING,
    ) -> None:
        self._topology, self._line = topology, profile.line
        names: tuple[TunerName, ...] = ("T_v", "T_u", "T_z", "T_x", "T_y")
        self.tuners = {
            name: _tuner(rng, profile.of(name), sold.rng("tuners", name)) for name in names
        }
        couplings_db = dict(zip("PQRSN", profile.couplings_db, strict=True))
        loss_db = profile.coupler_loss_db
        self._couplers = {
            name: parts.Coupler(rng, db, loss_db, directivity_db=profile.directivity_db)
            for name, db in couplings_db.items()
        }
        if topology == "reduced":
            del self.tuners["T_u"], self._couplers["Q"]
        if profile.detection != "power":
            del self._couplers["N"]
        if tuners == 2:
            self.tuners = {name: self.tuners[name] for name in names[3:]}
        self._couplers_at_2f = {
            name: parts.Coupler(drawn, couplings_db[name], loss_db, out_of_band=True)
            for name in self._couplers
            if (drawn := sold.rng("source", name))
        }
        switch = sold.rng("auxiliary-switch", "isolation")
        self._arm = parts.AuxiliaryArm(rng, switch.uniform(60, 80) if switch else 100.0)
        self.leaks, self._leaky = Leaks(sold), "arm-3-leakage" in sold
        self._into_arm_3 = ("N" if "N" in self._couplers else "detector_3", 0)
        self._phases: dict[object, parts.Phasor] = defaultdict(lambda: parts.Phasor(rng))
        self._lengths_mm: dict[object, float] = defaultdict(lambda: rng.uniform(30, 200))
        self._fixed = functools.lru_cache(maxsize=4)(self._reduce)
        self.waves = functools.lru_cache(maxsize=6)(self._solve)
        self._chains = {aligning: self._lines(aligning) for aligning in (False, True)}
        self._connectors = {
            one: parts.connector(sold.stream("connectors", str(one)), profile)
            for chain in self._chains.values()
            for one, _ in chain
            if profile.connector_vswr[1] > 1
        }
        # Draw every length and phase now, so that none depends on the order of later calls.
        for aligning in (False, True):
            self.network(self._line.band_hz[0], 0.0, aligning)
        for closed in (False, True):
            self._null_load(self._line.band_hz[0], closed)

    def network(
        self, frequency_hz: float, warming_k: float, aligning: bool, harmonic: int = 1
    ) -> Network:
        """Everything that does not move, with a loose line at each port of what does."""
        net = Network()
        gamma = self._line.propagation(frequency_hz, warming_k)
        for name, coupler in (self._couplers if harmonic == 1 else self._couplers_at_2f).items():
            net.add(name, coupler.at(frequency_hz))
        # A port of something that moves, or the test port, is a through whose far end is open.
        for name in (*self._moving(), "test_port"):
            net.add(name, [[0, 1], [1, 0]])
        for name in ("source", "detector_3", "detector_4", "null_detector_x"):
            match = self._reflection(name, _MATCH_DB[name] / harmonic, frequency_hz)
            through = math.sqrt(1 - abs(match) ** 2)
            net.add(name, np.array([[match, through], [through, 0]]))
        for one, other in self._chains[aligning]:
            line = cmath.exp(-gamma * self._lengths_mm[one, other])
            step = self._connectors[one](frequency_hz) if self._connectors else 0j
            if self._leaky and other == self._into_arm_3:
                # A joint in arm 3, through whose third port a wave gets in.
                net.add("leak", [[0, 1, 0], [1, 0, 1], [0, 0, 0]])
                net.join(("leak", 1), other)
                net.join(one, ("leak", 0), line, step)
            else:
                net.join(one, other, line, step)
        used = {port for one, other, _ in net.joints for port in (one, other)}
        for name in self._couplers:
            for spare in [(name, n) for n in range(4) if (name, n) not in used]:
                net.add(
                    f"load {spare}",
                    self._reflection(spare, _TERMINATION_DB / harmonic, frequency_hz),
                )
                net.join(spare, (f"load {spare}", 0))
        return net

    def outer_ports(self) -> list[Port]:
        fixed = ("source", "test_port", "detector_3", "detector_4", "null_detector_x")
        ports = [(name, 1) for name in (*fixed, *self._moving())]
        return [*ports[:6], *[("leak", 2)] * self._leaky, *ports[6:]]

    def _moving(self) -> list[str]:
        ends = [f"{name}.{end}" for name in (*self.tuners, "arm") for end in (0, 1)]
        return ["null_switch", *ends]

    def _lines(self, aligning: bool) -> list[tuple[Port, Port]]:
        """Each chain lists ports in the order in which a wave leaves and enters them."""

        def through(*names: str) -> list[Port]:
            ends = {name: [(f"{name}.0", 0), (f"{name}.1", 0)] for name in (*self.tuners, "arm")}
            ends |= {name: [(name, 0), (name, 1)] for name in self._couplers}
            return [port for name in names for port in ends.get(name, [])]

        has_q = "Q" in self._couplers
        feed = [("source", 0), *through("T_z", "R", *(("T_u", "Q") if has_q else ()))]
        from_x = [*through("S", "T_v", "N"), ("detector_3", 0)]
        test_port = ("test_port", 0)
        chains = [
            [("R", 2), *through("arm"), ("S", 3)],
            [("N", 2), ("null_switch", 0)] if "N" in self._couplers else [],
            [("Q", 2), ("detector_4", 0)] if has_q else [],
        ]
        if aligning:
            chains += [[*feed, test_port], [("null_detector_x", 0), *from_x]]
        elif self._topology == "figure4":
            chains += [[*feed, *through("T_y", "P", "T_x"), test_port], [("P", 3), *from_x]]
        else:
            chains += [
                [*feed, ("P", 3)],
                [("P", 1), *through("T_x"), test_port],
                [("P", 0), *through("T_y"), *from_x],
            ]
        return [line for chain in chains for line in list(pairwise(chain))[::2]]

    def _reflection(self, key: object, loss_db: float, frequency_hz: float) -> complex:
        return parts.amplitude(loss_db) * self._phases[key](frequency_hz)

    def _null_load(self, frequency_hz: float, closed: bool) -> complex:
        if closed:
            return self._reflection("null_detector_3", _MATCH_DB["null_detector_3"], frequency_hz)
        return self._reflection("null_switch", _TERMINATION_DB, frequency_hz)

    def _reduce(
        self, frequency_hz: float, warming_k: float, aligning: bool, harmonic: int
    ) -> Matrix:
        net = self.network(frequency_hz, warming_k, aligning, harmonic)
        return net.scattering(self.outer_ports())

    def _solve(self, state: State) -> Waves:
        frequency_hz, harmonic = state.frequency_hz, state.harmonic
        gamma = self._line.propagation(frequency_hz, state.warming_k)
        blocks = [
            tuner.at(gamma, mm[0], mm[1], frequency_hz, harmonic, *mm[2:])
            for tuner, mm in zip(self.tuners.values(), state.tuners, strict=True)
        ]
        blocks.append(self._arm(frequency_hz, *state.auxiliary, state.arm_change, harmonic))
        moving = np.zeros((2 * len(blocks),) * 2, complex)
        for n, block in enumerate(blocks):
            moving[2 * n : 2 * n + 2, 2 * n : 2 * n + 2] = block
        s = terminate(self._fixed(frequency_hz, state.warming_k, state.aligning, harmonic), moving)
        if self._leaky:
            (x_mm, *_), (y_mm, *_) = state.tuners[-2:]
            leak = self.leaks.into_arm_3(frequency_hz, gamma.imag, x_mm, y_mm)
            s[:, 0] += state.leak_factor * leak * s[:, 6]
        # The null switch is the last port left. What reaches it is wanted too.
        load = self._null_load(frequency_hz, state.null_switch)
        at_switch = s[5, :2] / (1 - s[5, 5] * load)
        out = s[:5, :2] + np.outer(s[:5, 5], load * at_switch)
        passed = math.sqrt(1 - abs(load) ** 2) if state.null_switch else parts.amplitude(100)
        direct, returned = (
            (
                complex(out[2, n]),
                complex(out[3, n]),
                complex(passed * at_switch[n]) + past_the_switch,
                complex(out[4, n]),
            )
            for n, past_the_switch in enumerate((self.leaks.into_analyser(frequency_hz), 0j))
        )
        return Waves(complex(out[1, 0]), complex(out[1, 1]), direct, returned)
