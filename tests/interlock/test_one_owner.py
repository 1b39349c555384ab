"""Nothing goes round the interlock, and it refuses what is unsafe whoever asks."""

import ast
from pathlib import Path

import pytest

import autotune
from autotune.interlock.errors import Forbidden
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation
from tests.support import HZ, station_on

POWERING = {"set_level", "rf_on", "set_volts", "balance_at", "balance_in_parallel"}
PREPARED_ELSEWHERE = ("detector", "meter", "interlock")
"""Preparing a source, a bias or an axis sets its limits."""
NOT_THE_ENGINE = ("interlock", "sim", "testing", "devices")


def ways_round(source):
    for node in ast.walk(ast.parse(source)):
        name = getattr(node, "attr", None) or getattr(node, "value", None)
        if isinstance(name, str) and name in POWERING:
            yield name
        elif name == "prepare" and isinstance(node, ast.Attribute):
            if not any(word in ast.unparse(node.value) for word in PREPARED_ELSEWHERE):
                yield ast.unparse(node)
        elif name == "set" and "bias_switch" in ast.unparse(node):
            yield ast.unparse(node)


def test_only_the_interlock_sets_a_level_a_bias_or_a_limit():
    root = Path(autotune.__file__).parent
    found = {
        str(path.relative_to(root)): ways
        for path in root.rglob("*.py")
        if path.relative_to(root).parts[0] not in NOT_THE_ENGINE
        if (ways := list(ways_round(path.read_text("utf-8"))))
    }
    assert found == {}


@pytest.mark.parametrize(
    "line",
    [
        "bench.source.set_level(3)",
        "turn_on = source.rf_on",
        "getattr(bias, 'set_volts')",
        "bench.axes[name].prepare()",
        "bench.bias_switches[entry].set(True)",
    ],
)
def test_each_way_round_would_be_seen(line):
    assert list(ways_round(line))


async def raise_rf_on_an_unknown_connection(station):
    await station.meters.set_frequency(HZ)
    await station.interlock.set_rf(20)


async def raise_rf_into_a_mount_without_bias(station):
    await station.set_up("M1", HZ, {})
    await station.interlock.set_rf(20)


async def connect_under_rf(station):
    await station.set_up("matched_load", HZ, {})
    await station.interlock.start_rf()
    await station.test_port.connect("M1")


async def bias_under_rf(station):
    await station.set_up("M1", HZ, {})
    await station.interlock.start_rf()
    async with station.interlock.biased(200.0):
        pass


@pytest.mark.parametrize(
    "act",
    [
        raise_rf_on_an_unknown_connection,
        raise_rf_into_a_mount_without_bias,
        connect_under_rf,
        bias_under_rf,
    ],
)
def test_what_is_unsafe_is_refused_before_it_is_done(act):
    simulation = Simulation(tuners=2)

    async def job():
        async with station_on(simulation) as station:
            await act(station)

    with pytest.raises(Forbidden):
        run_in_virtual_time(job)
    world = simulation.world
    assert world.level_dbm < 3 and not world.biased and not world.live_changes
