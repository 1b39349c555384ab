"""The rig's bench file is one that the engine accepts, and tells nothing that is hidden."""

import itertools
from dataclasses import replace

import pytest

from autotune.bench.load import parse_bench
from autotune.inputs.errors import BadInput
from autotune.sim.rig import Models, bench_file, emulators
from tests.drivers.lab import make_world

MODELS = (
    Models(),
    Models("esp301", "smb100a", "nrp", "k2400"),
    Models(detector="bridge-34401a", bias="bridge"),
)


def still_world(*arguments, **options):
    return make_world(*arguments, clock=lambda: 0.0, **options)


def described(world, models=MODELS[0]):
    return parse_bench(bench_file(world, models), "the rig")


@pytest.mark.parametrize(
    ("topology", "models"), list(itertools.product(["figure6", "figure4", "reduced"], MODELS))
)
def test_the_bench_file_names_what_the_world_has(topology, models):
    world = still_world("standard", topology)
    bench = described(world, models)
    assert bench.simulated
    assert bench.instruments.keys() == emulators(world, models).keys()
    assert dict(bench.axes()).keys() == world.motors.keys()
    assert (bench.detector_4 is None) == (topology == "reduced")
    assert bench.quarter_wave_short is None
    assert bench.mounts["M1"].bias_switch is None


def test_without_a_changer_there_are_no_ports_or_relays():
    bench = described(still_world(mounts=2, has_changer=False, quarter_wave=True))
    assert bench.changer is None
    assert bench.quarter_wave_short is not None
    assert {entry.port for entry in (bench.standards() | bench.mounts).values()} == {None}
    assert {mount.bias_switch for mount in bench.mounts.values()} == {None}


def test_eight_mounts_fit_and_an_adaptor_shares_its_mounts_relay():
    world = still_world(mounts=9)
    world.mounts["M9"] = replace(world.mounts["M9"], behind_adaptor="M2", band_hz=(9e9, 10e9))
    world = type(world)(1, world.profile, world.topology, world.mounts, world.now)
    mounts = described(world, Models(bias="bridge")).mounts
    assert len({mount.bias_switch for mount in mounts.values()}) == 8
    assert mounts["M9"].bias_switch == mounts["M2"].bias_switch
    assert mounts["M9"].band_ghz == (9.0, 10.0)


def test_only_the_stated_port_losses_depend_on_the_seed():
    world = still_world()
    other = type(world)(2, world.profile, world.topology, world.mounts, world.now)
    lines, others = (bench_file(w, Models()).splitlines() for w in (world, other))
    assert {a.split()[0] for a, b in zip(lines, others, strict=True) if a != b} == {"port_loss_db"}


def test_addresses_can_be_given():
    text = bench_file(still_world(), Models(), {"source": "TCPIP::127.0.0.1::1::SOCKET"})
    assert 'address = "TCPIP::127.0.0.1::1::SOCKET"' in text
    assert 'address = "memory:bias"' in text


def test_an_unknown_model_is_bad_input():
    with pytest.raises(BadInput, match="choose from zaber, esp301"):
        Models(motion="maury")
