"""What stands in for a figure that the bench file leaves out. None is ever taken as exact."""

import math
from statistics import fmean
from typing import NamedTuple

from autotune.bench.schema import BenchFile, Connected, MountEntry

LEADS_LIMIT_OHM = 0.5
"""Two metres of thin wire and a connector's contacts."""
_SHARE_OF_LEADS = 0.5
"""Of a figure that is given without its limit."""
_OFFSET_LIMIT_MM = 20.0
"""More than the body of a sliding short holds in front of its plunger's first position."""
_PORT_LIMIT_DB = 0.01
"""By so much the ports of one switch differ, where nobody has measured them."""
_CONNECTOR_VSWR = 1.1
"""The paper's figure for coaxial connectors. A flange is no discontinuity."""
_TIME_CONSTANT_FACTORS = (0.6, 1.5)
"""A data sheet gives only a type's typical time constant."""
_ELECTROTHERMAL_GAINS = (0.65, 1.0)
"""At a fixed voltage the DC gives way as the element warms: 1/(1 + 0.5) at R3."""


class Figure(NamedTuple):
    value: float
    limit: float


def leads_ohm(file: BenchFile, mount: str) -> Figure:
    """Behind an adaptor, a mount has the leads that it has bare."""
    entries = (file.mounts[mount], file.mounts[file.element(mount)])
    value, limit = (_first_given(entries, key) for key in ("leads_ohm", "leads_limit_ohm"))
    if limit is None:
        limit = LEADS_LIMIT_OHM if value is None else _SHARE_OF_LEADS * value
    return Figure(value or 0.0, limit)


def port_loss_db(file: BenchFile, entry: Connected) -> Figure:
    """Only differences between ports count, so one with no figure is taken to be like the rest."""
    if file.changer is None:
        return Figure(entry.port_loss_db, 0.0)
    limit_db, entries = file.changer.port_loss_limit_db, (file.standards() | file.mounts).values()
    given = [each for each in entries if "port_loss_db" in each.model_fields_set]
    for each in (entry, *given):
        if each in given and each.port == entry.port:
            return Figure(each.port_loss_db, limit_db)
    if not given:
        vouched = "port_loss_limit_db" in file.changer.model_fields_set
        return Figure(0.0, limit_db if vouched else _PORT_LIMIT_DB)
    losses_db = [each.port_loss_db for each in given]
    spread_db = max(max(losses_db) - min(losses_db), fmean(losses_db) / 2)
    return Figure(fmean(losses_db), limit_db + spread_db)


def short_offset_mm(file: BenchFile) -> Figure:
    short = file.sliding_short
    given = "offset_limit_mm" in short.model_fields_set
    return Figure(short.offset_mm, short.offset_limit_mm if given else _OFFSET_LIMIT_MM)


def connector_reflection(file: BenchFile) -> float:
    vswr = file.connections.connector_vswr or (_CONNECTOR_VSWR if file.guide.is_coaxial else 1.0)
    return (vswr - 1) / (vswr + 1)


def crosstalk(file: BenchFile) -> float:
    """As an amplitude. A motor takes the other ports away, and so do hands."""
    changer = file.changer
    return 10 ** (-changer.isolation_db / 20) if changer and changer.channels else 0.0


def _first_given(entries: tuple[MountEntry, ...], key: str) -> float | None:
    return next((getattr(each, key) for each in entries if key in each.model_fields_set), None)


def envelope_share(file: BenchFile) -> Figure:
    """How much of the modulation's swing in resistance the element makes, in phase with it."""
    seconds, hz = file.barretter.time_constant_s, file.source.modulation_hz
    if seconds is None or hz is None:
        return Figure(0.5, 0.5)
    shares = [
        gain / (1 + (math.tau * hz * seconds * factor * gain) ** 2)
        for factor in _TIME_CONSTANT_FACTORS
        for gain in _ELECTROTHERMAL_GAINS
    ]
    return Figure((max(shares) + min(shares)) / 2, (max(shares) - min(shares)) / 2)
