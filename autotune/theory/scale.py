"""The inputs that make the scale of w: the shorts, their ports and connections, and the circle."""

import math
from dataclasses import replace
from statistics import fmean, geometric_mean, stdev

from autotune.theory import limits
from autotune.theory.circle import Circle, fit_circle
from autotune.theory.ledger import Ledger
from autotune.theory.model import Model
from autotune.theory.readings import Readings, Series
from autotune.theory.stated import Stated

SCATTER = "Scatter of the readings"
NEPERS_PER_DB = math.log(10) / 10
"""A one-way loss in dB is met twice by a reflection's amplitude."""

_WANDER_IN_MEAN = 0.6
"""Of the wander that one turn shows, what its mean keeps from periods that are longer."""
_SLOW_WANDER, _WANDER_AS_SOLD = 3.0, 8e-4
"""Wander that takes several turns shows a third of itself in one, or less. So a short that is seen
to wander at all soon counts as an ordinary one, whose peaks of 0.05 to 0.3 % have this rms."""
_ASSEMBLED = 3e-4
"""T_u and T_v are set in another circuit than the measurement's, and with the arm's switch in one
state only. Two mismatches of 30 dB, seen through the arm's wave of 0.13, differ by this much."""
_BELIEVED_SIGMAS = 3.0
_ORDINARY_SIGMAS = 2.0
"""Shorts that differ by more than this show an error that the budget does not hold yet."""


def noise_of(series: Series, stated: Stated) -> float:
    """Of one of its ratios, by the detectors' stated noise."""
    if not series.p4_w:
        return stated.noise_w
    ratio = fmean(series.ratios)
    added = math.hypot(stated.noise_w, stated.noise_4_w * ratio) / fmean(series.p4_w)
    return math.hypot(added, stated.noise_share * ratio)


def trace(
    positions_mm: tuple[float, ...], off: Series, on: Series, still: Series, stated: Stated
) -> Circle:
    """`still` was read at one position, and shows the noise."""
    noise = max(stdev(still.ratios), noise_of(still, stated)) / fmean(still.ratios)
    return fit_circle(
        tuple(stated.turn_per_mm * mm for mm in positions_mm),
        tuple(stated.loss_per_mm * mm for mm in positions_mm),
        tuple(off.ratios),
        tuple(on.ratios),
        noise,
    )


def circle_of(r: Readings, stated: Stated) -> Circle | None:
    if r.arm_sweep is None:
        return None
    return trace(r.short_positions_mm, r.sliding_short, r.arm_sweep, r.reference_short, stated)


def reconnection(r: Readings) -> float:
    """The sliding short's amplitude on its first connection, over that on its second."""
    if r.short_before is None or r.short_after is None:
        return 1.0
    return math.sqrt(fmean(r.short_before.ratios) / fmean(r.short_after.ratios))


def add_shorts(ledger: Ledger, r: Readings, stated: Stated, circle: Circle | None) -> None:
    point, repeat = ledger.point, ledger.repeat
    for name in stated.shorts:
        series = getattr(r, name)
        ledger.mean(name, SCATTER, series.ratios, noise_of(series, stated))
    # The sweep's readings differ by their ripple too. The reference short's are as noisy.
    flat, sweep = ledger.all["reference_short"], r.sliding_short.ratios
    noise = flat.u * math.sqrt(len(r.reference_short.ratios) / len(sweep))
    level = geometric_mean(sweep) * reconnection(r)
    ledger.normal("sliding_short", SCATTER, level, noise, repeat, flat.dof)

    rms_db, dof = stated.connection_rms_db, math.inf
    if (seen := r.connections) and (
        seen.rms_db > rms_db or (seen.surveyed and not stated.connection_rms_given)
    ):
        rms_db, dof = seen.rms_db, seen.degrees_of_freedom
    joints = repeat if r.connected_at_s is None else f"{r.mount}@{r.connected_at_s}"
    ports = {name: short.port for name, short in stated.shorts.items()} | {"mount": stated.port}
    for name, port in ports.items():
        ledger.limit(f"{name}.port", "Changer ports", port.loss_db, port.limit_db, port.name)
        twice = name == "sliding_short" and r.short_before is not None
        ledger.normal(f"{name}.joint", "Connections", 0, rms_db / math.sqrt(1 + twice), joints, dof)
    for name, short in stated.shorts.items():
        source = "Sliding short" if name == "sliding_short" else "Reference short"
        ledger.limit(f"{name}.reflection", source, short.reflection, short.limit, short.name)
    length_mm = stated.short_offset_mm + fmean(r.short_positions_mm)
    name = stated.shorts["sliding_short"].name
    ledger.limit(
        "sliding_short.length", "Sliding short", length_mm, stated.short_offset_limit_mm, name
    )

    wander, pole = (circle.wander, circle.pole) if circle else (0.0, 0.0)
    in_mean = _WANDER_IN_MEAN * max(wander, stated.short_wander)
    in_mean = max(in_mean, min(_SLOW_WANDER * wander, _WANDER_AS_SOLD))
    ledger.normal("sliding_short.phase", "Sliding short", 0.0, in_mean, point)
    # Wander that turns with the short is taken for an offset of the circle.
    radius = circle.radius if circle else 1.0
    ledger.normal("circle.radius", "Sliding short", radius, pole * wander / (1 - pole**2), point)
    ratio, ratio_u = (circle.arm_ratio, circle.arm_ratio_u) if circle else (1.0, 0.0)
    ledger.normal("circle.arm", "The short's circle", ratio, ratio_u, repeat)
    ledger.normal("assembled", "The short's circle", 0.0, _ASSEMBLED if circle else 0.0, point)
    t_v_db, ripple = r.reached.t_v_db, r.reached.t_u_ripple or 0.0
    ledger.limit("t_v", "T_v null", 0.0, 0.0 if t_v_db is None else limits.t_v(t_v_db), point)
    ledger.limit("t_u", "T_u ripple", 0.0, stated.t_u_weight * limits.t_u(ripple), point)
    ledger.normal("shorts.excess", "Disagreement of the shorts", 0.0, 0.0, repeat)


