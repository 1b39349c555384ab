"""What a tuner does at one frequency, and whether it gets there at all. No I/O."""

import math
from collections.abc import Iterator

import numpy as np

from autotune.bench.power import phase_per_mm
from autotune.bench.schema import AxisEntry, BenchFile, Rows, TunerEntry, TunerTable
from autotune.control.law import DepthLaw, reflection_of
from autotune.devices import AxisSpec, TunerSpec

_ROUNDING_GHZ = 1e-6


def as_told(entry: TunerEntry, told: TunerSpec) -> TunerEntry:
    """The entry of a tuner that has told its own figures."""

    def axis(spec: AxisSpec | None) -> AxisEntry | None:
        if spec is None:
            return None
        return AxisEntry(
            instrument=entry.carriage.instrument,
            axis=spec.number,
            step=spec.step,
            limits=(spec.minimum, spec.maximum),
            speed=spec.speed,
            settle_s=spec.settle_s,
            take_up=spec.take_up,
        )

    return entry.model_copy(
        update={key: axis(getattr(told, key)) for key in ("carriage", "probe", "high_probe")}
        | {
            "band_ghz": (told.band_hz[0] / 1e9, told.band_hz[1] / 1e9),
            "crossover_ghz": told.crossover_hz and told.crossover_hz / 1e9,
        }
    )


def depth_law(tuner: TunerEntry, frequency_hz: float) -> DepthLaw:
    """Of the probe that suits the frequency."""
    if law := tuner.law:
        scale = law.scale * (frequency_hz / 1e9 / law.at_ghz if law.at_ghz else 1.0)
        limits = getattr(tuner, tuner.probe_key(frequency_hz)).limits
        return DepthLaw.exponential(scale, law.decay_mm, limits)
    return DepthLaw.from_table(tuner.table or _rows_at(tuner, frequency_hz))


def unreached(file: BenchFile, frequency_hz: float, *, tables: bool = True) -> Iterator[str]:
    """Each ends the sentence "The frequency is …". `tables` may be yet to be made."""
    ghz = frequency_hz / 1e9
    for name, tuner in file.tuners.items():
        listed = [table.ghz for table in tuner.tables or () if tables]
        for what, ends in (("probes", tuner.band_ghz), ("tables", listed)):
            if ends and not min(ends) - _ROUNDING_GHZ <= ghz <= max(ends) + _ROUNDING_GHZ:
                yield f"outside what {name}'s {what} reach, {min(ends):g} to {max(ends):g} GHz"
        if listed and not _of_its_probe(tuner, frequency_hz):
            yield f"on a side of {name}'s crossover, {tuner.crossover_ghz:g} GHz, that has no table"
        low, high = tuner.carriage.limits
        if high - low < (needed_mm := math.tau / phase_per_mm(file.guide, frequency_hz)):
            yield f"too low for {name}: its carriage goes {high - low:g} mm of {needed_mm:.1f} mm"


def _of_its_probe(tuner: TunerEntry, frequency_hz: float) -> list[TunerTable]:
    key = tuner.probe_key(frequency_hz)
    return [table for table in tuner.tables or () if tuner.probe_key(table.ghz * 1e9) == key]


def _rows_at(tuner: TunerEntry, frequency_hz: float) -> Rows:
    """A probe is a capacitance, so it is susceptance over frequency that changes slowly."""
    ghz, tables = frequency_hz / 1e9, _of_its_probe(tuner, frequency_hz) or tuner.tables or ()
    below = next((table for table in reversed(tables) if table.ghz <= ghz), tables[0])
    above = next((table for table in tables if table.ghz >= ghz), tables[-1])
    share = 0.0 if above is below else (ghz - below.ghz) / (above.ghz - below.ghz)
    parts = [(table, weight) for table, weight in ((below, 1 - share), (above, share)) if weight]
    depths = np.unique([depth for table, _ in parts for depth, _ in table.rows]).tolist()
    laws = [(DepthLaw.from_table(table.rows), weight * ghz / table.ghz) for table, weight in parts]
    return tuple(
        (depth, reflection_of(sum(factor * law.susceptance(depth) for law, factor in laws)))
        for depth in depths
    )
