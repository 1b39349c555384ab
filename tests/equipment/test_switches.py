import anyio
import pytest

from autotune.bench.load import parse_bench
from autotune.inputs.errors import BadInput
from autotune.sim import Simulation, rig
from tests import support
from tests.sim.rehearsal.files import own_bench

MODELS = rig.Models(changer="switches", analyser="shared")
TEXT = Simulation().varied(models=MODELS).bench_text()


def test_a_bench_of_switches_and_one_analyser_is_rehearsed(tmp_path):
    made = Simulation(bench=own_bench(tmp_path / "bench.toml", models=MODELS))
    ran = support.run(tmp_path / "run", made)
    assert ran.error() < 0.0015 and ran.point.attempts == 1
    assert "changer" not in made.world.motors and made.world.selector.overlaps == 0
    budget = {each.source: each.standard_uncertainty for each in ran.point.budget.components}
    assert 5e-6 < budget["Changer isolation"] < 2e-5


def test_switches_that_fall_open_under_a_short_are_not_taken_for_it(tmp_path):
    """With no port made they reflect 0.97, and nothing is sent to their driver meanwhile."""
    made = Simulation(tuners=2).varied(models=MODELS)
    armed = []

    def on_event(event, control):
        if event.kind == "step" and "reference short" in event.name and not armed:
            armed.append(event)
            world, read = made.world, made.world.read_power

            def read_power(*arguments):
                if world.changer.connected == "reference_short" and world.rf_on:
                    made.injector._ports["changer"].emulator.reboot()
                    world.read_power = read
                return read(*arguments)

            world.read_power = read_power

    ran = support.run(tmp_path, made, on_event=on_event)
    assert ran.of_kind("fault") and ran.error() < 0.0015


@pytest.mark.anyio
async def test_every_change_breaks_before_it_makes_and_has_no_power():
    made = Simulation().varied(models=MODELS)
    async with support.station_on(made) as station:
        world = made.world
        for name in ("alignment", "sliding_short", "M1", "matched_load", "alignment"):
            await station.set_up(name, support.HZ, {})
            world.advance()
            assert world.changer.connected == name
            await station.interlock.start_rf()
        assert (world.selector.overlaps, world.live_changes) == (0, 0)
        await station.bench.changer.switches[102].set(True)
        assert (world.selector.overlaps, world.live_changes) == (1, 1)


@pytest.mark.anyio
async def test_one_analyser_is_read_from_both_sides_at_once():
    made = Simulation().varied(models=MODELS)
    async with support.station_on(made) as station:
        await station.set_up("alignment", support.HZ, {"auxiliary": station.open_arm()})
        await station.bench.auxiliary_switch.set(True)
        await station.interlock.start_rf()
        watts = {}

        async def read(name):
            watts[name] = await station.bench.null_detectors[name].read_w()

        async with anyio.create_task_group() as tasks:
            for name in station.bench.null_detectors:
                tasks.start_soon(read, name)
        # Arm 3's own switch is open.
        assert watts["null_detector_x"] > 1e4 * watts["null_detector_3"]


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("3 = [\n    102", "3 = [\n    103", "channels.4: are also those of port 3"),
        ("port = 3.0", "port = 3.5", "reference_short.port: 3.5 has no channels"),
        ('instrument = "changer"', 'instrument = "switches"', "channel 101 of 'switches' is taken"),
        ('instrument = "changer"', 'instrument = "source"', "is not a switch driver"),
        ('instrument = "changer"\n', "", "needs an axis, or else an instrument"),
        ("3 = [\n    102", "three = [\n    102", "changer.channels.three"),
        ("[switches.analyser]", "[mounts.M1.bias_switch]", "or add switches.analyser"),
        ('x]\ninstrument = "null_detector_3"', 'x]\ninstrument = "bias"', "is of use only where"),
    ],
)
def test_a_slip_in_the_switches_is_named(old, new, complaint):
    assert old in TEXT
    with pytest.raises(BadInput, match=complaint):
        parse_bench(TEXT.replace(old, new), "it")
