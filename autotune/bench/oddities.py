"""Figures that are allowed, and that no measurement can check, but that look like slips."""

from collections.abc import Iterator
from statistics import median

from autotune.bench.omissions import LEADS_LIMIT_OHM
from autotune.bench.schema import BenchFile

_ODD_FACTOR = 4.0
"""The ports of one changer differ by less, and a misplaced decimal point makes ten."""
_MATTERS_DB = 0.004
"""0.1 % of η."""


def warnings(file: BenchFile) -> list[str]:
    """What a run can go ahead with, but its owner should know."""
    return [*_assumed_element(file), *_odd_figures(file)]


def _assumed_element(file: BenchFile) -> Iterator[str]:
    if "barretter" not in file.model_fields_set:
        law = file.barretter
        yield (
            f"the bench file has no [barretter] table, so the element is assumed to stand "
            f"{law.rf_mw:g} mW of RF and {law.ceiling_mw:g} mW in all. Add its own figures"
        )


def _odd_figures(file: BenchFile) -> Iterator[str]:
    trusted = "Nothing on the bench can check it, and it goes straight into the efficiency"
    entries = file.standards().values()
    given_db = [each.port_loss_db for each in entries if "port_loss_db" in each.model_fields_set]
    for name, mount in file.mounts.items():
        if given_db and "port_loss_db" in mount.model_fields_set:
            less, more = sorted((mount.port_loss_db, usual_db := median(given_db)))
            if more > max(_ODD_FACTOR * less, less + _MATTERS_DB):
                yield (
                    f"{name}'s port_loss_db is {mount.port_loss_db:g}, where the standards' ports "
                    f"have about {usual_db:.2g}. {trusted}"
                )
        if mount.leads_ohm > LEADS_LIMIT_OHM:
            yield f"{name}'s leads_ohm is {mount.leads_ohm:g}, which is a great deal. {trusted}"
