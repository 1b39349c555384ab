"""What a bench file knows about readings that were taken by hand."""

from autotune.bench.schema import BenchFile
from autotune.inputs.worksheet import ManualReadings


def with_bench_figures(readings: ManualReadings, bench: BenchFile) -> ManualReadings:
    """`readings`, with what its own columns leave unknown taken from the bench file."""
    figures: dict[str, float | str] = {
        "power_limit_percent": 100 * bench.detector_3.linearity_limit,
        "zero_limit_mw": 1000 * bench.detector_3.zero_limit_w,
        "noise_mw": 1000 * bench.detector_3.noise_w,
        "resistance_limit_percent": 100 * bench.bias.resistance_limit,
        "rf_resistance_limit_percent": 100 * bench.barretter.rf_resistance_limit,
        "short_reflection": bench.reference_short.reflection,
        "short_reflection_limit": bench.reference_short.reflection_limit,
        "sliding_reflection": bench.sliding_short.reflection,
    }
    only_mount = next(iter(bench.mounts)) if len(bench.mounts) == 1 else ""
    name = readings.mount or only_mount
    if mount := bench.mounts.get(name):
        figures |= {
            "mount": name,
            "leads_ohm": mount.leads_ohm,
            "leads_limit_ohm": mount.leads_limit_ohm,
        }
    return readings.model_copy(update=figures | readings.model_dump(exclude_none=True))
