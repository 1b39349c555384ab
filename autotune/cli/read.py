"""`autotune read`."""

import json
import os
import sys
from collections.abc import Awaitable, Callable
from typing import Annotated

import typer

from autotune.bench.power import to_db
from autotune.cli.check import BenchPath, at_the_bench, end
from autotune.cli.wording import printable, say
from autotune.commissioning.readout import Request, Value
from autotune.devices import DcReading, DeviceError
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion
from autotune.inputs.quantities import frequency_hz, show_frequency
from autotune.night.plan import check_band
from autotune.runner import first_day, runs
from autotune.runner.execution import RunControl

Option = typer.Option

_COLUMN = 22


def read(
    bench: BenchPath,
    freq: Annotated[str | None, Option(help="Default: the middle of the guide's band.")] = None,
    rf: Annotated[
        bool, Option("--rf", help="Switch the RF on, 20 dB below the working level.")
    ] = False,
    mount: Annotated[
        str | None, Option(help="Whose bias relay to close. Default: the first.")
    ] = None,
    count: Annotated[
        int | None, Option(min=1, help="How many readings. Default: until Ctrl-C.")
    ] = None,
    as_json: Annotated[bool, Option("--json", help="A line of JSON for each reading.")] = False,
) -> None:
    """Show every detector, the bias at its least power, and the room, live. Nothing moves."""
    _, file = runs.load(bench)
    hz = frequency_hz(freq, file.guide.band_ghz) if freq else sum(file.guide.band_ghz) / 2 * 1e9
    check_band([hz], file.guide.band_ghz, "the guide's band")
    if mount is not None and mount not in file.mounts:
        raise BadInput(f"the bench has no mount {mount!r}. {suggestion(mount, file.mounts)}")
    request, shown = Request(hz, rf, mount or next(iter(file.mounts))), _Rows(as_json)
    say([f"At {show_frequency(hz)}. Zeroing the detectors; Ctrl-C ends."], error=True)

    def reading(control: RunControl) -> Awaitable[first_day.Outcome]:
        shown.stop = control.ask_to_stop
        return first_day.read(file, request, count, shown, control)

    outcome = at_the_bench(reading)
    outcome.stopped = None  # That is its usual end.
    end(outcome)


class _Rows:
    def __init__(self, as_json: bool) -> None:
        self._as_json, self._headed = as_json, False
        self._errors: set[str] = set()
        self.stop: Callable[[str], None] = lambda reason: None

    def __call__(self, values: dict[str, Value], level_dbm: float | None) -> None:
        errors = {str(each) for each in values.values() if isinstance(each, DeviceError)}
        for error in sorted(errors - self._errors):
            say([f"autotune: {error}"], error=True)
        self._errors = errors
        if self._as_json:
            lines = [json.dumps({"rf_dbm": level_dbm} | {k: _plain(v) for k, v in values.items()})]
        else:
            cells = {"RF": "off" if level_dbm is None else f"{level_dbm:g} dBm"}
            cells |= {name: _cell(name, value) for name, value in values.items()}
            lines = [_row(list(cells))] * (not self._headed) + [_row(list(cells.values()))]
        self._headed = True
        try:
            # Not through `sys.stdout`'s buffer, whose lock a stalled reader would hold at the exit.
            text = printable("\n".join(lines)) + "\n"
            os.write(sys.stdout.fileno(), text.encode(sys.stdout.encoding, "replace"))
        except (OSError, ValueError):
            self.stop("nobody is reading")


def _row(cells: list[str]) -> str:
    return "".join(f"{cell:{_COLUMN if n else 8}}  " for n, cell in enumerate(cells)).rstrip()


def _cell(name: str, value: Value) -> str:
    match value:
        case DeviceError():
            return "no reading"
        case DcReading(volts, amps):
            return f"{volts:.4f} V" + (f", {volts / amps:.2f} Ω" if amps > 0 else "")
        case str():
            return value
    if name == "room":
        return f"{value:.2f} °C"
    return f"{value:.3e} W" + (f" {to_db(1e3 * value):6.1f} dBm" if value > 0 else "")


def _plain(value: Value) -> object:
    if isinstance(value, DeviceError):
        return None
    return vars(value) if isinstance(value, DcReading) else value
