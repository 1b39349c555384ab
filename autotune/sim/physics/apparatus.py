"""The simulated bench's parts, and the powers in them at one instant."""

import itertools
import math
from collections.abc import Callable, Collection, Mapping

import numpy as np

from autotune.bench.schema import Topology
from autotune.sim.physics import meters, parts, receivers
from autotune.sim.physics.bias import Dc, Supply
from autotune.sim.physics.changer import ALIGNMENT, Changer
from autotune.sim.physics.harness import Harness
from autotune.sim.physics.motor import Motor
from autotune.sim.physics.mounts import Mount, loaded
from autotune.sim.physics.nominal import LEVELS
from autotune.sim.physics.profiles import Profile
from autotune.sim.physics.reflectometer import Reflectometer, State, Waves
from autotune.sim.physics.selector import Selector
from autotune.sim.physics.sold import Sold
from autotune.sim.physics.strays import ArmChanges

_ANALYSER_SCALE_W = 7.4e-3
"""Figure 6's short. The analysers' floor is set from it, whatever the bench."""
_HARMONIC_PER_W = 1e-3 / 10 ** (21 / 10 - 3)
"""−30 dBc at +21 dBm. The harmonic's power goes as the square of the carrier's."""
_OPEN_OHM = 1e12
_ON_HALF = ((1 / 6, 0.25), (1 / 2, 0.5), (5 / 6, 0.25))
"""Instants in a square wave's on half, each with its weight in the first harmonic."""


