"""What the journal holds of a run whose readings were taken by hand. It is kept with the plan."""

from typing import Literal

from autotune.record.states import Frozen


class ByHand(Frozen):
    format: Literal[1] = 1
    instrument: Literal["reflectometer", "analyser"]
    files: tuple[str, ...]
    readings: tuple[dict[str, float | str], ...]
    """As they were reduced, with the bench file's figures filled in."""
    defaults: tuple[str, ...] = ()
    """The figures that the bench file did not state, as `key = value`."""
    omitted: dict[str, tuple[str, ...]]
    """For each mount, the sources of uncertainty of which nothing was known."""
    independent: tuple[str, ...]
    """The sources that differ from one frequency to the next. The others are shared."""
