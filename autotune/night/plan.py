"""The night's plan: what to measure, and whether this bench can."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

from autotune.bench.power import detector_gains, from_db, power_budget
from autotune.bench.schema import BenchFile
from autotune.bench.tuners import unreached
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion
from autotune.inputs.quantities import show_frequency
from autotune.theory import equations

MOST_POINTS = 10_000
MOST_REPEATS = 100
SURVEYED_FROM = 4
"""A plan of so many points is worth the minute that measuring the connections' scatter takes."""
SYMMETRIC_OHM = (153.85, 200.0, 260.0)
WIDEST_OHM = (140.0, 200.0, 260.0)

MethodChoice = Literal["auto", "eq18", "exact", "sum"]


@dataclass(frozen=True)
class Plan:
    """Every mount at every frequency.

    With no `mounts`, those of the bench file other than the check standard. `resistances_ohm` are
    R1, R2 and R3. No measurement is begun that would end after `stop_by`, a time or a duration.
    """

    frequencies_hz: Sequence[float]
    mounts: Sequence[str] = ()
    method: MethodChoice = "auto"
    resistances_ohm: tuple[float, float, float] | None = None
    repeats: int = 1
    check_standard: str | None = None
    stop_by: datetime.datetime | datetime.timedelta | None = None

    @property
    def resistances(self) -> equations.Resistances:
        return self.resistances_ohm or (
            WIDEST_OHM if self.method in ("exact", "sum") else SYMMETRIC_OHM
        )

    @property
    def points(self) -> int:
        return len(self.mounts) * len(self.frequencies_hz)

    @property
    def check_frequency_hz(self) -> float:
        return self.frequencies_hz[0]

    def beginning(self, now: datetime.datetime) -> Self:
        """With `stop_by` as a date and time."""
        stop_by = self.stop_by
        if stop_by is None:
            return self
        try:
            when = now + stop_by if isinstance(stop_by, datetime.timedelta) else stop_by
            when = when.astimezone()  # The clocks may change before then.
        except (OverflowError, ValueError, OSError):
            raise BadInput(f"the time to stop by, {stop_by}, is out of range") from None
        if when <= now:
            raise BadInput(f"the time to stop by, {when:%Y-%m-%d %H:%M}, has already passed")
        return replace(self, stop_by=when)

    def seconds_left(self, now: datetime.datetime) -> float:
        if isinstance(self.stop_by, datetime.datetime):
            return (self.stop_by - now).total_seconds()
        return math.inf


def checked(plan: Plan, bench: BenchFile) -> Plan:
    """The plan with its defaults filled in, or `BadInput`."""
    others = [name for name in bench.mounts if name != plan.check_standard]
    plan = replace(
        plan,
        frequencies_hz=tuple(dict.fromkeys(map(float, plan.frequencies_hz))),
        mounts=tuple(dict.fromkeys(plan.mounts or others or bench.mounts)),
        resistances_ohm=plan.resistances,
    )
    if plan.method not in get_args(MethodChoice):
        raise BadInput(f"unknown method. {suggestion(plan.method, get_args(MethodChoice))}")
    if not plan.frequencies_hz:
        raise BadInput("the plan has no frequency: give one, as in --freq 9.4GHz")
    if plan.points > MOST_POINTS:
        raise BadInput(f"the plan has {plan.points:,} points, and the limit is {MOST_POINTS:,}")
    if not 1 <= plan.repeats <= MOST_REPEATS:
        raise BadInput(f"repeats must be from 1 to {MOST_REPEATS}, not {plan.repeats}")
    check_reach(plan.frequencies_hz, bench)
    wanted = dict.fromkeys(plan.mounts, plan.frequencies_hz)
    if plan.check_standard is not None:
        wanted.setdefault(plan.check_standard, [plan.check_frequency_hz])
    for name, frequencies_hz in wanted.items():
        if name not in bench.mounts:
            raise BadInput(f"the bench has no mount {name!r}. {suggestion(name, bench.mounts)}")
        if band_ghz := bench.mounts[name].band_ghz:
            check_band(frequencies_hz, band_ghz, f"the range of the mount {name}")
    _check_resistances(plan, bench)
    check_power(bench)
    return plan


