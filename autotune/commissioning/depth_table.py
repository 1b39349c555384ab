"""Choosing the depths at which to measure a probe of unknown law, and making a table of them."""

import itertools
from collections.abc import Mapping

from autotune.control.errors import Rejected
from autotune.control.positioner import Travel

Table = tuple[tuple[float, float], ...]

_STEPS = 14
_ENOUGH = 0.9
"""No mount needs more, and deeper a probe nears its resonance and the guide's far wall."""
_WIDEST_GAP = 0.2
_MOST_DEPTHS = 30
_LEAST_REACH = 0.15
_SCATTER = 0.02
_FEWEST_ROWS = 4


def next_depth(probe: Travel, found: Mapping[float, float]) -> float | None:
    """Down in even steps until the reflection is large, then into any gaps. None when done."""
    low, high = probe.limits
    if not found:
        return low
    if max(found.values()) < _ENOUGH and max(found) < high - probe.step:
        return min(max(found) + max((high - low) / _STEPS, probe.step), high)
    for (above, less), (below, more) in itertools.pairwise(sorted(found.items())):
        if more - less > _WIDEST_GAP and below - above > 4 * probe.step:
            return (above + below) / 2 if len(found) < _MOST_DEPTHS else None
    return None


def rising_table(found: Mapping[float, float]) -> Table:
    """Rows that rise strictly, from the shallowest depth to the greatest reflection."""
    rows = [(depth, round(min(found[depth], 0.9999), 4)) for depth in sorted(found)]
    peak = max(rows, key=lambda row: row[1])
    if peak[1] < _LEAST_REACH:
        raise Rejected(f"it reflects {peak[1]:.2f} at most: is the probe on the right axis?")
    # From the deep end, so that the last row of any idle travel is the one that stays.
    kept = [peak]
    for depth, reflection in reversed(rows[1 : rows.index(peak)]):
        if reflection > kept[-1][1] + _SCATTER:
            raise Rejected(f"its reflection falls as the probe goes in past {depth:g} mm")
        if 0 < reflection < kept[-1][1]:
            kept.append((depth, reflection))
    depth, reflection = rows[0]
    if len(kept) < _FEWEST_ROWS - 1 or reflection > kept[-1][1] + _SCATTER:
        raise Rejected("its reflection does not rise from the probe's lower limit")
    return ((depth, reflection if reflection < kept[-1][1] else 0.0), *reversed(kept))
