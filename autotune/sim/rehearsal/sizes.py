"""A profile whose nominal values are a bench file's. What the file cannot know stays hidden."""

import math
from dataclasses import replace
from statistics import fmean

from autotune.bench.omissions import connector_reflection
from autotune.bench.schema import AxisEntry, BenchFile, DetectorEntry, Rows, TunerEntry
from autotune.sim.physics.changer import ALIGNMENT
from autotune.sim.physics.commercial import with_focus
from autotune.sim.physics.detection import RECEIVER_NOISE_S, audio_noise_gain
from autotune.sim.physics.lines import with_coaxial_parts
from autotune.sim.physics.nominal import Element, Levels, Line, Probe
from autotune.sim.physics.profiles import Drive, Profile
from autotune.sim.physics.selector import Switched

_BURN_OUT_OVER_CEILING = 32 / 30
"""As for the typical element, since a bench file gives only its ceiling."""
_NOTHING_DB = 200.0
"""As good as no power, and still a number to divide by."""
_SWING_SHARE = 0.15
"""Of the width of `room_celsius`, by which the room swings either way at the most."""


def sized_by(file: BenchFile, p: Profile) -> Profile:
    detectors = {
        name: entry
        for name, entry in (("detector_3", file.detector_3), ("detector_4", file.detector_4))
        if entry
    }
    analysers = [entry for entry in (file.null_detector_3, file.null_detector_x) if entry]
    c, short, (cold, warm) = file.couplers, file.sliding_short, file.supervision.room_celsius
    low_ghz, high_ghz = file.guide.band_ghz
    width_mm, reflection = file.guide.width_mm, connector_reflection(file)
    p = replace(
        with_coaxial_parts(p) if file.guide.is_coaxial else p,
        line=Line(
            width_mm and width_mm / 1e3, (low_ghz * 1e9, high_ghz * 1e9), file.guide.loss_db_per_m
        ),
        connector_vswr=(1.0, (1 + reflection) / (1 - reflection)),
        couplings_db=(c.p_db, c.q_db, c.r_db, c.s_db, c.null_db),
        coupler_loss_db=c.loss_db,
        feed_loss_db=file.source.feed_loss_db,
        max_dbm=file.source.max_dbm,
        levels=_levels(file),
        element=_element(file),
        short=_drive(p.short, short.axis),
        attenuator=_drive(p.attenuator, file.attenuator),
        phase_shifter=_drive(p.phase_shifter, file.phase_shifter),
        # A driver waits as long as its own entry says, so the shortest suits them all.
        power_reading_s=min(entry.reading_s for entry in detectors.values()),
        zero_s=min(entry.zero_s for entry in detectors.values()),
        null_reading_s=min((entry.reading_s for entry in analysers), default=p.null_reading_s),
        detection=file.detection,
        bias_reading_s=file.bias.reading_s,
        rail_volts=file.bias.rail_volts,
        sliding_reflection=short.reflection,
        sliding_limit=short.reflection_limit,
        load_limit=file.matched_load.reflection_limit,
        connection_rms_db=file.connections.loss_rms_db,
        room_celsius=(cold + warm) / 2,
        room_swing_k=min(p.room_swing_k, _SWING_SHARE * (warm - cold)),
    )
    if short.model_fields_set & {"offset_mm", "offset_limit_mm"}:
        p = replace(
            p, sliding_offset_mm=short.offset_mm, sliding_offset_limit_mm=short.offset_limit_mm
        )
    if "resistance_limit" in file.bias.model_fields_set:
        p = replace(p, resistance_limit=file.bias.resistance_limit)
    if changer := file.changer:
        p = replace(p, port_limit_db=changer.port_loss_limit_db)
        if changer.axis:
            p = replace(p, changer=_drive(p.changer, changer.axis))
        else:
            built = Switched(changer.channels, changer.settle_s, changer.isolation_db)
            p = replace(p, switched=built)
    return replace(
        p,
        ports=_ports(file),
        particular={
            **{name: _tuner(p, entry) for name, entry in file.tuners.items()},
            **{name: _detector(p, entry) for name, entry in detectors.items()},
            "null_detector_x": _at_x(p, file),
            **{
                name: replace(
                    p, reference_reflection=s.reflection, reference_limit=s.reflection_limit
                )
                for name, s in (
                    ("reference_short", file.reference_short),
                    ("quarter_wave_short", file.quarter_wave_short),
                )
                if s
            },
        },
    )


