"""The simulated bench as it is from moment to moment.

Between two commands everything is a function of time. So nothing ticks: each command first calls
`advance`, which visits the instants that readings in progress need, and then changes the state.
"""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

import numpy as np

from autotune.bench.schema import Topology
from autotune.sim.physics import meters, parts
from autotune.sim.physics.bias import RAIL_VOLTS, Dc, Supply
from autotune.sim.physics.changer import ALIGNMENT, Changer
from autotune.sim.physics.motor import Motor
from autotune.sim.physics.mounts import Barretter, Mount, loaded
from autotune.sim.physics.profiles import Profile
from autotune.sim.physics.reflectometer import Reflectometer, State, Waves

T = TypeVar("T")

_HEAT_CHECK_S = 0.25
_SHORT_LEVEL_W = 7.4e-3


@dataclass
class Reading(Generic[T]):
    """A reading in progress. `value` may be asked for from `ends_at` on."""

    ends_at: float
    _finish: Callable[[], T]
    _result: list[T] = field(default_factory=list)

    def value(self) -> T:
        if not self._result:
            self._result.append(self._finish())
        return self._result[0]


class World:
    def __init__(
        self,
        seed: int,
        profile: Profile,
        topology: Topology,
        mounts: dict[str, Mount],
        clock: Callable[[], float],
        *,
        quarter_wave: bool = False,
        has_changer: bool = True,
    ) -> None:
        streams = (np.random.default_rng([seed, 0, n]) for n in itertools.count())
        self.profile, self.topology, self.mounts, self.now = profile, topology, mounts, clock
        self.circuit = Reflectometer(next(streams), profile, topology)
        standards = ["sliding_short", "reference_short", "matched_load"]
        standards += ["quarter_wave_short"] if quarter_wave else []
        self.changer = Changer(next(streams), profile, [*standards, *mounts])

        rng = next(streams)
        self._level_error_db = parts.Smooth(rng, -profile.level_limit_db, profile.level_limit_db)
        self._drift_db_s = float(rng.choice([-1, 1])) * profile.source_drift_db_h / 3600
        self._room_phase, self._room_period_s = rng.uniform(0, 7), rng.uniform(3, 8) * 3600
        self._noise = meters.SourceNoise(rng, profile)
        self._ohmmeter = meters.Ohmmeter(next(streams), profile)
        share = 0.1 if topology == "figure4" else 1.0
        self._delivery = 0.65 if topology == "figure4" else 0.07
        self.power_sensors = {
            "detector_3": meters.PowerSensor(next(streams), profile, share * _SHORT_LEVEL_W),
            "detector_4": meters.PowerSensor(next(streams), profile, share * 12e-3),
        }
        self.null_sensors = {
            "null_detector_3": meters.NullSensor(next(streams), profile, _SHORT_LEVEL_W / 100),
            "null_detector_x": meters.NullSensor(next(streams), profile, _SHORT_LEVEL_W),
        }
        drives = {
            "sliding_short": profile.short,
            "attenuator": profile.attenuator,
            "phase_shifter": profile.phase_shifter,
        }
        for name in self.circuit.tuners:
            drives |= {f"{name}.carriage": profile.carriage, f"{name}.probe": profile.probe}
        if has_changer:
            drives["changer"] = profile.changer
        self.motors = {name: Motor(d, next(streams), self.advance) for name, d in drives.items()}
        self._tuner_motors = {
            name: (self.motors[f"{name}.carriage"], self.motors[f"{name}.probe"])
            for name in self.circuit.tuners
        }

        self.frequency_hz, self.level_dbm, self.rf_on = 10e9, -135.0, False
        self.supply: Supply | None = None
        self.switches: dict[str, bool] = {}
        self.stuck: dict[str, float] = {}
        """How many more changes each switch, or the changer, gets wrong."""
        self.level_step_db = self.room_step_k = 0.0
        self.settings: Counter[str] = Counter()
        """How many positions of each tuner, and of the auxiliary arm, a detector was read at."""
        self.live_changes = 0
        """How often the connection changed with RF on, or away from a biased mount."""
        self._counted: dict[str, tuple[int, int]] = {}
        self._changer_arrival = -math.inf
        self._time = clock()
        self._visits: list[tuple[float, int, Callable[[float], None]]] = []
        self._order = itertools.count()

    # What instruments do to the bench.

    def set_source(self, frequency_hz: float, level_dbm: float, on: bool) -> None:
        self.advance()
        self.frequency_hz, self.level_dbm, self.rf_on = frequency_hz, level_dbm, on

    def set_supply(self, supply: Supply | None) -> None:
        self.advance()
        self.supply = supply

    def set_switch(self, name: str, closed: bool) -> None:
        """`auxiliary`, `null`, `bias:<mount>`, or `bridge:<ohms>` for a bias bridge's resistor."""
        self.advance()
        if closed != self.switches.get(name, False) and not self._sticks(name):
            self.switches[name] = closed

    def connect(self, name: str | None) -> None:
        """Change the connection: the changer's work, or the operator's."""
        leaving = self.mounts.get(self.changer.connected or "")
        if name != self.changer.connected and (self.rf_on or (leaving and self.biased)):
            self.live_changes += 1
        self.changer.connect(name)

    # What instruments read.

    def read_power(self, name: str, seconds: float) -> Reading[float]:
        """Watts, from `detector_3` or `detector_4`."""
        return self._integrate(name, seconds, self.power_sensors[name].watts)

    def read_bridge(self, name: str, seconds: float) -> Reading[float]:
        """Volts, from the same detectors when they are bridges."""
        return self._integrate(name, seconds, self.power_sensors[name].bridge_volts)

    def read_null(self, name: str, seconds: float) -> Reading[float]:
        """Watts, from `null_detector_3` or `null_detector_x`."""
        return self._integrate(name, seconds, self.null_sensors[name].watts)

    def zero(self, name: str, seconds: float) -> float:
        """Start zeroing a power detector, and return the time at which that ends."""
        end = self.advance() + seconds
        sensor = self.power_sensors[name]
        self._visit(end, lambda time: sensor.zero(self._power_w(name, time, 1.0), time, seconds))
        return end

    def read_dc(self, seconds: float) -> Reading[Dc]:
        """Across the barretter, whether a supply or a bridge drives it."""
        start = self.advance()
        seen: list[Dc] = []
        gain = self._noise.gain(start, start + seconds)
        self._visit(start + seconds / 2, lambda time: seen.append(self._heat(time, gain)))

        def finish() -> Dc:
            self.advance()
            volts, amps, limited = seen[0]
            if self.supply and amps:
                amps /= self._ohmmeter.gain(volts / amps)
            return Dc(volts * self._ohmmeter.scatter(), amps, limited)

        return Reading(start + seconds, finish)

    def room_celsius(self) -> float:
        return 23.0 + self._warming_k(self.advance())

    @property
    def biased(self) -> bool:
        return self.supply is not None or self._bridge_ohm() is not None

    @property
    def safe(self) -> bool:
        at_rest = not any(motor.moving for motor in self.motors.values())
        return at_rest and not self.rf_on and not self.biased

    # The passage of time.

    def advance(self) -> float:
        now = self.now()
        while self._visits and self._visits[0][0] <= now:
            time, _, visit = heapq.heappop(self._visits)
            self._run_to(time)
            visit(time)
        self._run_to(now)
        return now

    def _visit(self, time: float, visit: Callable[[float], None]) -> None:
        heapq.heappush(self._visits, (time, next(self._order), visit))

    def _run_to(self, end: float) -> None:
        while self._time < end:
            powered = self.rf_on and self.changer.connected in self.mounts
            time = min(end, self._time + _HEAT_CHECK_S) if powered else end
            self._follow_changer(time)
            if powered or self.biased or self._warm():
                self._heat(time, 1.0, time - self._time)
            self._time = time

    def _warm(self) -> bool:
        return any(mount.barretter.heat_w > 1e-9 for mount in self.mounts.values())

    def _follow_changer(self, time: float) -> None:
        motor = self.motors.get("changer")
        if motor is None or motor.arrives_at == self._changer_arrival:
            return
        if self.changer.connected is not None:
            self.connect(None)
        if time >= motor.arrives_at:
            self._changer_arrival = motor.arrives_at
            name = self.changer.name_at(motor.true_at(time))
            if name is not None and self._sticks("changer"):
                names = list(self.changer.ports)
                name = names[names.index(name) - 1]
            self.connect(name)

    def _sticks(self, name: str) -> bool:
        if self.stuck.get(name, 0) <= 0:
            return False
        self.stuck[name] -= 1
        return True

    # The physics.

    def _warming_k(self, time: float) -> float:
        swing = math.sin(self._room_phase + 2 * math.pi * time / self._room_period_s)
        return self.profile.room_swing_k * swing + self.room_step_k

    def _source_w(self, time: float) -> float:
        if not self.rf_on:
            return 0.0
        error_db = self._level_error_db(self.frequency_hz) + self._drift_db_s * time
        return math.pow(10, (self.level_dbm + error_db + self.level_step_db) / 10 - 3)

    def _waves(self, time: float) -> Waves:
        motors = self.motors
        state = State(
            self.frequency_hz,
            round(self._warming_k(time), 3),
            self.changer.connected == ALIGNMENT,
            tuple((c.true_at(time), p.true_at(time)) for c, p in self._tuner_motors.values()),
            (
                self.switches.get("auxiliary", False),
                motors["attenuator"].true_at(time),
                motors["phase_shifter"].true_at(time),
            ),
            self.switches.get("null", False),
        )
        return self.circuit.waves(state)

    def _wired(self) -> list[Barretter]:
        """With a changer, several mounts reach the bias through relays; by hand, the one fitted."""
        names = [name for name, mount in self.mounts.items() if not mount.behind_adaptor]
        if "changer" not in self.motors:
            names = [name for name in self.mounts if name == self.changer.connected]
        elif len(names) > 1:
            names = [name for name in names if self.switches.get(f"bias:{name}")]
        return [b for b in (self.mounts[name].barretter for name in names) if b.conducts]

    def _bridge_ohm(self) -> float | None:
        closed = [float(n[7:]) for n, on in self.switches.items() if on and n[:7] == "bridge:"]
        return 1 / sum(1 / ohm for ohm in closed) if closed else None

    def _rf_w(self, mount: Mount, time: float, gain: float) -> Callable[[float], float]:
        """The RF power in a connected mount's element, as a function of its resistance."""
        waves, source_w = self._waves(time), gain * self._source_w(time)
        s = mount.two_port(self.frequency_hz)

        def power_w(resistance_ohm: float) -> float:
            reflection, absorbed = loaded(s, resistance_ohm)
            toward = abs(waves.toward(self.changer.through(reflection))) ** 2
            return source_w * toward * self.changer.passed(reflection) * absorbed

        return power_w

    def _heat(self, time: float, gain: float, seconds: float = math.inf) -> Dc:
        """Bring every barretter up to `time`, and return what the bias sees."""
        warming_k, wired = self._warming_k(time), self._wired()
        fitted = self.mounts.get(self.changer.connected or "") if self.rf_on else None
        supply, bridge_ohm = self.supply, self._bridge_ohm()
        dc = Dc(0.0, 0.0, False)
        if supply:
            dc = supply.across(math.inf)
        elif bridge_ohm:
            dc = Dc(RAIL_VOLTS, 0.0, True)
        for barretter in {mount.barretter: None for mount in self.mounts.values()}:
            lit = fitted is not None and fitted.barretter is barretter and barretter.conducts
            rf_w = self._rf_w(fitted, time, gain) if fitted and lit else _no_power
            if barretter not in wired or not (supply or bridge_ohm):
                if lit or barretter.heat_w:
                    barretter.heat(rf_w, warming_k, seconds)
            elif supply:
                dc = barretter.supplied(supply, len(wired), rf_w, warming_k, seconds)
            elif bridge_ohm:
                held_ohm = len(wired) * bridge_ohm / self._ohmmeter.gain(bridge_ohm)
                dc = barretter.balanced(held_ohm, rf_w, warming_k, seconds)
        return dc

    def _power_w(self, name: str, time: float, gain: float) -> float:
        source_w = gain * self._source_w(time)
        if not source_w:
            return 0.0
        warming_k = self._warming_k(time)
        if mount := self.mounts.get(self.changer.connected or ""):
            self._heat(time, gain)
            ohm = mount.barretter.resistance_ohm(mount.barretter.heat_w, warming_k)
            ohm = ohm if mount.barretter.conducts else 1e12
            reflection, _ = loaded(mount.two_port(self.frequency_hz), ohm)
        else:
            short_mm = self.motors["sliding_short"].true_at(time)
            reflection = self.changer.standard(self.frequency_hz, warming_k, short_mm)
        wave = self._waves(time).at_detector(name, self.changer.through(reflection))
        harmonics = self.profile.harmonics * self._delivery if name in self.power_sensors else 0.0
        return source_w * (abs(wave) ** 2 + harmonics)

    def _integrate(
        self, name: str, seconds: float, show: Callable[[float, float], float]
    ) -> Reading[float]:
        start = self.advance()
        self._count_settings()
        gain = self._noise.gain(start, start + seconds)
        powers: list[float] = []
        for fraction in (1 / 6, 1 / 2, 5 / 6):
            self._visit(
                start + fraction * seconds,
                lambda time: powers.append(self._power_w(name, time, gain)),
            )

        def finish() -> float:
            self.advance()
            return show(sum(powers) / len(powers), start + seconds)

        return Reading(start + seconds, finish)

    def _count_settings(self) -> None:
        if not self.rf_on:
            return
        arm = (self.motors["attenuator"], self.motors["phase_shifter"])
        for name, (one, other) in (*self._tuner_motors.items(), ("auxiliary", arm)):
            if self._counted.get(name) != (one.target, other.target):
                self._counted[name] = (one.target, other.target)
                self.settings[name] += 1


def _no_power(resistance_ohm: float) -> float:
    return 0.0
