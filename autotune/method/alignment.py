"""The paper's alignment, steps 1 to 4."""

import math
from dataclasses import replace
from statistics import fmean, geometric_mean

from autotune.bench.power import from_db, phase_per_mm, to_db
from autotune.control.errors import Rejected
from autotune.control.loop import GOALS, Observation, converge
from autotune.control.models import ArmModel
from autotune.control.nulling import seek_null
from autotune.control.positioner import Setting
from autotune.control.ripple import Slider, Sweep
from autotune.interlock.errors import WrongConnection
from autotune.interlock.holding import Holder
from autotune.method.level import check_level, full_level_dbm, lower_rf, raise_rf
from autotune.method.station import ALIGNMENT, Station
from autotune.method.work import Alignment, Level, Work
from autotune.theory.equations import element_reflections
from autotune.theory.readings import Series

_UNTUNED_DB = 3.0
"""How much a short can pull a level before the tuners are set."""
_LOW_DB = 10.0


async def align(station: Station, frequency_hz: float, first_mount: str) -> Alignment:
    """Steps 1 and 2: T_v, then T_u and T_z from the same sweeps."""
    tuning, meters, budget = station.tuning, station.meters, station.budget
    station.step("aligning T_v", None, frequency_hz)
    models = {
        name: tuning.tuner_model(name, first_mount if name == "T_x" else None, frequency_hz)
        for name in station.file.tuners
    }
    # T_x and T_y are out of the circuit, and may as well make for their starts.
    starts: dict[str, Setting] = {name: tuning.start(name, model) for name, model in models.items()}
    slider, arm_gain_db, at_3_w = await _set_up_alignment(station, frequency_hz, starts)

    # 1. Null the detector at X with T_v.
    t_v = tuning.loop("T_v", None, frequency_hz, models["T_v"], starts["T_v"])
    await seek_null(t_v, lambda: meters.read_one("null_detector_x"), at_3_w)
    states = {"T_v": tuning.conclude(t_v, None, frequency_hz)}

    # 2. Make |b3/b4| constant with T_u, and |b4| with T_z.
    names = [name for name in ("T_u", "T_z") if name in models]
    station.step(f"aligning {' and '.join(names)}", None, frequency_hz)
    loops = [tuning.loop(name, None, frequency_hz, models[name], starts[name]) for name in names]
    await converge(loops, lambda: _observe_source_side(station, slider))
    states |= {loop.name: tuning.conclude(loop, None, frequency_hz) for loop in loops}

    sweep = slider.last
    if sweep.detector_4_w is None:
        error_db = check_level(station, "detector 3", fmean(sweep.detector_3_w), arm_gain_db)
    else:
        error_db = check_level(station, "detector 4", fmean(sweep.detector_4_w), budget.detector_4)
    await station.rf_off()
    await station.bench.auxiliary_switch.set(False)
    return Alignment(states, error_db)


async def _set_up_alignment(
    station: Station, frequency_hz: float, settings: dict[str, Setting]
) -> tuple[Slider, float, float]:
    """Leaves the RF on. Returns the slider, the arm's nominal gain, and detector 3's level."""
    arm = station.tuning.positioners["auxiliary"]
    least_db = arm.grid.axes[0].limits[0]
    settings = settings | {"auxiliary": (least_db, (arm.position or (0.0, 0.0))[1])}
    axis = station.bench.axes["sliding_short"]
    slider = Slider(station.file, axis, station.meters.read, frequency_hz)
    await station.set_up(ALIGNMENT, frequency_hz, settings, slider.go_to_start())
    arm_gain_db = station.budget.auxiliary - least_db
    seen_db = await recognise_alignment(station, arm_gain_db)
    await station.set_rf(station.budget.full_dbm)
    return slider, arm_gain_db, station.expected_w(seen_db)