def _drive(kind: Drive, axis: AxisEntry) -> Drive:
    low, high = axis.limits
    return replace(
        kind,
        low=min(low, 0.0),
        travel=max(high, 0.0),
        step=axis.step,
        speed=axis.speed,
        settle_s=axis.settle_s,
        take_up=axis.take_up,
    )


def _tuner(p: Profile, entry: TunerEntry) -> Profile:
    if entry.law:
        at_ghz = entry.law.at_ghz
        law = Probe(entry.law.scale, entry.law.decay_mm, at_hz=at_ghz and at_ghz * 1e9)
    else:
        law = _tabled(entry.table or ())
    if entry.instrument:
        p = replace(with_focus(p), low_probe_factor=1.0)
    else:
        p = replace(
            p,
            carriage=_drive(p.carriage, entry.carriage),
            probe=_drive(p.probe, entry.probe),
            high_probe=_drive(p.probe, entry.high_probe) if entry.high_probe else None,
            crossover_hz=1e9 * (entry.crossover_ghz or math.inf),
        )
    tables = tuple(_tabled(table.rows, table.ghz * 1e9) for table in entry.tables or ())
    return replace(p, law=law, tables=tables, tuner_loss_db=entry.loss_db)


def _tabled(rows: Rows, at_hz: float | None = None) -> Probe:
    return Probe(rows=tuple((mm, 2 * r / math.sqrt(1 - r * r)) for mm, r in rows), at_hz=at_hz)


def _detector(p: Profile, entry: DetectorEntry) -> Profile:
    return replace(
        p,
        pad_db=entry.pad_db,
        receiver_noise_db=entry.noise_db * math.sqrt(entry.reading_s / RECEIVER_NOISE_S),
        receiver_floor_w=entry.noise_w * entry.reading_s / RECEIVER_NOISE_S,
        crosstalk_db=entry.crosstalk_db,
        volts_per_w=entry.volts_per_w or p.volts_per_w,
        audio_noise_w=entry.noise_w / audio_noise_gain(entry.reading_s),
        detector_noise_w=entry.noise_w,
        linearity_limit=entry.linearity_limit,
        zero_drift_w_h=entry.zero_limit_w,
        bridge_ohm=entry.bridge_ohm or p.bridge_ohm,
    )


def _at_x(p: Profile, file: BenchFile) -> Profile:
    """A receiver or a lock-in there is as good as detector 3."""
    entry = file.null_detector_x
    if entry is None or not (entry.receiver or entry.volts_per_w):
        return replace(p, detection="power")
    own = {"pad_db": entry.pad_db, "volts_per_w": entry.volts_per_w}
    return _detector(p, file.detector_3.model_copy(update=own))


def _element(file: BenchFile) -> Element:
    b, typical = file.barretter, Element()
    return Element(
        b.cold_ohm,
        b.factor,
        b.exponent,
        typical.ohm_per_k * b.cold_ohm / typical.cold_ohm,
        working_ohm=fmean(b.rating_ohm),
        hottest_ohm=b.rating_ohm[1],
        burn_out_w=_BURN_OUT_OVER_CEILING * b.ceiling_mw / 1e3,
        time_constant_s=b.time_constant_s or typical.time_constant_s,
    )


def _levels(file: BenchFile) -> Levels:
    c = file.couplers

    def across(db: float) -> float:
        return math.pow(10, -min(db + c.loss_db, _NOTHING_DB) / 10)

    def through(db: float) -> float:
        return across(0) * (1 - math.pow(10, -db / 10))

    there, back = across(c.p_db), through(c.p_db)
    if file.topology == "figure4":
        there, back = back, there
    delivery = through(c.r_db) * (1 if file.topology == "reduced" else through(c.q_db)) * there
    mount_w = file.barretter.rf_mw / 1e3
    source_w = mount_w / delivery
    short_w, arm_4_w = mount_w * back * through(c.s_db), source_w * through(c.r_db) * across(c.q_db)
    return Levels(source_w, short_w, arm_4_w, delivery)


def _ports(file: BenchFile) -> dict[str, tuple[float | None, float]]:
    ports = {
        name: (entry.port if file.changer else None, entry.port_loss_db)
        for name, entry in (file.standards() | file.mounts).items()
    }
    if "T_v" in file.tuners:
        ports[ALIGNMENT] = (file.changer.alignment_port if file.changer else None, 0.0)
    return ports
