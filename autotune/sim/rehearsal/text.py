"""The bench file as a rehearsal runs it: marked as simulated, and leading to the emulators."""

import copy
from collections.abc import Collection, Iterator, Mapping
from typing import Any, cast

import tomli_w

from autotune import devices
from autotune.bench import drivers
from autotune.bench.load import parse_bench
from autotune.bench.schema import BenchFile
from autotune.inputs.errors import BadInput
from autotune.inputs.toml_file import load_toml
from autotune.sim.emulators.switches import CHANNELS
from autotune.sim.recipe import check_names
from autotune.sim.rehearsal.rack import MODELS

Table = dict[str, Any]

_ABOUT_THE_INSTRUMENT = ("model", "timeout_s", "certificate", "due")
"""The other keys are about its port, or tell one unit from another, and an emulator has neither."""

_STAND_INS: dict[type, str] = {
    devices.MotionController: "zaber",
    devices.SwitchDriver: "11713",
    devices.Source: "e8257d",
    devices.PowerMeter: "n1914a",
    devices.Analyser: "x-series",
    devices.NetworkAnalyser: "zna",
    devices.LockIn: "sr860",
    devices.BiasSupply: "k2450",
    devices.Voltmeter: "34465a",
    devices.TemperatureMonitor: "lakeshore336",
}
_OUTLETS = {"11713": CHANNELS, "n1914a": (1, 2)}


class Rewritten:
    """Only the instruments named in `real` keep their addresses."""

    def __init__(self, text: str, real: Collection[str], origin: str) -> None:
        self._data = data = load_toml(text, BenchFile, origin=origin)
        data["simulated"] = True
        found = data.get("instruments")
        instruments: Table = found if isinstance(found, dict) else {}
        check_names("instrument", real, instruments)
        for name, entry in instruments.items():
            if name in real and isinstance(entry, dict) and entry.get("model") in drivers.models():
                _check_may_be_real(name, entry)
            elif isinstance(entry, dict):
                entry["address"] = f"memory:{name}"
        parse_bench(tomli_w.dumps(data), origin)  # What follows counts on a file without mistakes.

        self.notes: list[str] = []
        for name, entry in instruments.items():
            if name in real:
                continue
            for key in entry.keys() - {"address", *_ABOUT_THE_INSTRUMENT}:
                del entry[key]
            if entry["model"] not in MODELS:
                self._stand_in(name, entry)
        if not real:
            data.pop("visa_backend", None)
        self.file = parse_bench(self.text({}), origin)

    def text(self, addresses: Mapping[str, str]) -> str:
        data = copy.deepcopy(self._data)
        for name, entry in data["instruments"].items():
            entry["address"] = addresses.get(name, entry["address"])
        return tomli_w.dumps(data)

    def _stand_in(self, name: str, entry: Table) -> None:
        driver = cast(type, drivers.driver(entry["model"]))
        models = [model for role, model in _STAND_INS.items() if issubclass(driver, role)]
        if issubclass(driver, devices.Tuner):
            models = ["focus"]
        if len(models) != 1:
            raise BadInput(
                f"{name}: there is no emulator of {entry['model']!r}, and no one model fills the "
                "same roles. Rehearse a copy of the file that names models of ours for them"
            )
        self.notes.append(
            f"{name}: there is no emulator of {entry['model']}, so {models[0]} stands in"
        )
        entry["model"] = models[0]
        if outlets := _OUTLETS.get(models[0]):
            users = [table for table in _tables(self._data) if table.get("instrument") == name]
            channels = sorted({int(n) for table in users for n in _channels(table)})
            if len(channels) > len(outlets):
                raise BadInput(f"{name}: its stand-in has only {len(outlets)} channels")
            moved = dict(zip(channels, outlets, strict=False))
            for table in users:
                for closed in table.get("channels", {}).values():
                    closed[:] = [moved[int(n)] for n in closed]
                if "channels" not in table:
                    table["channel"] = moved[int(table.get("channel", 1))]


def _channels(table: Table) -> list[int]:
    """A changer of switches has some for each port."""
    return [
        n
        for closed in table.get("channels", {0: [table.get("channel", 1)]}).values()
        for n in closed
    ]


def _check_may_be_real(name: str, entry: Table) -> None:
    driver, address = cast(type, drivers.driver(entry["model"])), str(entry.get("address"))
    allowed = (devices.MotionController, devices.SwitchDriver)
    others = tuple(role for role in _STAND_INS if role not in allowed)
    if not issubclass(driver, allowed) or issubclass(driver, others):
        raise BadInput(
            f"{name} cannot be real: only a motion controller or a switch driver can, "
            "because no RF or bias is ever real in a rehearsal"
        )
    if address.startswith("memory:"):
        raise BadInput(f"{name} cannot be real: {address} is a simulator's own address")


def _tables(value: object) -> Iterator[Table]:
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    if isinstance(value, list):
        for inner in value:
            yield from _tables(inner)
