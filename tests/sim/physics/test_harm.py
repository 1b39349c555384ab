"""What the simulator records of harm, and the ways in which a bench can be wired to come to it."""

import tomllib

import anyio
import pytest

from autotune.sim import Simulation
from autotune.sim.emulators.newport import Esp301
from autotune.sim.emulators.zaber import Zaber
from tests.sim.physics.hands import Hands

HZ = 9.4e9
THROUGH = [[hz, 0, 0, 0.9, 0, 0, 0] for hz in (8e9, 13e9)]


def wired(hands):
    world = hands.world
    elements = world.harness.wired(world.changer.connected, world.switches)
    return [n for n, m in world.mounts.items() if m.barretter in elements and not m.behind_adaptor]


def test_a_peak_between_readings_is_recorded():
    hands = Hands(profile="ideal")
    hands.connect("reference_short")
    hands.world.set_switch("auxiliary", True)
    hands.world.set_source(HZ, 20, True)
    hands.move("phase_shifter", 400)
    unread_w, read_w = hands.world.peak_w["detector_3"], []
    for degrees in range(0, 400, 10):
        hands.move("phase_shifter", degrees)
        read_w += hands.read("detector_3")
    assert unread_w == pytest.approx(max(read_w), rel=0.005)
    assert unread_w > 1.1 * max(read_w[0], read_w[-1])


def test_a_source_may_be_12_db_hot_for_good():
    async def peak_w(*faults):
        simulation = Simulation(faults=faults)
        async with simulation.powered(1000.0):
            await anyio.wait_all_tasks_blocked()
            simulation.world.set_source(HZ, 0, True)
            await anyio.sleep(0.001)
        return simulation.world.peak_w["detector_4"]

    hot_w = anyio.run(peak_w, "level-step@0,size=12,seconds=forever", backend="trio")
    assert hot_w / anyio.run(peak_w, backend="trio") == pytest.approx(10**1.2, rel=1e-3)


@pytest.mark.parametrize(("line", "past"), [("{}", False), ("{}0", True), ("-{}", True)])
@pytest.mark.parametrize("model", ["zaber", "esp301"])
def test_a_command_past_the_travel_counts_although_it_is_refused(model, line, past):
    hands = Hands()
    motor = hands.world.motors["T_x.probe"]
    if model == "zaber":
        controller, command = Zaber([[motor]]), "/1 1 move abs " + line.format(28000)
    else:
        controller, command = Esp301([motor], "1", hands.world.now), "1MO;1PA" + line.format(7)
    anyio.run(controller.handle, command)
    assert motor.overtravelled == past


def test_a_slipping_coupling_moves_the_part_less_than_the_count():
    hands = Hands(couplings={"sliding_short": 0.1})
    hands.move("sliding_short", 30)
    motor = hands.world.motors["sliding_short"]
    assert (motor.count, motor.true_at(hands.time)) == (30_000, pytest.approx(3))


def test_a_100_ohm_element_burns_on_a_bridge_for_200():
    hands = Hands(element_ohm=100)
    element = hands.world.mounts["M1"].barretter
    hands.world.set_switch("bridge:100", True)
    hands.wait(1)
    assert element.heat_w == pytest.approx(0.0153, rel=0.05)
    hands.world.set_switch("bridge:200", True)
    hands.world.set_switch("bridge:100", False)
    hands.wait(1)
    assert element.burnt and element.peak_w == pytest.approx(0.058, rel=0.05)


def test_a_bridge_balances_at_its_resistors_in_parallel_and_cannot_cool():
    hands = Hands(profile="ideal")
    element = hands.world.mounts["M1"].barretter
    for name in ("bridge:300", "bridge:600"):
        hands.world.set_switch(name, True)
    assert hands.ohms() == pytest.approx(200)
    hands.world.set_switch("bridge:200", True)
    hands.wait(1)
    assert element.heat_w == 0


def test_leads_stay_where_they_are_until_the_operator_unplugs_them():
    hands = Hands(mounts=3, by_hand=("M2", "M3"))
    assert wired(hands) == ["M1"]
    for name in ("M2", "M3"):
        hands.world.by_operator(name)
    assert wired(hands) == ["M1", "M2", "M3"]
    hands.world.by_operator("unplug")
    assert wired(hands) == ["M1"]
    assert hands.world.live_changes == 0


def test_two_elements_on_one_bridge_burn():
    hands = Hands(mounts=2, by_hand=("M2",))
    hands.world.by_operator("M2")
    hands.world.set_switch("bridge:200", True)
    hands.wait(1)
    assert all(mount.barretter.burnt for mount in hands.world.mounts.values())
    hands.world.by_operator("unplug")
    assert hands.world.live_changes == 1


def test_a_mount_behind_its_adaptor_is_absent_from_its_own_port():
    hands = Hands(adaptor_rows=THROUGH, by_hand=("M1+adaptor",))

    def present():
        for name in hands.world.mounts:
            hands.connect(name)
            if hands.world.fitted:
                yield name

    assert list(present()) == ["M1"]
    for name in ("M1+adaptor", "M1"):
        hands.world.by_operator(name)
        assert list(present()) == [name]


def test_the_bench_file_says_which_mounts_are_fitted_by_hand():
    simulation = Simulation(mounts=3).varied(adaptor_rows=THROUGH, by_hand=("M3", "M1+adaptor"))
    entries = tomllib.loads(simulation.bench_text())["mounts"]
    assert [name for name, entry in entries.items() if "bias_switch" in entry] == ["M1", "M2"]
    assert [name for name, entry in entries.items() if entry.get("by_hand")] == ["M3", "M1+adaptor"]
