"""A bench that is not as its file says comes to no harm, and passes no wrong number."""

import datetime
import tomllib

import anyio
import pytest
import tomli_w

import autotune
from autotune.bench.load import parse_bench
from autotune.interlock import limits
from autotune.runner import first_day
from autotune.runner.execution import RunControl
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation, rig
from benches import harness, slips
from tests.support import run, write_line

BRIDGE = rig.Models(bias="bridge")


def edited(simulation, edit):
    """`edit` changes the bench file's tables in place."""
    file = tomllib.loads(simulation.bench_text())
    edit(file)
    simulation.bench_text = lambda *_: tomli_w.dumps(file)
    return simulation


def impatient(file):
    file["supervision"] |= {"attempts": 1, "suspension_s": 200.0}


def within_u(ran):
    assert ran.result.exit_status == 0, ran.result.headline()
    return all(harness.in_us(ran.simulation, point) < 1.5 for point in ran.result.points)


@pytest.mark.parametrize("topology", ["figure6", "reduced"])
def test_a_hot_source_is_never_set_higher_once_it_has_been_found_high(tmp_path, topology):
    faults = ["level-step@0,size=12,seconds=forever", "wrong-port@30"]
    simulation = edited(Simulation(topology=topology, faults=faults), impatient)
    dials, on = [], []

    def watch(event, control):
        if event.kind == "step" and event.name == "suspended":
            dials.append(simulation.world.level_dbm)
            on.append(simulation.world.rf_on)

    result = run(tmp_path, simulation, on_event=watch).result
    assert result.exit_status == 3 and "from the power budget" in result.reason
    assert len(dials) > 3 and max(dials) == dials[1] < 2 and not any(on)
    assert not harness.harms(simulation)


def test_no_second_element_goes_on_a_bridge_while_one_is_wired_to_it(tmp_path, monkeypatch):
    asked = []

    async def operator(name, request):
        asked.append(request)
        simulation.world.by_operator(name)

    monkeypatch.setattr(Simulation, "operator", staticmethod(operator))
    simulation = Simulation(mounts=2, tuners=2).varied(models=BRIDGE, by_hand=("M2",))
    point = run(tmp_path, simulation, mounts=["M2"]).point
    assert (point.status, point.check) == ("failed", "bias-open")
    assert asked and all("Unplug the bias leads of M1" in request for request in asked)
    assert max(m.barretter.peak_w for m in simulation.world.mounts.values()) < 0.001


@pytest.mark.parametrize(
    ("models", "ohm"), [(BRIDGE, 100.0), (BRIDGE, 50.0), (rig.Models(), 100.0)]
)
def test_an_element_of_too_few_ohms_is_named_and_not_burnt(tmp_path, models, ohm):
    simulation = Simulation(tuners=2).varied(models=models, element_ohm=ohm)
    point = run(tmp_path, edited(simulation, impatient)).point
    assert (point.status, point.check) == ("failed", "barretter-identity")
    assert simulation.world.mounts["M1"].barretter.peak_w < 0.015


def test_only_check_with_set_limits_widens_a_controllers_limit(tmp_path):
    def tenth(file):
        file["tuners"]["T_x"]["probe"]["step"] /= 10

    simulation = edited(Simulation(tuners=2), tenth)
    with pytest.raises(autotune.BadInput, match=r"(?s)T_x\.probe: .* --set-limits"):
        run(tmp_path, simulation)
    assert not any(motor.travelled for motor in simulation.world.motors.values())

    file = parse_bench(simulation.bench_text(), "it")
    found = run_in_virtual_time(lambda: first_day.check(file, RunControl(), simulation))
    assert "--set-limits" in str(found)


def test_a_file_with_no_barretter_warns_in_format_1_and_is_refused_in_format_2(tmp_path):
    def without(number):
        def edit(file):
            del file["barretter"]
            file["format"] = number

        return edited(Simulation(tuners=2), edit)

    ran = run(tmp_path / "1", without(1), stop_by=datetime.timedelta(seconds=20))
    assert any("no [barretter] table" in each.message for each in ran.of_kind("notice"))
    with pytest.raises(autotune.BadInput, match="barretter"):
        run(tmp_path / "2", without(2))


