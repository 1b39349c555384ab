"""The report's plots. None holds a user's text: names go in the captions, where HTML sets them."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator, StrMethodFormatter
from numpy.typing import ArrayLike

from autotune.record.results import AdaptorPoint, Point
from autotune.report.convergence import LoopRecord
from autotune.report.run import Run
from autotune.report.svg import AMBER, BLUE, GREY, INK, RED, plot

_MOST_TRACES = 40
"""More would hide one another, and only make the file larger."""
_LEAST_RIPPLE = 1e-6


@plot
def efficiency(axes: Axes, points: Sequence[Point]) -> None:
    ghz, eta, u = _curve(points)
    _band(axes, ghz, eta, u, "Efficiency η")
    if failed := [point.frequency_hz / 1e9 for point in points if point.status != "ok"]:
        _flag(axes, failed, "x", "failed")


@plot
def uncertainty(axes: Axes, points: Sequence[Point], with_linear_sum: bool = True) -> None:
    """On the scale of η's own curve the band is often no wider than the line."""
    ghz, eta, u = _curve(points)
    _band(axes, ghz, 0 * eta, 100 * u / eta, "Relative to η (%)")
    limit = 100 * np.array([p.budget.linear_sum if p.budget else math.nan for p in points]) / eta
    for side, label in ((1, "linear sum"), (-1, None)) if with_linear_sum else ():
        axes.plot(ghz, side * limit, "_--", color=GREY, lw=0.7, ms=4, label=label)
    repeats = [
        (x, 100 * (repeat.efficiency / mean - 1))
        for x, mean, point in zip(ghz, eta, points, strict=True)
        for repeat in point.repeats
        if len(point.repeats) > 1
    ]
    if repeats:
        axes.plot(*np.transpose(repeats), "+", color=INK, ms=4, mew=0.6, label="repeats")


@plot
def adaptor_loss(axes: Axes, points: Sequence[AdaptorPoint]) -> None:
    rows = [(p.frequency_hz / 1e9, p.loss_db.value, p.loss_db.expanded_uncertainty) for p in points]
    ghz, loss_db, u = np.transpose(rows)
    _band(axes, ghz, loss_db, u, "Loss (dB)")


@plot
def convergence(axes: Axes, loop: LoopRecord) -> None:
    def shown(figures: ArrayLike) -> np.ndarray:
        return np.asarray(figures) if loop.is_null else 100 * np.maximum(figures, _LEAST_RIPPLE)

    def trace(history: Sequence[float]) -> tuple[range, np.ndarray]:
        return range(1, len(history) + 1), shown(history)

    for state in loop.states[:: math.ceil(len(loop.states) / _MOST_TRACES)]:
        axes.plot(*trace(state.history), color=BLUE, alpha=0.3, lw=0.7)
    longest = max((state.history for state in loop.states), key=len)
    axes.plot(*trace(longest), "o-", color=BLUE, label="longest")
    aim, accept = shown(loop.target)
    axes.axhline(aim, color=INK, ls="--", lw=0.7, label="aim")
    axes.axhline(accept, color=RED, ls=":", label="accept")
    axes.set(xlabel="Reading", ylabel="Null (dB)" if loop.is_null else "Ripple (%)")
    axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
    if not loop.is_null:
        axes.set_yscale("log")
        axes.yaxis.set(major_formatter=StrMethodFormatter("{x:g}"), minor_locator=NullLocator())


@plot
def progress(axes: Axes, run: Run) -> None:
    per_unit_s = _night(axes, run)
    times_s = [0.0, *(point.at_s for point in run.result.points), run.result.bench_seconds]
    done = [*range(len(times_s) - 1), len(run.result.points)]
    axes.step(np.divide(times_s, per_unit_s), done, where="post", color=BLUE)
    axes.set(ylabel="Points finished", ylim=(0, 1.05 * run.result.points_planned))
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))


@plot
def temperature(axes: Axes, run: Run) -> None:
    per_unit_s = _night(axes, run)
    times_s, celsius = np.transpose(run.temperatures)
    axes.plot(times_s / per_unit_s, celsius, color=BLUE, marker="o", markevery=[0, -1])
    for limit, label in zip(run.bench.supervision.room_celsius, ("limits", None), strict=True):
        axes.axhline(limit, color=INK, ls="--", lw=0.7, label=label)
    axes.set_ylabel("Room (°C)")


def _curve(points: Sequence[Point]) -> np.ndarray:
    """GHz, η and U. A failed point is NaN, so that no line is drawn across it."""
    rows = [(p.frequency_hz / 1e9, p.efficiency, p.expanded_uncertainty) for p in points]
    return np.array(rows, dtype=float).T


def _band(axes: Axes, ghz: np.ndarray, value: np.ndarray, u: np.ndarray, label: str) -> None:
    axes.fill_between(ghz, value - u, value + u, color=BLUE, alpha=0.22, lw=0, label="± U")
    axes.plot(ghz, value, "o-", color=BLUE, lw=0.7)
    # A point with no good neighbour has no band, and gets a bar in its place.
    missing = np.pad(np.isnan(value), 1, constant_values=True)
    alone = missing[:-2] & missing[2:]
    axes.vlines(ghz[alone], (value - u)[alone], (value + u)[alone], color=BLUE, alpha=0.3, lw=6)
    # Failed points at either end count towards the axis's range too.
    axes.update_datalim([(ghz[0], 0), (ghz[-1], 0)], updatey=False)
    axes.set(xlabel="Frequency (GHz)", ylabel=label)


def _night(axes: Axes, run: Run) -> float:
    """Lays out bench time with its suspensions and faults. Returns the seconds in its unit."""
    length_s = max(run.result.bench_seconds, 60.0)
    unit, per_unit_s = ("h", 3600.0) if length_s > 7200 else ("min", 60.0)
    axes.set(xlabel=f"Bench time ({unit})", xlim=(0, 1.02 * length_s / per_unit_s))
    full_height = axes.get_xaxis_transform()
    if spans := [(a / per_unit_s, (b - a) / per_unit_s) for a, b in run.suspensions()]:
        axes.broken_barh(
            spans, (0, 1), transform=full_height, color=AMBER, alpha=0.2, lw=0, label="suspended"
        )
    if faults := [at_s / per_unit_s for at_s, event in run.incidents if event.kind == "fault"]:
        _flag(axes, faults, "^", "fault")
    return per_unit_s


def _flag(axes: Axes, places: Sequence[float], marker: str, label: str) -> None:
    """Marks along the horizontal axis, which leave the vertical scale alone."""
    heights, on_axis = [0.03] * len(places), axes.get_xaxis_transform()
    axes.plot(places, heights, marker, transform=on_axis, color=RED, ms=4.5, label=label)
