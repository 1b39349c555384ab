"""Whether each instrument is there, is the one that the file names, and can be talked to."""

import re
from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from functools import partial

from autotune.bench.assembly import Bench
from autotune.commissioning.findings import Finding
from autotune.control.tasks import together
from autotune.devices import BadReading, MotionError, Pingable


async def roll_call(bench: Bench) -> tuple[set[str], list[Finding]]:
    """The instruments that can be used, and a finding for each instrument and serial number."""
    usable: set[str] = set()

    async def call(name: str) -> list[Finding]:
        identity = None
        try:
            identity = await bench.connect(name)
            await _ordinary_exchange(bench, name)
        except Exception as error:  # A laboratory's own driver may make anything of a bad reply.
            advice = bench.traffic.diagnosis(name)
            if identity and name == bench.file.source.instrument:
                with suppress(Exception):  # Its replies make no sense, but it may still obey.
                    await bench.source.rf_off()
            cause = f"{advice} ({error})" if advice else str(error)
            return [Finding("wrong", "instrument", f"{bench.describe(name)}: {cause}")]
        usable.add(name)
        found = Finding("ok", "instrument", f"{bench.describe(name)}: {identity}")
        return [found, *_serial_number(bench, name, identity)]

    findings = await together(*map(call, sorted(bench.instruments)))
    return usable, [finding for some in findings for finding in some]


async def _ordinary_exchange(bench: Bench, name: str) -> None:
    """An identity is found among other lines and may end in anything, so it proves little."""
    driver = bench.instruments[name]
    call = driver.ping if isinstance(driver, Pingable) else next(_harmless_calls(bench, name), None)
    if call:
        # The instrument was understood. What it said is for its role's own finding.
        with suppress(BadReading, MotionError):
            await call()


def _harmless_calls(bench: Bench, name: str) -> Iterator[Callable[[], Awaitable[object]]]:
    """Those of the instrument's roles, the least intrusive first. None switches anything on."""
    file = bench.file
    if file.source.instrument == name:
        yield bench.source.is_on
    if bench.thermometer and file.thermometer and file.thermometer.instrument == name:
        yield bench.thermometer.read_celsius
    yield from (bench.axes[axis].inspect for axis, e in file.axes() if e.instrument == name)
    detectors = {**bench.power_detectors, **bench.null_detectors}
    yield from (detectors[role].prepare for role in bench.roles[name] if role in detectors)
    switches = {file.switches.null: bench.null_switch} if file.switches.null else {}
    switches |= {file.switches.auxiliary: bench.auxiliary_switch, **bench.bias_switches}
    yield from (partial(each.set, False) for e, each in switches.items() if e.instrument == name)
    if "bias" in bench.roles[name]:
        yield bench.bias.off


def _serial_number(bench: Bench, name: str, identity: str) -> Iterator[Finding]:
    serial = bench.file.instruments[name].serial.strip()
    if not serial:
        return
    if has_serial(identity, serial):
        yield Finding("ok", "serial number", f"{name} is {serial}")
    elif getattr(bench.instruments[name], "tells_serial", True):
        yield Finding("wrong", "serial number", f"{name} is {identity}, and the file says {serial}")
    else:
        yield Finding("note", "serial number", f"{name} tells none: read {serial} off its label")


def has_serial(identity: str, serial: str) -> bool:
    """Labels and identities differ in case, punctuation, leading zeros and a leading "SN"."""
    wanted, words = "".join(_words(serial)), _words(identity)
    spans = (words[i:j] for i in range(len(words)) for j in range(i + 1, len(words) + 1))
    return any(_bare("".join(span)) == _bare(wanted) != "" for span in spans)


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", text.upper())


def _bare(serial: str) -> str:
    return serial.removeprefix("SN").lstrip("0")
