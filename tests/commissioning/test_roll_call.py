import contextlib
import tomllib
from types import NoneType

import pytest
import tomli_w

from autotune.bench.load import parse_bench
from autotune.commissioning.roll_call import has_serial, roll_call
from autotune.runner.backends import opened
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation
from autotune.sim.rig import Models

OTHER_MODELS = Models("esp301", "smb100a", "bridge-34401a", "k2400")


class Meddled:
    """A simulation whose instruments' replies go through `spoil(line, replies)`."""

    def __init__(self, simulation, spoil):
        self.simulation, self.spoil = simulation, spoil

    @contextlib.asynccontextmanager
    async def linked(self, elapsed_s):
        async with self.simulation.powered() as ports:
            for port in ports.values():
                port.emulator.handle = self.spoilt(port.emulator.handle)
            yield {name: port.link() for name, port in ports.items()}

    def spoilt(self, handle):
        async def spoilt(line):
            return self.spoil(line, await handle(line))

        return spoilt


def called(simulation, spoil=lambda line, replies: replies, edits=None):
    data = tomllib.loads(simulation.bench_text())
    for name, keys in (edits or {}).items():
        data["instruments"][name] |= keys

    async def job():
        file = parse_bench(tomli_w.dumps(data), "the test's bench")
        async with opened(file, Meddled(simulation, spoil)) as bench:
            return await roll_call(bench)

    return run_in_virtual_time(job)


@pytest.mark.parametrize("pings", [True, False])
@pytest.mark.parametrize("models", [Models(), OTHER_MODELS, Models(detector="nrp", bias="bridge")])
@pytest.mark.parametrize(
    ("spoil", "advice"),
    [
        (lambda line, replies: [line, *replies], "echoes"),
        (lambda line, replies: [f"{reply}\0" for reply in replies], "NUL"),
    ],
)
def test_no_instrument_passes_on_its_identity_alone(models, pings, spoil, advice, monkeypatch):
    if not pings:  # As with a laboratory's own drivers.
        monkeypatch.setattr("autotune.commissioning.roll_call.Pingable", NoneType)
    simulation = Simulation().varied(models=models)
    usable, findings = called(simulation)
    assert len(usable) == len(findings) and simulation.world.safe
    usable, findings = called(simulation, spoil)
    assert not usable
    assert all(each.verdict == "wrong" and advice in each.detail for each in findings)


def test_serial_numbers_are_compared_where_the_instrument_tells_one():
    edits = {
        "source": {"serial": "sim00001"},
        "bias": {"serial": "4096331"},
        "detector_3": {"serial": "US36000001"},
    }
    _, findings = called(Simulation().varied(models=OTHER_MODELS), edits=edits)
    verdicts = {f.detail.split()[0]: f.verdict for f in findings if f.subject == "serial number"}
    assert verdicts == {"source": "ok", "bias": "wrong", "detector_3": "note"}


def test_the_file_can_accept_a_sister_model():
    def rename(line, replies):
        return [reply.replace("E8257D", "N5183B") for reply in replies]

    assert "source" not in called(Simulation(), rename)[0]
    assert "source" in called(Simulation(), rename, {"source": {"accept_model": "N5183B"}})[0]


@pytest.mark.parametrize(
    ("identity", "serial", "same"),
    [
        ("MODEL 2450 04096331", "4096331", True),
        ("SMB100A 1406.6000k03/101234", "101234", True),
        ("N1914A MY5300-1234", "S/N my53001234", True),
        ("N1914A MY53001234", "MY5300123", False),
        ("N1914A MY53001234", "1234", False),
        ("34401A 0", "-", False),
    ],
)
def test_a_serial_number_as_a_label_spells_it(identity, serial, same):
    assert has_serial(identity, serial) == same
