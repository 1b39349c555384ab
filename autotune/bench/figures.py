"""What a bench file knows about readings that were taken by hand."""

from collections.abc import Iterable

from autotune.bench.manual import ManualBench
from autotune.inputs.worksheet import ManualReadings

# Each column's table and key in the bench file, and the factor between their units.
_KEYS = {
    "power_limit_percent": ("detector_3", "linearity_limit", 100),
    "zero_limit_mw": ("detector_3", "zero_limit_w", 1000),
    "noise_mw": ("detector_3", "noise_w", 1000),
    "resistance_limit_percent": ("bias", "resistance_limit", 100),
    "rf_resistance_limit_percent": ("barretter", "rf_resistance_limit", 100),
    "short_reflection": ("reference_short", "reflection", 1),
    "short_reflection_limit": ("reference_short", "reflection_limit", 1),
    "sliding_reflection": ("sliding_short", "reflection", 1),
}


def bench_figures(bench: ManualBench, mount: str | None) -> dict[str, float | str]:
    """By the names of the columns. With no `mount`, for the bench's only one."""
    figures: dict[str, float | str] = {
        column: factor * value
        for column, (table, key, factor) in _KEYS.items()
        if (value := getattr(getattr(bench, table), key, None)) is not None
    }
    name = mount or (next(iter(bench.mounts)) if len(bench.mounts) == 1 else "")
    if entry := bench.mounts.get(name):
        figures["mount"] = name
        # Behind an adaptor, a mount has the leads that it has bare. What is left out is not known.
        for each in (bench.mounts.get(entry.behind_adaptor or name, entry), entry):
            figures |= each.model_dump(include={"leads_ohm", "leads_limit_ohm"}, exclude_unset=True)
        if "leads_limit_ohm" in figures:
            figures.setdefault("leads_ohm", 0.0)
    return figures


def with_bench_figures(readings: ManualReadings, bench: ManualBench) -> ManualReadings:
    """`readings`, with what its own columns leave unknown taken from the bench file."""
    figures = bench_figures(bench, readings.mount)
    return readings.model_copy(update=figures | readings.model_dump(exclude_none=True))


def defaults_taken(bench: ManualBench, columns: Iterable[str]) -> list[str]:
    """The figures for these columns that the file does not state, as `key = value`."""
    found = []
    for table, key, _ in (_KEYS[column] for column in columns if column in _KEYS):
        section = getattr(bench, table)
        if getattr(section, key, None) is not None and key not in section.model_fields_set:
            found.append(f"{table}.{key} = {getattr(section, key):g}")
    return found
