"""Alignment steps 1 and 2: T_v, T_u and T_z, which serve every mount at a frequency."""

from dataclasses import replace
from statistics import fmean

from autotune.bench.power import to_db
from autotune.control.loop import Observation, converge
from autotune.control.nulling import seek_null
from autotune.control.positioner import Setting
from autotune.control.ripple import Slider, Sweep
from autotune.method.checks import connections, level
from autotune.method.station import ALIGNMENT, Station
from autotune.method.values import Alignment

_LEAST_ROUGH = 0.01
"""Less ripple than this is not judged on a short arc, where a source's 0.001 dB makes a fifth."""
_LOW_DB = 10.0
"""Until the set-up is recognised, a mount that is there instead takes only 1 mW."""


async def align(station: Station, frequency_hz: float, first_mount: str) -> Alignment:
    if not station.file.has_alignment:
        return ()
    tuning, meters = station.tuning, station.meters
    station.step("aligning T_v", None, frequency_hz)
    models = {
        name: tuning.tuner_model(name, first_mount if name == "T_x" else None, frequency_hz)
        for name in station.file.tuners
    }
    # T_x and T_y are out of the circuit, and may as well make for their starts.
    starts: dict[str, Setting] = {name: tuning.start(name, model) for name, model in models.items()}
    slider, arm_gain_db, at_3_w = await _set_up(station, frequency_hz, starts)

    # 1. Null the detector at X with T_v.
    t_v = tuning.loop("T_v", None, frequency_hz, models["T_v"], starts["T_v"])
    at_x = "null_detector_x"
    await seek_null(t_v, lambda: meters.read_one(at_x), at_3_w, phase=lambda: meters.phase(at_x))
    states = [tuning.conclude(t_v, None, frequency_hz)]

    # 2. Make |b3/b4| constant with T_u, and |b4| with T_z.
    names = [name for name in ("T_u", "T_z") if name in models]
    station.step(f"aligning {' and '.join(names)}", None, frequency_hz)
    loops = [tuning.loop(name, None, frequency_hz, models[name], starts[name]) for name in names]

    async def observe() -> list[Observation]:
        if slider.glides and any(loop.proving for loop in loops):
            seen = _analyse(station, slider, await slider.sweep_source(rough=True), frequency_hz)
            if all(each.responsive and each.figure > _LEAST_ROUGH for each in seen):
                return seen
        return _analyse(station, slider, await slider.sweep_source(rough=False), frequency_hz)

    await converge(loops, observe)
    states += [tuning.conclude(loop, None, frequency_hz) for loop in loops]

    sweep = slider.last
    if sweep.detector_4_w is None:
        level.is_on_budget(station.interlock, "detector 3", fmean(sweep.detector_3_w), arm_gain_db)
    else:
        level.is_on_budget(
            station.interlock, "detector 4", fmean(sweep.detector_4_w), station.budget.detector_4
        )
    await station.interlock.rf_off()
    await station.bench.auxiliary_switch.set(False)
    return tuple(states)


async def _set_up(
    station: Station, frequency_hz: float, settings: dict[str, Setting]
) -> tuple[Slider, float, float]:
    """Leaves the RF on. Returns the slider, the arm's nominal gain, and detector 3's level."""
    interlock, settings = station.interlock, settings | {"auxiliary": station.open_arm()}
    slider = station.quickest_slider(frequency_hz)
    await station.set_up(ALIGNMENT, frequency_hz, settings, slider.go_to_start())
    arm_gain_db = station.budget.auxiliary - settings["auxiliary"][0]
    seen_db = await recognise(station, arm_gain_db)
    await interlock.set_rf(interlock.tuning_dbm(interlock.working_dbm))
    return slider, arm_gain_db, station.interlock.expected_w(seen_db)


async def recognise(station: Station, arm_gain_db: float) -> float:
    """Detector 3 must see the auxiliary arm and nothing else. Returns its gain from the dial."""
    interlock, arm_switch = station.interlock, station.bench.auxiliary_switch

    async def dark_then_lit() -> tuple[float, float]:
        tail_w = interlock.tail.left_w()
        dark_w, arm_w = (await station.meters.read())[0], interlock.expected_w(arm_gain_db)
        connections.alignment_is_dark(dark_w - tail_w, arm_w, station.file.detector_3.noise_w)
        await arm_switch.set(True)
        return (await station.meters.read())[0] - max(dark_w, 0.0), arm_w

    if station.file.detector_4 is None:  # In the dark, nothing would show a level that is high.
        await interlock.start_rf()
        level.is_not_high(station.file, *await dark_then_lit())
        await arm_switch.set(False)
    await interlock.set_rf(station.budget.full_dbm - _LOW_DB)
    lit_w, arm_w = await dark_then_lit()
    connections.alignment_is_lit(lit_w, arm_w)
    return arm_gain_db + to_db(lit_w / arm_w)


def _analyse(
    station: Station, slider: Slider, sweep: Sweep, frequency_hz: float
) -> list[Observation]:
    at_3 = slider.analyse(sweep.detector_3_w, reflected=False)
    if sweep.detector_4_w is None:
        return [at_3]
    ratio = slider.analyse(sweep.ratios, reflected=False)
    at_4 = slider.analyse(sweep.detector_4_w, reflected=False)
    # T_u moves the root of |b4| but not that of |b3|, and when the ratio is flat they are one. So
    # until then T_z follows |b3|. It is judged by |b4|, and the short reaches both through T_u.
    setting = station.tuning.positioners["T_u"].position
    assert setting is not None
    susceptance = station.tuning.law("T_u", frequency_hz).susceptance(setting[1])
    there_and_back = (2 / (2 + 1j * susceptance)) ** 2
    responsive = ratio.responsive or at_4.responsive
    followed = at_4 if ratio.figure <= station.tuning.goals["T_u"].aim else at_3
    return [
        replace(ratio, responsive=responsive),
        replace(at_4, signal=followed.signal / there_and_back, responsive=responsive),
    ]