def check_power(bench: BenchFile) -> None:
    full_dbm = power_budget(bench).full_dbm
    if full_dbm > bench.source.max_dbm:
        raise BadInput(
            f"{bench.barretter.rf_mw:g} mW in the mount needs {full_dbm:.1f} dBm, but "
            f"source.max_dbm is {bench.source.max_dbm:g}: raise it, or lower barretter.rf_mw"
        )
    for name, entry, gain_db in detector_gains(bench):
        if (level_mw := from_db(full_dbm + gain_db)) > entry.rating_mw:
            raise BadInput(
                f"{name} would take {level_mw:.3g} mW, and {name}.rating_mw is "
                f"{entry.rating_mw:g}: give its own rating, or lower barretter.rf_mw"
            )


def check_reach(frequencies_hz: Sequence[float], bench: BenchFile, *, tables: bool = True) -> None:
    """Asked again of the connected bench, since some tuners tell their own band and travel."""
    check_band(frequencies_hz, bench.guide.band_ghz, "the guide's band")
    for hz in frequencies_hz:
        for why in unreached(bench, hz, tables=tables):
            raise BadInput(f"{show_frequency(hz)} is {why}")


def check_band(frequencies_hz: Sequence[float], band_ghz: tuple[float, float], what: str) -> None:
    low, high = band_ghz
    for hz in frequencies_hz:
        if not (math.isfinite(hz) and low - 1e-9 <= hz / 1e9 <= high + 1e-9):
            raise BadInput(f"{show_frequency(hz)} is outside {what}, {low:g} to {high:g} GHz")


def _check_resistances(plan: Plan, bench: BenchFile) -> None:
    law, resistances = bench.barretter, plan.resistances
    r1, r2, r3 = resistances
    low, high = law.rating_ohm
    for ohm in resistances:
        if not low <= ohm <= high:
            raise BadInput(f"{ohm:g} Ω is outside the element's rating, {low:g} to {high:g} Ω")
    if min(abs(r1 - r2), abs(r3 - r2), abs(r3 - r1)) < 0.025 * r2:
        raise BadInput(f"the three resistances must lie at least {0.025 * r2:g} Ω apart")
    if plan.method == "eq18" and not equations.is_symmetric(resistances):
        raise BadInput(
            f"eq (18) needs R1·R3 = R2². With R2 = {r2:g} Ω the partner of {r3:g} Ω is "
            f"{equations.partner(r3, r2):.2f} Ω, and that of {r1:g} Ω is "
            f"{equations.partner(r1, r2):.1f} Ω"
        )
    for name, ohm in (("R2", r2), ("R3", r3)):
        if law.power_mw(ohm) < 1.2 * law.rf_mw:
            raise BadInput(
                f"{name} = {ohm:g} Ω cannot be held at {law.rf_mw:g} mW of RF: it must be at least "
                f"{law.resistance_ohm(1.2 * law.rf_mw):.0f} Ω. Only R1 is measured indirectly"
            )
    # While T_x searches, the DC may have to hold R2 alone, and the RF then come back all at once.
    if law.power_mw(r2) + law.rf_mw > law.ceiling_mw:
        most = law.resistance_ohm(law.ceiling_mw - law.rf_mw)
        raise BadInput(f"R2 = {r2:g} Ω leaves no room for the RF: it must be under {most:.0f} Ω")
    fitted = [resistor.ohm for resistor in bench.bias.resistors]
    if fitted and (missing := [ohm for ohm in resistances if ohm not in fitted]):
        have = ", ".join(f"{ohm:g}" for ohm in fitted)
        raise BadInput(f"the bias bridge has no {missing[0]:g} Ω resistor, only {have} Ω")
