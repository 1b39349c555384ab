"""Each tuner has one description of what its probes do, and that makes sense."""

import itertools
from collections.abc import Iterator

from autotune.bench.schema import AxisEntry, Guide, Rows, TunerEntry
from autotune.bench.validation.draft import Draft, mistake
from autotune.inputs.mistakes import Mistake

FEWEST_ROWS = 4


def check(draft: Draft) -> Iterator[Mistake]:
    for at, tuner in draft.every(TunerEntry).items():
        given = [tuner.law, tuner.table, tuner.tables, tuner.file]
        if sum(each is not None for each in given) != 1:
            what = "needs either a law or a table, or else tables or a file. Give exactly one."
            yield mistake(at, what)
        elif tuner.file is not None and draft.get(Guide, "guide"):
            yield mistake((*at, "file"), "is read only beside a bench file that is on the disk.")
        if not tuner.instrument and (tuner.high_probe is None) != (tuner.crossover_ghz is None):
            yield mistake(at, "has two probes only with high_probe and crossover_ghz. Give both.")
        if tuner.table is not None:
            for what in _table_faults(tuner.table, tuner.probe):
                yield mistake((*at, "table"), what)
        frequencies = [table.ghz for table in tuner.tables or ()]
        if tuner.tables == () or frequencies != sorted(set(frequencies)):
            yield mistake((*at, "tables"), "must be one or more, in order of rising frequency.")
        for n, table in enumerate(tuner.tables or ()):
            probe = getattr(tuner, tuner.probe_key(table.ghz * 1e9))
            for what in _table_faults(table.rows, probe):
                yield mistake((*at, "tables", n, "rows"), what)


def _table_faults(table: Rows, probe: AxisEntry) -> Iterator[str]:
    if len(table) < FEWEST_ROWS:
        yield f"has {len(table)} row(s). Give at least {FEWEST_ROWS}."
    if not all(a[0] < b[0] and a[1] < b[1] for a, b in itertools.pairwise(table)):
        yield "does not rise. Depth and reflection must both grow from row to row."
    if not all(0 <= reflection < 1 for _, reflection in table):
        yield "has a reflection outside 0 to 1. Give magnitudes, not VSWR or dB."
    if table and abs(table[0][0] - min(probe.limits)) > probe.step:
        yield f"must begin at the probe's lower limit. Add a row for {min(probe.limits):g} mm."
