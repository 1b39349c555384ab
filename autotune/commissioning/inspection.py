"""Comparing a bench with its file. Nothing is moved, and no output is switched on."""

import datetime
from collections.abc import Collection, Iterator

from autotune.bench import oddities
from autotune.bench.assembly import Bench
from autotune.bench.power import detector_gains, from_db, power_budget
from autotune.bench.schema import AxisEntry, BenchFile, Traceable
from autotune.bench.tuners import unreached
from autotune.commissioning.findings import Finding
from autotune.commissioning.roll_call import roll_call
from autotune.control.tasks import together
from autotune.devices import DeviceError, Source
from autotune.inputs.errors import BadInput
from autotune.interlock import limits
from autotune.night.plan import check_power


async def inspect(
    bench: Bench, today: datetime.date, *, set_limits: bool = False
) -> tuple[set[str], list[Finding]]:
    """The instruments that can be used, and the findings.

    With `set_limits`, the controllers are given the file's limits, however wide.
    """
    found, findings = await roll_call(bench)
    file = bench.file
    if file.source.instrument in found:
        findings.append(await _rf(bench.source))
    else:
        findings.append(Finding("skipped", "RF", "the source was not found, so it may be on"))
    findings += [
        await _own_source(bench, name) for name in bench.network_analysers if name in found
    ]
    findings += await together(
        *(_axis(bench, name, entry, found, set_limits) for name, entry in file.axes())
    )
    findings += [Finding("note", "WARNING", warning) for warning in oddities.warnings(file)]
    findings += [
        Finding("note", "band", f"{ghz:g} GHz is {why}")
        for ghz in file.guide.band_ghz
        for why in unreached(file, ghz * 1e9)
    ]
    findings += [*_levels(file), await _room(bench, found), *_certificates(file, today)]
    return found, findings


async def _rf(source: Source) -> Finding:
    try:
        try:
            was_on = await source.is_on()
        finally:
            await source.rf_off()
    except DeviceError as error:
        return Finding("wrong", "RF", f"it may be on: {error}")
    if was_on:
        return Finding("note", "RF", "it was ON, and has been turned off")
    return Finding("ok", "RF", "off")


async def _own_source(bench: Bench, name: str) -> Finding:
    subject, file = f"{name}'s source", bench.file
    try:
        await bench.network_analysers[name].source_off()
    except DeviceError as error:
        return Finding("wrong", subject, f"it may be on: {error}")
    if any(entry.receiver == 1 for _, entry, _ in detector_gains(file)):
        return Finding("note", subject, "off, but a preset drives port 1: put an isolator there")
    return Finding("ok", subject, "off")


async def _axis(
    bench: Bench, name: str, entry: AxisEntry, found: Collection[str], set_limits: bool
) -> Finding:
    if entry.instrument not in found:
        return Finding("skipped", name, f"{entry.instrument} was not found")
    try:
        problems = await bench.axes[name].inspect()
        # A speed that is off says that the step is, and then so are the limits.
        if set_limits and not any(map(limits.is_of_speed, problems)):
            await limits.widen(bench, name)
            problems = await bench.axes[name].inspect()
        elif set_limits:
            problems.append("so its limits were left as they were")
        elif any(map(limits.is_of_limits, problems)):
            problems.append("if the file is right, widen them with --set-limits")
    except DeviceError as error:
        problems = [str(error)]
    if problems:
        return Finding("wrong", name, "; ".join(problems))
    low, high = entry.limits
    done = ", now set in the controller" * set_limits
    return Finding("ok", name, f"{low:g} to {high:g}{done}, at {entry.speed:g} a second")


def _levels(file: BenchFile) -> Iterator[Finding]:
    budget = power_budget(file)
    try:
        check_power(file)
    except BadInput as error:
        yield Finding("wrong", "power budget", str(error))
    else:
        needs = f"{file.barretter.rf_mw:g} mW in the mount needs {budget.full_dbm:.1f} dBm"
        yield Finding("ok", "power budget", f"{needs}, of {file.source.max_dbm:g} allowed")
    gains_db = {
        "detector 3 with a short": budget.short,
        "detector 3 through the auxiliary arm": budget.auxiliary - file.attenuator.limits[0],
    }
    if file.detector_4:
        gains_db["detector 4"] = budget.detector_4
    for where, gain_db in gains_db.items():
        level_mw = from_db(budget.full_dbm + gain_db)
        yield Finding("note", "expected level", f"{level_mw:.3g} mW at {where}")


async def _room(bench: Bench, found: Collection[str]) -> Finding:
    entry = bench.file.thermometer
    if entry is None or bench.thermometer is None:
        return Finding("note", "room", "there is no thermometer, so a run cannot watch it")
    if entry.instrument not in found:
        return Finding("skipped", "room", f"{entry.instrument} was not found")
    try:
        celsius = await bench.thermometer.read_celsius()
    except DeviceError as error:
        return Finding("wrong", "room", str(error))
    low, high = bench.file.supervision.room_celsius
    detail = f"{celsius:.2f} °C, where a run needs {low:g} to {high:g} °C"
    return Finding("ok" if low <= celsius <= high else "wrong", "room", detail)


def _certificates(file: BenchFile, today: datetime.date) -> Iterator[Finding]:
    entries: list[tuple[str, Traceable]] = [
        *file.instruments.items(),
        *file.standards().items(),
        *file.mounts.items(),
    ]
    for name, entry in entries:
        if entry.due and entry.due < today:
            yield Finding("wrong", "certificate", f"{name} was due on {entry.due}")
        elif entry.due:
            yield Finding("ok", "certificate", f"{name} is due on {entry.due}")
