"""Ranges run the right way, and reach as far as the method needs."""

import itertools
import math
from collections.abc import Iterator

from autotune.bench.lines import COAX
from autotune.bench.power import cutoff_hz, phase_per_mm
from autotune.bench.schema import AxisEntry, Barretter, Guide, Section
from autotune.bench.validation.draft import Draft, mistake
from autotune.inputs.mistakes import Mistake

_RANGES = ("limits", "band_ghz", "rating_ohm", "room_celsius")


def check(draft: Draft) -> Iterator[Mistake]:
    for (at, entry), key in itertools.product(draft.every(Section).items(), _RANGES):
        if (ends := getattr(entry, key, None)) and ends[0] >= ends[1]:
            what = f"{list(ends)} does not rise. Write the lower value first."
            yield mistake((*at, key), what)
    if guide := draft.get(Guide, "guide"):
        yield from _travel(draft, guide)
    if (shifter := draft.get(AxisEntry, "phase_shifter")) and 0 < _span(shifter) < 360:
        what = f"span {_span(shifter):g} degrees. A null at any phase needs 360 or more."
        yield mistake(("phase_shifter", "limits"), what)
    if barretter := draft.get(Barretter, "barretter"):
        yield from _barretter(barretter)


def _span(axis: AxisEntry) -> float:
    return axis.limits[1] - axis.limits[0]


def _travel(draft: Draft, guide: Guide) -> Iterator[Mistake]:
    """Half a guide wavelength turns a reflection through every phase."""
    if guide.name == COAX and not guide.is_coaxial:
        yield mistake(("guide", "width_mm"), "coaxial line has no width. Remove it.")
        return
    lowest_ghz = min(guide.band_ghz)
    cutoff_ghz = cutoff_hz(guide) / 1e9
    if lowest_ghz <= cutoff_ghz:
        what = f"begins below the guide's cut-off, {cutoff_ghz:.3f} GHz. Check it and width_mm."
        yield mistake(("guide", "band_ghz"), what)
        return
    needed_mm = math.tau / phase_per_mm(guide, lowest_ghz * 1e9)
    for at, axis in draft.every(AxisEntry).items():
        slides = at[-1] == "carriage" or at[0] == "sliding_short"
        if slides and 0 < _span(axis) < needed_mm:
            yield mistake(
                (*at, "limits"),
                f"span {_span(axis):g} mm, and half a guide wavelength at {lowest_ghz:g} GHz is "
                f"{needed_mm:.1f} mm. Allow more travel, or raise the low end of guide.band_ghz.",
            )


def _barretter(barretter: Barretter) -> Iterator[Mistake]:
    low_ohm, high_ohm = sorted(barretter.rating_ohm)
    if low_ohm <= barretter.cold_ohm:
        what = f"must lie above cold_ohm, {barretter.cold_ohm:g}: power only raises the resistance."
        yield mistake(("barretter", "rating_ohm"), what)
    if barretter.ceiling_mw <= (needed_mw := barretter.power_mw(high_ohm)):
        yield mistake(
            ("barretter", "ceiling_mw"),
            f"would trip before {high_ohm:g} ohm, which takes {needed_mw:.1f} mW. Lower the top of "
            "rating_ohm, or raise the ceiling if that leaves it well below burn-out.",
        )