async def verify_alignment(station: Station, work: Work) -> None:
    """Steps 1 and 2 read again, when their tuners have been away to other frequencies.

    Steps that they lost on the way would show nowhere else: T_x and T_y tune around them.
    """
    station.step("verifying the alignment", work.mount, work.frequency_hz)
    slider, _, at_3_w = await _set_up_alignment(station, work.frequency_hz, work.settings(station))
    at_x = math.sqrt(max(await station.meters.read_one("null_detector_x"), 0.0) / at_3_w)
    ripple = (await _observe_source_side(station, slider))[0].figure
    await station.rest()
    for name, figure in (("T_v", at_x), ("T_u" if "T_u" in work.states else "T_z", ripple)):
        goal, state = GOALS[name], work.states[name]
        if figure > 2 * goal.accept:
            raise Rejected(f"{name} has moved since it converged: it now has {goal.show(figure)}")
        key = "null_db" if goal.is_null else "ripple"
        worse = max(goal.quoted(figure), getattr(state, key))
        work.states[name] = state.model_copy(update={key: worse})


async def recognise_alignment(station: Station, arm_gain_db: float) -> float:
    """Detector 3 must see the auxiliary arm and nothing else. Returns its gain from the dial."""
    await station.set_rf(station.budget.full_dbm - _LOW_DB)
    dark_w, p4 = await station.meters.read()
    if p4 is not None:
        check_level(station, "detector 4", p4, station.budget.detector_4, _UNTUNED_DB)
    expected_w = station.expected_w(arm_gain_db)
    if dark_w > 0.02 * expected_w + 5 * station.file.detector_3.noise_w:
        raise WrongConnection(
            "detector 3 has a signal with the auxiliary arm off: this is not the alignment "
            "set-up, or the arm's switch has not opened"
        )
    await station.bench.auxiliary_switch.set(True)
    lit_w, _ = await station.meters.read()
    if lit_w < from_db(-3 * _UNTUNED_DB) * expected_w:
        raise WrongConnection("detector 3 has no signal through the auxiliary arm")
    return arm_gain_db + to_db(lit_w / expected_w)


async def _observe_source_side(station: Station, slider: Slider) -> list[Observation]:
    sweep = await slider.sweep()
    at_3 = slider.analyse(sweep.detector_3_w, reflected=False)
    if sweep.detector_4_w is None:
        return [at_3]
    ratio = slider.analyse(sweep.ratios, reflected=False)
    at_4 = slider.analyse(sweep.detector_4_w, reflected=False)
    # T_u moves the root of |b4| but not that of |b3|, and when the ratio is flat they are one. So
    # T_z follows |b3|, which the short reaches through T_u, and is judged by |b4|.
    setting = station.tuning.positioners["T_u"].position
    assert setting is not None
    there_and_back = (2 / (2 + 1j * station.tuning.laws["T_u"].susceptance(setting[1]))) ** 2
    responsive = ratio.responsive or at_4.responsive
    return [
        replace(ratio, responsive=responsive),
        Observation(at_3.signal / there_and_back, at_4.figure, at_3.tunable, responsive),
    ]


async def match_mount(station: Station, work: Work) -> None:
    """Step 3: null detector 3 with T_x, the mount at R2. It also settles the RF level."""
    tuning, frequency_hz = station.tuning, work.frequency_hz
    station.step("matching the mount with T_x", work.mount, frequency_hz)
    model = tuning.tuner_model("T_x", work.mount, frequency_hz)
    settings = work.settings(station, without=("T_x", "T_y"))
    settings["T_x"] = tuning.start("T_x", model)
    settings["T_y"] = tuning.start("T_y", tuning.tuner_model("T_y", work.mount, frequency_hz))
    settings["auxiliary"] = tuning.start("auxiliary", arm_model(station, work))
    await station.set_up(work.mount, frequency_hz, settings)

    most_mw = station.file.barretter.rf_mw
    async with station.biased(work.resistances[1]) as holder:
        await raise_rf(station, holder, full_level_dbm(station, work.level_error_db), most_mw)
        loop = tuning.loop("T_x", work.mount, frequency_hz, model, settings["T_x"])
        async with station.meters.null_detector():
            short_w = nominal_short_w(station, work)
            await seek_null(loop, lambda: held_null_w(station, holder), short_w)
        work.states["T_x"] = tuning.conclude(loop, work.mount, frequency_hz)

        # Matched, the mount takes more power than it did.
        await lower_rf(station, holder, most_mw)
        _, p4 = await station.meters.read()
        if p4 is not None:
            check_level(station, "detector 4", p4, station.budget.detector_4)
        assert station.level_dbm is not None
        work.level = Level(station.level_dbm, await holder.mean_rf_mw(), p4)


