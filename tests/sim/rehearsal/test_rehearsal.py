"""A laboratory's own bench file, run on the simulator."""

import tomllib

import anyio
import pytest

import autotune
from actuators.switches import Keysight11713
from autotune.bench import drivers
from autotune.bench.load import parse_bench
from autotune.devices import Reporting
from autotune.inputs.errors import BadInput
from autotune.runner.backends import opened
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation
from autotune.sim.emulators.rack import Models
from autotune.sim.rehearsal.rack import MODELS
from tests.sim.rehearsal.files import own_bench, unlike_ours
from tests.support import once_at, run

LOOPBACK = "TCPIP::127.0.0.1::1::SOCKET"
"""For files that are only read."""


def assert_within_2_u(simulation, result):
    assert result.simulated and result.status == "complete"
    for point in result.points:
        assert point.status == "ok", point.reason
        truth = simulation.true_efficiency(point.mount, point.frequency_hz)
        assert abs(point.efficiency - truth) < 2 * point.expanded_uncertainty


def test_a_bench_that_is_unlike_ours_measures_and_resumes_without_its_file(tmp_path):
    path = own_bench(tmp_path / "bench.toml", unlike_ours)
    simulation = Simulation(3, bench=path)
    stop = once_at("T_x", lambda control: control.ask_to_stop("enough"))
    assert run(tmp_path / "run", simulation, [33e9], on_event=stop).result.status == "stopped"
    path.unlink()
    result = anyio.run(
        lambda: autotune.resume(tmp_path / "run", simulator=Simulation.from_recipe, report=False)
    )
    assert_within_2_u(simulation, result)
    assert result.points[0].mount == "Prüfling 7"


def test_other_models_relays_and_an_adaptor_are_wired_as_the_file_says(tmp_path):
    def adapted(data):
        data["mounts"]["behind"] = data["mounts"]["M2"] | {"behind_adaptor": "M2", "port": 90.0}

    models = Models("esp301", "smb100a", "bridge-34401a", "bridge")
    path = own_bench(tmp_path / "bench.toml", adapted, models=models, mounts=2, topology="figure4")
    simulation = Simulation(2, bench=path)
    assert_within_2_u(simulation, run(tmp_path / "run", simulation, mounts=["behind"]).result)
    elements = [mount.barretter for mount in simulation.world.mounts.values()]
    assert elements[0].peak_w == 0 < elements[1].peak_w
    assert simulation.true_efficiency("behind", 9.4e9) < simulation.true_efficiency("M2", 9.4e9)


def test_hidden_values_lie_round_the_files_own(tmp_path):
    path = own_bench(tmp_path / "bench.toml", unlike_ours)
    colds, losses_db = [], []
    for seed in range(4):
        world = Simulation(seed, bench=path).world
        colds.append(world.mounts["Prüfling 7"].barretter.resistance_ohm(0, 0))
        losses_db.append(world.changer._loss_db["reference_short"])
    assert len(set(colds)) == len(set(losses_db)) == 4
    assert colds == pytest.approx([120] * 4, rel=0.02)
    assert losses_db == pytest.approx([0.12] * 4, abs=0.001)


def test_mounts_that_share_a_port_take_turns_on_it(tmp_path):
    def sharing(data):
        data["mounts"] = {name: {"port": 50.0, "by_hand": True} for name in "AB"}

    world = Simulation(bench=own_bench(tmp_path / "bench.toml", sharing)).world
    world.connect("A")
    assert world.fitted is None
    for name in "BA":
        world.by_operator(name)
        assert world.fitted is world.mounts[name]
        assert world.harness.absent == set("AB") - {name}


def test_every_driver_of_ours_has_its_emulator():
    assert sorted(MODELS) == drivers.models()