@pytest.mark.parametrize("share", [0.1, 0.5, 0.9])
def test_a_short_that_travels_less_than_its_motor_gives_no_number(tmp_path, share):
    simulation = Simulation(tuners=2).varied(couplings={"sliding_short": share})
    point = run(tmp_path, edited(simulation, impatient)).point
    assert (point.status, point.check) == ("failed", "short-travel")


def test_an_adaptor_that_amplifies_fails_both_mounts(tmp_path):
    def swap(file):
        bare, fitted = file["mounts"].values()
        bare["port"], fitted["port"] = fitted["port"], bare["port"]

    simulation = Simulation(tuners=2, adaptor_file=write_line(tmp_path / "a.s2p", loss_db=0.13))
    result = run(tmp_path / "run", edited(simulation, swap), (9e9, 10e9)).result
    assert result.exit_status == 1 and not result.adaptors
    assert [(p.status, p.check) for p in result.points] == [("failed", "adaptor-passive")] * 4
    assert [point.attempts for point in result.points] == [1, 1, 0, 0]


def test_a_mount_that_was_moved_behind_its_adaptor_is_asked_for_again(tmp_path):
    def leave_out(file):
        for key in ("port_loss_db", "leads_ohm", "leads_limit_ohm"):
            del file["mounts"]["M1+adaptor"][key]

    simulation = Simulation(tuners=2, adaptor_file=write_line(tmp_path / "a.s2p"))
    simulation = edited(simulation.varied(by_hand=("M1+adaptor",)), leave_out)
    ran = run(tmp_path / "run", simulation, mounts=["M1+adaptor", "M1"])
    assert within_u(ran) and not ran.of_kind("fault")
    leads = [{c.name: c.change for c in p.budget.corrections} for p in ran.result.points]
    assert leads[0]["The leads"] == pytest.approx(leads[1]["The leads"], rel=0.1)


def test_a_sag_of_the_reduced_benchs_source_at_r3_alone_is_noticed(tmp_path):
    simulation, sags = Simulation(topology="reduced"), []
    set_supply = None

    def sag_at_r3(supply):
        hot = supply is not None and simulation.world.mounts["M1"].barretter.heat_w > 0.024
        if not sags:
            simulation.world.advance()
            simulation.world.level_step_db = -0.03 * hot
        set_supply(supply)

    def meddle(event, control):
        nonlocal set_supply
        if set_supply is None:
            set_supply, simulation.world.set_supply = simulation.world.set_supply, sag_at_r3
        if event.kind in ("fault", "suspended"):
            sags.append(event)
            simulation.world.level_step_db = 0.0

    ran = run(tmp_path, simulation, on_event=meddle)
    assert sags and within_u(ran)


def test_a_sag_while_the_arm_is_on_is_not_taken_for_the_arms_own_wave(tmp_path):
    simulation, sizes_db = Simulation(5, topology="reduced", tuners=2), [-0.02]

    def meddle(event, control):
        world = simulation.world
        set_switch = world.set_switch

        def sag_once(name, closed):
            set_switch(name, closed)
            if name == "auxiliary":
                world.level_step_db = sizes_db.pop() if closed and sizes_db else 0.0

        if event.kind == "step" and event.name == "measuring":
            world.set_switch = sag_once
        if event.kind == "suspended":
            control.ask_to_stop("Ctrl-C")

    ran = run(tmp_path, simulation, on_event=meddle)
    assert "the RF in the barretter moved" in ran.of_kind("suspended")[0].message


@pytest.mark.parametrize(
    "name",
    [
        "switches.null.channel ×10",
        "sliding_short.port ↔ mounts.M1.port",
        "bias.resistors.0.channel ↔ switches.auxiliary.channel",
    ],
)
def test_a_few_cases_of_the_campaign(name):
    (case,) = (case for case in slips.cases("bridge") if case[1].name == name)
    outcome = slips.one("bridge", case)
    assert not outcome.harms and outcome.ending != "good"


