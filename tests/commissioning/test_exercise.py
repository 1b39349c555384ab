import contextlib
import re

import pytest

from autotune.bench.load import parse_bench
from autotune.runner import first_day
from autotune.runner.execution import RunControl
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation
from autotune.sim.rig import Models
from tests import support

OTHERS = Models("esp301", "smb100a", "nrp", "k2400")
BRIDGES = Models(detector="bridge-34401a", bias="bridge")


class Tapped:
    """A simulation that notes each kind of command, and misspells some on their way in."""

    def __init__(self, simulation, unknown=(), on_port=None):
        self.simulation, self.unknown, self.on_port = simulation, unknown, on_port
        self.heard = set()

    def __getattr__(self, name):
        return getattr(self.simulation, name)

    @contextlib.asynccontextmanager
    async def linked(self, elapsed_s):
        async with self.simulation.powered() as ports:
            if self.on_port:
                self.simulation.world.by_operator(self.on_port)
            for name, port in ports.items():
                port.emulator.handle = self.tap(name, port.emulator.handle)
            yield {name: port.link() for name, port in ports.items()}

    def tap(self, name, handle):
        async def tapped(line):
            for command in line.split(";"):
                self.heard.add((name, re.sub(r"[-+\d.]+(e[-+]?\d+)?", "#", command, flags=re.I)))
            for instrument, word in self.unknown:
                line = line.replace(word, f"{word}X") if instrument == name else line
            return await handle(line)

        return tapped


def exercised(bench):
    file = parse_bench(bench.bench_text(), "the test's bench")
    outcome = run_in_virtual_time(lambda: first_day.check(file, RunControl(), bench, exercise=True))
    assert bench.world.safe and not (outcome.unsafe or outcome.failure)
    return {each.subject: each.detail for each in outcome.findings if each.verdict == "wrong"}


@pytest.mark.parametrize("models", [Models(), OTHERS])
def test_it_sends_every_kind_of_command_that_a_run_does(models, tmp_path):
    gentle, whole = (Tapped(Simulation(mounts=2).varied(models=models)) for _ in range(2))
    assert exercised(gentle) == {}
    support.run(tmp_path, whole, mounts=("M1",))
    assert len(whole.heard) > 50 and whole.heard - gentle.heard == set()


@pytest.mark.parametrize("models", [Models(), BRIDGES])
@pytest.mark.parametrize("topology", ["figure6", "reduced"])
def test_it_is_gentle_even_with_a_mount_left_on_the_port(models, topology):
    simulation = Simulation(topology=topology).varied(models=models, changer=False)
    assert exercised(Tapped(simulation, on_port="M1")) == {}
    assert 0 < simulation.world.mounts["M1"].barretter.peak_w < 1e-4


def test_it_lists_each_refusal_in_the_instruments_own_words():
    unknown = [("source", ":FREQ"), ("bias", "RSEN"), ("null_detector_x", ":FREQ")]
    wrong = exercised(Tapped(Simulation(), unknown))
    assert set(wrong) == {"source", "bias", "null_detector_x"}
    assert all("Undefined header" in detail for detail in wrong.values())


def test_an_axis_that_is_not_as_the_file_says_is_not_moved():
    bench = Tapped(Simulation())
    text = bench.simulation.bench_text()
    bench.bench_text = lambda: text.replace("step = 0.005", "step = 0.05")
    before = bench.world.motors["phase_shifter"].true_at(0.0)
    assert set(exercised(bench)) == {"phase_shifter"}
    assert bench.world.motors["phase_shifter"].true_at(1e6) == before


def test_a_changer_of_switches_is_sent_to_each_port():
    simulation = Simulation().varied(models=Models(changer="switches", analyser="shared"))
    assert exercised(simulation) == {}
    assert set(exercised(Tapped(simulation, [("changer", ":ROUT:CLOS ")]))) == {"changer"}


@pytest.mark.parametrize("detector", ["zna", "sr830"])
def test_receivers_and_lock_ins_are_exercised_and_left_safe(detector):
    assert exercised(Simulation().varied(models=Models(detector=detector))) == {}