class Apparatus:
    def __init__(
        self,
        seed: int,
        profile: Profile,
        topology: Topology,
        mounts: dict[str, Mount],
        advance: Callable[[], float],
        *,
        quarter_wave: bool,
        has_changer: bool,
        tuners: int,
        by_hand: Collection[str],
        relays: Mapping[str, str] | None,
    ) -> None:
        streams = (np.random.default_rng([seed, 0, n]) for n in itertools.count())
        self.profile, self.topology, self.mounts = profile, topology, mounts
        self.sold = sold = Sold(seed, profile.parts)
        self.circuit = Reflectometer(next(streams), profile, topology, tuners, sold)
        standards = ["sliding_short", "reference_short", "matched_load"]
        standards += ["quarter_wave_short"] if quarter_wave else []
        self.changer = Changer(next(streams), profile, [*standards, *mounts], sold, has_changer)
        self.harness = Harness(mounts, by_hand, has_changer, relays)
        self._arm_changes = ArmChanges(sold)

        rng = next(streams)
        self._level_error_db = parts.Smooth(rng, -profile.level_limit_db, profile.level_limit_db)
        self._drift_db_s = float(rng.choice([-1, 1])) * profile.source_drift_db_h / 3600
        self._room_phase, self._room_period_s = rng.uniform(0, 7), rng.uniform(3, 8) * 3600
        self._noise = meters.SourceNoise(rng, profile)
        self._ohmmeter = meters.Ohmmeter(next(streams), profile)
        self._levels = levels = profile.levels or LEVELS[topology]
        self._feed = parts.amplitude(2 * profile.feed_loss_db)
        tops_w = {"detector_3": levels.detector_3_w, "detector_4": levels.detector_4_w}
        self.power_sensors = {
            name: meters.PowerSensor(
                next(streams), profile.of(name), top_w, sold.rng("sensors", name)
            )
            for name, top_w in tops_w.items()
        }
        self.null_sensors = {
            "null_detector_3": meters.NullSensor(next(streams), profile, _ANALYSER_SCALE_W / 100),
            "null_detector_x": meters.NullSensor(next(streams), profile, _ANALYSER_SCALE_W),
        }
        if tuners == 2:
            del self.null_sensors["null_detector_x"], self.changer.ports[ALIGNMENT]
        if profile.detection != "power":
            del self.null_sensors["null_detector_3"]
            if tuners != 2 and profile.of("null_detector_x").detection != "power":
                del self.null_sensors["null_detector_x"]
                tops_w["null_detector_x"] = levels.detector_3_w
            self.power_sensors = {
                name: receivers.sensor(next(streams), profile.of(name), top_w)
                for name, top_w in tops_w.items()
            }
        drives = {
            "sliding_short": profile.short,
            "attenuator": profile.attenuator,
            "phase_shifter": profile.phase_shifter,
        }
        for name in self.circuit.tuners:
            own = profile.of(name)
            drives |= {f"{name}.carriage": own.carriage, f"{name}.probe": own.probe}
            drives |= {f"{name}.high_probe": own.high_probe} if own.high_probe else {}
        self.has_changer = has_changer
        self.selector: Selector | None = None
        if has_changer and (built := profile.switched):
            self.selector = Selector(built, built.closed_for or self.changer.usual_channels())
        elif has_changer:
            drives["changer"] = profile.changer
        self.motors = {name: Motor(d, next(streams), advance) for name, d in drives.items()}
        self._tuner_motors = {
            name: [motor for axis, motor in self.motors.items() if axis.startswith(f"{name}.")]
            for name in self.circuit.tuners
        }
        for name, (carriage, *probes) in self._tuner_motors.items():
            if worn := sold.rng("tuner-motors", name):
                carriage.wear(worn, worn.uniform(0.002, 0.005), lead_error=0.003)
                for probe in probes:
                    probe.wear(worn, 0.001, lead_error=0.003)

        self.frequency_hz, self.level_dbm, self.rf_on = 10e9, -135.0, False
        self.modulation_hz: float | None = None
        """Of the source's square wave. `level_dbm` is then that of its on half."""
        self.analyser_source_on = profile.detection == "heterodyne"
        """A network analyser's own source, which is on when the analyser has just started."""
        self.supply: Supply | None = None
        self.switches: dict[str, bool] = {}
        self.level_step_db = self.room_step_k = 0.0

    @property
    def biased(self) -> bool:
        return self.supply is not None or self._bridge_ohm() is not None

    @property
    def fitted(self) -> Mount | None:
        """The mount on the test port."""
        name = self.changer.connected
        return None if name is None or name in self.harness.absent else self.mounts.get(name)

    @property
    def _duty(self) -> float:
        return 0.5 if self.modulation_hz else 1.0

    def _warming_k(self, time: float) -> float:
        swing = math.sin(self._room_phase + 2 * math.pi * time / self._room_period_s)
        return self.profile.room_swing_k * swing + self.room_step_k

    def _source_w(self, time: float) -> float:
        if not self.rf_on:
            return 0.0
        error_db = self._level_error_db(self.frequency_hz) + self._drift_db_s * time
        return self._feed * math.pow(10, (self.level_dbm + error_db + self.level_step_db) / 10 - 3)

    def _waves(self, time: float, harmonic: int = 1) -> Waves:
        motors, warming_k = self.motors, self._warming_k(time)
        share = self._source_w(time) / self._levels.source_w
        state = State(
            harmonic * self.frequency_hz,
            round(warming_k, 3),
            self.changer.connected == ALIGNMENT,
            tuple([tuple([m.true_at(time) for m in its]) for its in self._tuner_motors.values()]),
            (
                self.switches.get("auxiliary", False),
                motors["attenuator"].true_at(time),
                motors["phase_shifter"].true_at(time),
            ),
            self.switches.get("null", False),
            self._arm_changes.at(time, warming_k, share) if harmonic == 1 else (0.0, 0.0),
            self.circuit.leaks.joint,
            harmonic,
        )
        return self.circuit.waves(state)

    def _bridge_ohm(self) -> float | None:
        closed = [float(n[7:]) for n, on in self.switches.items() if on and n[:7] == "bridge:"]
        return 1 / sum(1 / ohm for ohm in closed) if closed else None

    def _rf_w(self, mount: Mount, time: float, gain: float) -> Callable[[float], float]:
        """The RF power in a connected mount's element, as a function of its resistance."""
        waves, source_w = self._waves(time), gain * self._duty * self._source_w(time)
        hz, changer = self.frequency_hz, self.changer
        s, impedance = mount.two_port(hz), mount.barretter.impedance

        def power_w(resistance_ohm: float) -> float:
            reflection, absorbed = loaded(s, impedance(resistance_ohm))
            toward = abs(waves.toward(changer.through(reflection, hz))) ** 2
            return source_w * toward * changer.passed(reflection, hz) * absorbed

        return power_w

    def _heat(self, time: float, gain: float, seconds: float = math.inf) -> Dc:
        """Bring every barretter up to `time`, and return what the bias sees."""
        warming_k = self._warming_k(time)
        wired = self.harness.wired(self.changer.connected, self.switches)
        fitted = self.fitted if self.rf_on else None
        supply, bridge_ohm = self.supply, self._bridge_ohm()
        dc = Dc(0.0, 0.0, False)
        if supply:
            dc = supply.across(math.inf)
        elif bridge_ohm:
            dc = Dc(self.profile.rail_volts, 0.0, True)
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

    def _load(self, time: float, hz: float, more_w: float = 0.0) -> complex:
        """What the test port sees, with the element as warm as it was last found."""
        warming_k = self._warming_k(time)
        if mount := self.fitted:
            element = mount.barretter
            ohm = element.resistance_ohm(max(element.heat_w + more_w, 0.0), warming_k)
            impedance = element.impedance(ohm) if element.conducts else _OPEN_OHM
            reflection, _ = loaded(mount.two_port(hz), impedance)
        else:
            short_mm = self.motors["sliding_short"].true_at(time)
            reflection = self.changer.standard(hz, warming_k, short_mm)
        return self.changer.through(reflection, hz)

    def _detected_w(self, names: Collection[str], time: float, gain: float) -> list[float]:
        """At power detectors, or at analysers, which are tuned to the carrier alone."""
        source_w = gain * self._source_w(time)
        if not source_w:
            return [0.0] * len(names)
        detection = self.profile.detection
        broadband = detection != "heterodyne" and all(name in self.power_sensors for name in names)
        waves, loads = self._waves(time), self._loads(time)
        floor = self.profile.harmonics * self._levels.delivery if broadband else 0.0
        powers = [
            source_w
            * (sum(w * abs(waves.at_detector(name, load)) ** 2 for load, w in loads) + floor)
            for name in names
        ]
        if broadband and "source" in self.sold:
            waves, load = self._waves(time, 2), self._load(time, 2 * self.frequency_hz)
            for n, name in enumerate(names):
                powers[n] += _HARMONIC_PER_W * source_w**2 * abs(waves.at_detector(name, load)) ** 2
        # A lock-in's detector is read for its on half. Any other gives the mean.
        return powers if broadband and detection == "audio" else [self._duty * w for w in powers]

    def _loads(self, time: float) -> list[tuple[complex, float]]:
        """The load, or under modulation those of the on half, each with its weight."""
        mount, hz = self.fitted, self.frequency_hz
        if not (self.modulation_hz and mount):
            return [(self._load(time, hz), 1.0)]
        element, by_volts = mount.barretter, bool(self.supply and self.supply.mode == "voltage")
        ohm = element.resistance_ohm(element.heat_w, self._warming_k(time))
        rf_w, period_s = self._rf_w(mount, time, 1.0)(ohm) / self._duty, 1 / self.modulation_hz
        return [
            (self._load(time, hz, element.swing_w(rf_w, period_s, share, by_volts)), weight)
            for share, weight in _ON_HALF
        ]

    def _arriving(self, names: Collection[str], time: float, gain: float) -> list[complex]:
        """The carrier's waves, in √W."""
        if not self.rf_on:
            return [0j] * len(names)
        if self.fitted:
            self._heat(time, gain)
        waves, load = self._waves(time), self._load(time, self.frequency_hz)
        size = self._duty * math.sqrt(gain * self._source_w(time))
        return [size * waves.at_detector(name, load) for name in names]


def _no_power(resistance_ohm: float) -> float:
    return 0.0
