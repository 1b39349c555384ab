"""The simulated bench as it is from moment to moment.

Between two commands everything is a function of time. So nothing ticks: each command first calls
`advance`, which visits the instants that readings in progress need, and then changes the state.
"""

import heapq
import itertools
import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from autotune.bench.schema import Topology
from autotune.sim.physics import selector
from autotune.sim.physics.apparatus import Apparatus
from autotune.sim.physics.bias import Dc, Supply
from autotune.sim.physics.harness import UNPLUG
from autotune.sim.physics.mounts import Mount
from autotune.sim.physics.profiles import Profile

T = TypeVar("T")

_HEAT_CHECK_S = 0.25
_GAUSS_POINTS = (0.2113, 0.7887)
"""The two instants of an interval whose mean is right for any cubic."""
_WATCH_MOVING_S, _WATCH_STILL_S = 0.2, 5.0
"""How often the detectors' powers are looked at between readings. A carriage goes 1 mm in 0.2 s."""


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


class World(Apparatus):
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
        tuners: int = 5,
        by_hand: Collection[str] = (),
        relays: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(
            seed,
            profile,
            topology,
            mounts,
            self.advance,
            quarter_wave=quarter_wave,
            has_changer=has_changer,
            tuners=tuners,
            by_hand=by_hand,
            relays=relays,
        )
        self.now = clock
        self.stuck: dict[str, float] = {}
        """How many more changes each switch, or the changer, gets wrong."""
        detectors = ["detector_3"] if topology == "reduced" else self.power_sensors
        self.peak_w = dict.fromkeys(detectors, 0.0)
        """The most power that each power detector has taken, whether or not it was being read."""
        self.settings: Counter[str] = Counter()
        """How many positions of each tuner, and of the auxiliary arm, a detector was read at."""
        self.live_changes = 0
        """How often the connection changed with RF on, or away from a biased mount."""
        self._counted: dict[str, list[int]] = {}
        self._changer_arrival = -math.inf
        self._time = self._watched_at = clock()
        self._watched: tuple[object, ...] = ()
        self._soaking = {mount.barretter for mount in mounts.values() if mount.barretter.soaks}
        self._visits: list[tuple[float, int, Callable[[float], None]]] = []
        self._order = itertools.count()

    # What instruments do to the bench.

    def set_source(self, frequency_hz: float, level_dbm: float, on: bool) -> None:
        self.advance()
        self.frequency_hz, self.level_dbm, self.rf_on = frequency_hz, level_dbm, on

    def set_modulation(self, frequency_hz: float | None) -> None:
        self.advance()
        self.modulation_hz = frequency_hz

    def set_supply(self, supply: Supply | None) -> None:
        self.advance()
        self.supply = supply

    def set_switch(self, name: str, closed: bool) -> None:
        """`auxiliary`, `null`, `analyser`, `bias:<mount>`, `bridge:<ohms>`, `changer:<channel>`."""
        now = self.advance()
        if closed != self.switches.get(name, False) and not self._sticks(name):
            self.switches[name] = closed
            if name == "auxiliary":
                self._arm_changes.switched()
            elif self.selector and name.startswith(selector.PREFIX):
                self.selector.throw(name, closed, now)
                self.connect(None)

    def connect(self, name: str | None) -> None:
        """Change the connection: the changer's work, or that of hands on a bench without one."""
        leaving = self.mounts.get(self.changer.connected or "")
        if name != self.changer.connected and (self.rf_on or (leaving and self.biased)):
            self.live_changes += 1
        self.changer.connect(name)
        if name is not None:
            self.circuit.leaks.reconnected()

    def by_operator(self, name: str) -> None:
        """Do as the operator would when asked for a connection, or to `unplug`."""
        self.advance()
        changer, counted = self.changer, self.live_changes
        if name == UNPLUG:
            self.harness.unplug()
        elif name in self.mounts:
            self.harness.fit(name, changer.names_at(changer.ports[name]))
        if name != UNPLUG and (not self.has_changer or changer.is_at(name)):
            self.connect(name)
        if self.rf_on or self.biased:
            self.live_changes = counted + 1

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

    def read_waves(self, names: Collection[str], seconds: float) -> Reading[list[complex]]:
        """The mean of what reaches coherent receivers, in √W. A wave that turns reads low."""
        start, seen = self.advance(), list[list[complex]]()
        self._count_settings()
        gain = self._noise.gain(start, start + seconds)
        for fraction in _GAUSS_POINTS:
            self._visit(
                start + fraction * seconds,
                lambda time: seen.append(self._arriving(names, time, gain)),
            )

        def finish() -> list[complex]:
            self.advance()
            return [sum(each) / len(seen) for each in zip(*seen, strict=True)]

        return Reading(start + seconds, finish)

    def power_lately_w(self, name: str, seconds: float) -> float:
        """For a lock-in, which is always reading: with the source's noise of the last seconds."""
        now = self.advance()
        self._count_settings()
        return self._power_w(name, now, self._noise.gain(max(now - seconds, 0.0), now))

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
        return self.profile.room_celsius + self._warming_k(self.advance())

    @property
    def safe(self) -> bool:
        at_rest = not any(motor.moving for motor in self.motors.values())
        return at_rest and not (self.rf_on or self.biased or self.analyser_source_on)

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
            stepwise = powered or (self._soaking and self.biased)
            time = min(end, self._time + _HEAT_CHECK_S) if stepwise else end
            self._follow_changer(time)
            if powered or self.biased or self._warm():
                self._heat(time, 1.0, time - self._time)
            for barretter in self._soaking:
                barretter.soak(time - self._time)
            self._watch_detectors(time)
            self._time = time

    def _watch_detectors(self, end: float) -> None:
        """Follow their true powers up to `end`, for the peaks and for the sensors' slow tails."""
        state: tuple[object, ...] = ()
        if self.rf_on:
            source = (self.frequency_hz, self.level_dbm, self.level_step_db)
            state = (source, self.supply, self.fitted, self.changer.connected)
            state += tuple(self.switches.values())
        still_at = max([motor.arrives_at for motor in self.motors.values()]) if state else -math.inf
        if state != self._watched:
            self._watched = state
            self._look(end if end - self._time <= _HEAT_CHECK_S else self._time, self._time)
        while state and self._watched_at < still_at:
            time = max(min(self._watched_at + _WATCH_MOVING_S, still_at), self._time)
            if time > end:
                return
            self._look(time, (self._watched_at + time) / 2)
        if state and end - self._watched_at > _WATCH_STILL_S:
            self._look(end, end)

    def _look(self, time: float, since: float) -> None:
        self._watched_at = time
        for name, watts in zip(self.peak_w, self._detected_w(self.peak_w, time, 1.0), strict=True):
            self.peak_w[name] = max(self.peak_w[name], watts)
            self.power_sensors[name].take(watts, since)

    def _warm(self) -> bool:
        return any(mount.barretter.heat_w > 1e-9 for mount in self.mounts.values())

    def _follow_changer(self, time: float) -> None:
        motor = self.selector or self.motors.get("changer")
        if motor is None or motor.arrives_at == self._changer_arrival:
            return
        if self.changer.connected is not None:
            self.connect(None)
        if time >= motor.arrives_at:
            self._changer_arrival = motor.arrives_at
            position = motor.port if isinstance(motor, selector.Selector) else motor.true_at(time)
            there = [] if position is None else self.changer.names_at(position)
            name = min(there, key=self.harness.absent.__contains__, default=None)
            if name is not None and self._sticks("changer"):
                names = list(self.changer.ports)
                name = names[names.index(name) - 1]
            self.connect(name)

    def _sticks(self, name: str) -> bool:
        if self.stuck.get(name, 0) <= 0:
            return False
        self.stuck[name] -= 1
        return True

    # Readings.

    def _power_w(self, name: str, time: float, gain: float) -> float:
        if self.rf_on and self.fitted:
            self._heat(time, gain)
        (watts,) = self._detected_w((name,), time, gain)
        if name not in self.peak_w:
            return watts
        self.peak_w[name] = max(self.peak_w[name], watts)
        return self.power_sensors[name].settling(watts, time)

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
        arm = [self.motors["attenuator"], self.motors["phase_shifter"]]
        for name, motors in (*self._tuner_motors.items(), ("auxiliary", arm)):
            if self._counted.get(name) != (targets := [motor.target for motor in motors]):
                self._counted[name] = targets
                self.settings[name] += 1