def weigh(ledger: Ledger, rough: Model, r: Readings, circle: Circle | None, gamma: float) -> Model:
    """A fixed short also has whatever ripple lies at its unknown phase."""
    x = ledger.values()
    fixed = [name for name in ("reference_short", "quarter_wave_short") if name in x]
    off = math.hypot(circle.off_centre, circle.wander) if circle else r.reached.t_y_ripple / 4
    sliding = rough.short_reflection(x, "sliding_short")
    # T_y is flat for the sliding short's reflection only, so another one's has ripple too.
    apart = math.log(fmean(rough.short_reflection(x, name) for name in fixed) / sliding)

    def at_any_phase(share: float, order: int) -> float:
        power = gamma ** (2 * order)
        return math.sqrt((share * off) ** 2 / 2 + 2 * apart**2 * power / (1 - power))

    # A flat and a quarter-wave short lie half a turn apart, and cancel the odd harmonics.
    lone = at_any_phase(1, 1)
    u = lone if len(fixed) == 1 else at_any_phase(gamma, 2)
    of_fixed = sum(own_u(ledger, rough, name) ** 2 for name in fixed) / len(fixed) ** 2 + u * u
    of_sliding = own_u(ledger, rough, "sliding_short") ** 2
    share = of_sliding / (of_sliding + of_fixed)
    ledger.normal(f"{fixed[0]}.phase", "T_y ripple", 0.0, u * len(fixed), ledger.point)
    ledger.normal("lone_short", "T_y ripple", 0.0, lone, ledger.point)

    scales = [rough.scale_from(x, name) for name in ("sliding_short", *fixed)]
    gap = fmean(scales[1:]) / scales[0] - 1
    excess = math.sqrt(max(gap**2 - _ORDINARY_SIGMAS**2 * (of_fixed + of_sliding), 0.0)) / 2
    ledger.all["shorts.excess"] = replace(ledger.all["shorts.excess"], width=excess)
    weights = {"sliding_short": 1 - share} | dict.fromkeys(fixed, share / len(fixed))
    return replace(rough, weights=weights, circle_weight=_circle_weight(ledger, r, circle))


def own_u(ledger: Ledger, model: Model, short: str) -> float:
    """Of the scale from one short, relative, less what all the shorts share."""
    each = ledger.all
    terms = [
        each[f"{short}.reflection"].u,
        each[f"{short}.port"].u * NEPERS_PER_DB,
        each[f"{short}.joint"].u * NEPERS_PER_DB,
        each[short].u / each[short].value / 2,
        1e-6,
    ]
    if short == "sliding_short":
        terms += [each[f"{short}.length"].u * model.loss_per_mm, each[f"{short}.phase"].u]
    return math.hypot(*terms)


def alignment_surprise(ledger: Ledger) -> float:
    """How far the circles' ratio is from what T_u and T_v were set for, in standard deviations."""
    measured = ledger.all["circle.arm"]
    return abs(measured.value - 1) / math.hypot(measured.u, _aligned_u(ledger), 1e-9)


def _aligned_u(ledger: Ledger) -> float:
    return math.hypot(*(ledger.all[name].u for name in ("t_v", "t_u", "assembled")))


def _circle_weight(ledger: Ledger, r: Readings, circle: Circle | None) -> float:
    if circle is None:
        return 0.0
    if r.reached.t_v_db is None or alignment_surprise(ledger) > _BELIEVED_SIGMAS:
        return 1.0
    expected = max(_aligned_u(ledger), abs(circle.arm_ratio - 1))
    return expected**2 / (expected**2 + circle.arm_ratio_u**2)