def nominal_short_w(station: Station, work: Work) -> float:
    """What the null detector would read on a short, before any short has been measured."""
    at_3 = station.expected_w(station.budget.short + work.level_error_db)
    return station.meters.at_null_detector(at_3)


async def held_null_w(station: Station, holder: Holder) -> float:
    await holder.settle()
    return await station.meters.null_w()


def arm_model(station: Station, work: Work, w1: float | None = None) -> ArmModel:
    """`w1` is |w1| as measured. Without it, a good mount is expected."""
    w1 = w1 or 0.95 * abs(element_reflections(work.resistances)[0])
    loss_db = station.budget.auxiliary - station.budget.short - to_db(w1 * w1)
    return station.tuning.arm_model(work.mount, work.frequency_hz, loss_db)


async def flatten(station: Station, work: Work) -> None:
    """Step 4: make |b3/b4| constant with T_y. The short's last sweep also gives the scale."""
    tuning, meters, frequency_hz = station.tuning, station.meters, work.frequency_hz
    station.step("flattening the sweep with T_y", work.mount, frequency_hz)
    model = tuning.tuner_model("T_y", work.mount, frequency_hz, mismatch=work.mismatch(station))
    settings = work.settings(station, without=("T_y",))
    settings["T_y"] = tuning.start("T_y", model)
    axis = station.bench.axes["sliding_short"]
    slider = Slider(station.file, axis, meters.read, frequency_hz, work.mismatch(station))
    await station.set_up("sliding_short", frequency_hz, settings, slider.go_to_start())
    await work.full_rf(station)

    async def observe() -> list[Observation]:
        sweep = await slider.sweep()
        recognise_short(station, sweep)
        # That the short moves is shown afterwards, which also covers one that sticks meanwhile.
        return [replace(slider.analyse(sweep.ratios, reflected=True), responsive=True)]

    loop = tuning.loop("T_y", work.mount, frequency_hz, model, settings["T_y"])
    await converge([loop], observe)
    sweep = slider.last
    p4_w = () if sweep.detector_4_w is None else tuple(sweep.detector_4_w)
    if not p4_w:
        check_level(station, "detector 3", fmean(sweep.detector_3_w), station.budget.short)
    await prove_short_moves(station, slider, frequency_hz)
    work.states["T_y"] = tuning.conclude(loop, work.mount, frequency_hz)
    work.series["sliding_short"] = Series(p3_w=tuple(sweep.detector_3_w), p4_w=p4_w)
    work.short_positions_mm = tuple(sweep.positions_mm)
    async with meters.null_detector():
        work.short_at_null_detector_w = await meters.live_null_w(fmean(sweep.detector_3_w))
    await station.rf_off()


def recognise_short(station: Station, sweep: Sweep) -> None:
    level_w = geometric_mean(sweep.detector_3_w)
    if level_w < from_db(-2 * _UNTUNED_DB) * station.expected_w(station.budget.short):
        raise WrongConnection("what is connected reflects too little to be the sliding short")


async def prove_short_moves(station: Station, slider: Slider, frequency_hz: float) -> None:
    """Beside the auxiliary arm's fixed wave, the turning of the short's shows as a beat."""
    eighth_mm = math.pi / 4 / phase_per_mm(station.file.guide, frequency_hz)
    start_mm = slider.position_mm
    way = 1 if start_mm == slider.positions_mm[0] else -1
    await station.bench.auxiliary_switch.set(True)
    levels = [(await station.meters.read())[0]]
    while max(levels) < 1.01 * min(levels):
        if len(levels) > 5:
            raise WrongConnection(
                "the sweep is flat, but the short's phase does not turn: it is not the sliding "
                "short, the short does not move, or the auxiliary switch has not closed"
            )
        await station.bench.axes["sliding_short"].move_to(start_mm + way * len(levels) * eighth_mm)
        levels.append((await station.meters.read())[0])
    await station.bench.auxiliary_switch.set(False)