def test_a_model_of_ours_stands_in_for_a_laboratorys_own(tmp_path, monkeypatch):
    def own_switches(data):
        data["instruments"]["switches"]["model"] = "acme"
        data["switches"]["auxiliary"]["channel"], data["switches"]["null"]["channel"] = 7, 3

    ours = drivers.driver
    monkeypatch.setattr(drivers, "driver", lambda m: Keysight11713 if m == "acme" else ours(m))
    simulation = Simulation(bench=own_bench(tmp_path / "bench.toml", own_switches))
    assert simulation.notes == ["switches: there is no emulator of acme, so 11713 stands in"]
    switches = tomllib.loads(simulation.bench_text())["switches"]
    assert (switches["auxiliary"]["channel"], switches["null"]["channel"]) == (102, 101)


def at(table, **values):
    def change(data):
        for key in table.split("."):
            data = data[key]
        data.update(values)

    return change


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (None, {"real": ["source"]}, "no RF or bias is ever real"),
        (None, {"real": ["bias"]}, "no RF or bias is ever real"),
        (None, {"real": ["motoin"]}, "Did you mean 'motion'"),
        (None, {"real": ["motion"]}, "motion.address: is still a placeholder"),
        (at("instruments.motion", address="memory:m"), {"real": ["motion"]}, "simulator's own"),
        (
            at("instruments.motion", address=LOOPBACK),
            {"real": ["motion"], "faults": ["stall@3"]},
            "cannot strike a real axis",
        ),
        (None, {"mounts": 2}, "the bench file gives its mounts"),
        (at("guide", width=3), {}, "bench.toml has 1 mistake"),
        (at("switches.null", channel=7), {}, "has no channel 7"),
        (at("detector_4", channel=3), {}, "has no channel 3"),
        (lambda data: data.update(instruments=3), {}, "instruments"),
    ],
)
def test_what_cannot_be_rehearsed_is_refused_with_its_cause(tmp_path, change, options, words):
    with pytest.raises(BadInput, match=words):
        Simulation(bench=own_bench(tmp_path / "bench.toml", change), **options)


def test_terminals_are_for_a_supply_that_has_them(tmp_path):
    path = own_bench(
        tmp_path / "b.toml", at("bias", terminals="rear"), models=Models(bias="bridge")
    )
    with pytest.raises(BadInput, match=r"bias\.terminals"):
        Simulation(bench=path)


@pytest.mark.parametrize("model", ["k2450", "k2400"])
@pytest.mark.parametrize("told", [True, False])
def test_an_element_at_the_rear_is_reached_only_if_the_file_says_so(tmp_path, model, told):
    path = own_bench(tmp_path / "b.toml", at("bias", terminals="rear"), models=Models(bias=model))
    simulation = Simulation(bench=path)
    text = simulation.bench_text()

    async def amps():
        file = parse_bench(text if told else text.replace('terminals = "rear"', ""), "it")
        async with opened(file, simulation) as bench:
            await bench.instruments["bias"].connect()
            await bench.bias.prepare(2.0, 0.01)
            await bench.bias.set_volts(0.1)
            return (await bench.bias.read()).amps

    assert run_in_virtual_time(amps) == (pytest.approx(0.1 / 116, rel=0.04) if told else 0)


class Mute:
    """An axis that moves at once, and reports no positions."""

    async def home(self):
        pass

    prepare = inspect = stop = home

    async def move_to(self, position):
        if position > 30:
            raise autotune.devices.MotionError("it stalled")


def test_an_axis_that_reports_no_positions_is_taken_at_its_word(tmp_path):
    path = own_bench(tmp_path / "bench.toml", at("instruments.motion", address=LOOPBACK))
    simulation = Simulation(bench=path, real=["motion"])
    entry = parse_bench(simulation.bench_text(), "it").tuners["T_x"].carriage
    assert not isinstance(Mute(), Reporting)
    axis, motor = simulation.follower.axis(entry, Mute()), simulation.world.motors["T_x.carriage"]
    anyio.run(axis.home)
    for position in (20.0, 10.0):
        anyio.run(axis.move_to, position)
        assert motor.true_at(0.0) == pytest.approx(position, abs=0.001)
    with pytest.raises(autotune.devices.MotionError):
        anyio.run(axis.move_to, 35.0)
    assert motor.count == 10_000