@pytest.mark.parametrize("topology", ["figure6", "reduced"])
def test_a_level_that_is_low_from_the_start_may_come_back_at_r3(tmp_path, topology):
    simulation = Simulation(4, topology=topology, tuners=2)
    simulation = edited(simulation, lambda file: file["supervision"].update(budget_limit_db=10.0))
    set_supply = None

    def recover_at_r3(supply):
        if simulation.world.mounts["M1"].barretter.heat_w > 0.027:
            simulation.world.level_step_db = 0.0
        set_supply(supply)

    def sag(event, control):
        nonlocal set_supply
        if set_supply is None:
            set_supply, simulation.world.set_supply = simulation.world.set_supply, recover_at_r3
            simulation.world.level_step_db = -3.0
        if event.kind == "suspended" or "circle" in getattr(event, "name", ""):
            control.ask_to_stop("Ctrl-C")

    run(tmp_path, simulation, on_event=sag)
    assert simulation.world.level_step_db == 0
    assert 0.028 < simulation.world.mounts["M1"].barretter.peak_w < 0.031


def test_an_element_with_no_room_for_a_low_level_fails_naming_its_ceiling(tmp_path):
    faults = ["level-step@0,size=-0.9,seconds=forever"]
    simulation = Simulation(79, tuners=2, parts=["barretter"], faults=faults).varied(models=BRIDGE)
    ran = run(tmp_path, edited(simulation, impatient))
    assert ran.point.check == "barretter-ceiling" and "ceiling of 30 mW" in ran.point.reason
    assert not ran.of_kind("suspended")


def test_a_plan_that_needs_no_hands_does_not_wait_for_them_after_a_fault(tmp_path, monkeypatch):
    monkeypatch.setattr(Simulation, "operator", staticmethod(lambda *_: anyio.sleep_forever()))
    adaptor = write_line(tmp_path / "a.s2p")
    simulation = Simulation(tuners=2, adaptor_file=adaptor, faults=["wrong-port@1,size=3"])
    ran = run(tmp_path / "run", simulation.varied(by_hand=("M1+adaptor",)), mounts=["M1"])
    assert ran.of_kind("fault") and within_u(ran)


def test_an_operator_who_leaves_the_last_mount_on_is_asked_again(tmp_path, monkeypatch):
    async def operator(name, request):
        assert simulation.world.safe
        asked.append(name)
        simulation.world.by_operator("M1" if asked.count("M2") == 1 and name == "M2" else name)

    asked, simulation = [], Simulation(mounts=2, tuners=2).varied(changer=False)
    monkeypatch.setattr(Simulation, "operator", staticmethod(operator))
    ran = run(tmp_path, simulation)
    assert "reflects just as M1 did" in ran.of_kind("fault")[0].message
    assert within_u(ran)


def test_an_adaptor_that_is_left_off_for_the_measurement_is_asked_for_again(tmp_path, monkeypatch):
    async def operator(name, request):
        asked.append(name)
        simulation.world.by_operator("M1" if len(asked) == 3 else name)

    asked, adaptor = [], write_line(tmp_path / "a.s2p", loss_db=0.1, reflection=0.002)
    simulation = Simulation(tuners=2, adaptor_file=adaptor).varied(changer=False)
    monkeypatch.setattr(Simulation, "operator", staticmethod(operator))
    ran = run(tmp_path / "run", simulation, mounts=["M1+adaptor"])
    assert [fault.check for fault in ran.of_kind("fault")] == ["adaptor-fitted"] and within_u(ran)


@pytest.mark.parametrize(
    ("finding", "refused"),
    [
        ("the stage's soft limit is 5 mm", True),
        ("its top speed is half of the spec's: check the step", False),
        ("its firmware is old", False),
    ],
)
def test_any_drivers_finding_stops_a_run_only_if_it_is_about_travel(finding, refused):
    assert limits.is_of_limits(finding) == refused
