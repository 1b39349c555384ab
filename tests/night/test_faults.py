"""Every run here also ends with the bench safe and unharmed: `run` sees to that."""

from dataclasses import replace

import pytest

from autotune import BadInput
from autotune.sim import Simulation, rig
from autotune.sim.faults import parse_fault
from benches import faults as campaigns
from tests.interlock.test_slips import edited, impatient
from tests.support import once_at, run, write_line

SPOILT = [
    ("late,target=power_meter,seconds=2.5", 1),
    ("split,target=bias,seconds=2.5", 6),
    ("garbled,target=null_detector_3", 9),
    ("unsolicited,target=power_meter", 13),
    ("missing,target=thermometer", 20),
]
NOTICED = [
    ("missing,target=motion", "aligning T_u", "LinkError"),
    ("reboot@6,target=power_meter,seconds=0.1", "measuring", ""),
    ("disconnect@8,target=source,seconds=120", "measuring", "LinkError"),
    ("reboot@8,target=bias,seconds=20", "measuring", "LinkError"),
    ("stall,target=T_x.carriage", "matching", "MotionError"),
    ("stuck-switch@4,target=auxiliary,size=1", "measuring", "Rejected"),
    ("stuck-switch,target=null,size=2", "flattening", ""),
    ("wrong-port,size=3", "matching", "WrongConnection"),
    ("frozen@5,target=detector_3,seconds=100", "measuring", "BadReading"),
    ("overload,target=detector_4,seconds=60", "flattening", "BadReading"),
]


def struck(tmp_path, fault, step, **recipe):
    """A fault's time counts from the beginning of the step."""
    simulation = Simulation(tuners=5 if "aligning" in step else 2).varied(**recipe)

    def strike(_):
        parsed = parse_fault(fault)
        at_s = simulation.world.now() + parsed.at_s
        simulation.injector.schedule(replace(parsed, at_s=at_s))

    ran = run(tmp_path, simulation, on_event=once_at(step, strike))
    assert len(simulation.injector.struck) == 1
    return ran


@pytest.mark.parametrize(("fault", "step", "error"), NOTICED)
def test_a_transient_fault_is_noticed_and_got_over(tmp_path, fault, step, error):
    ran = struck(tmp_path, fault, step)
    assert ran.of_kind("fault")[0].error.startswith(error)
    assert ran.error() < 0.002
    assert ran.point.attempts > 1 or "wrong-port" in fault
    with ran.journal() as journal:
        assert [event for _, event in journal.events("fault")] == ran.of_kind("fault")


def test_a_spoilt_reply_to_a_reading_costs_that_reading_and_not_the_attempt(tmp_path):
    simulation = Simulation(tuners=2)

    def strike(_):
        for text, after_s in SPOILT:
            at_s = simulation.world.now() + 6 + after_s
            simulation.injector.schedule(replace(parse_fault(text), at_s=at_s))

    ran = run(tmp_path, simulation, on_event=once_at("measuring", strike))
    assert len(ran.of_kind("fault")) == len(SPOILT)
    assert ran.point.attempts == 1 and ran.error() < 0.002


def test_silently_lost_steps_cost_only_settings(tmp_path):
    assert struck(tmp_path, "lost-steps@5.5,target=T_x.probe,size=0.3", "matching").error() < 0.002


@pytest.mark.parametrize(
    ("fault", "recipe"),
    [
        ("level-step@11,size=-3,seconds=200", {"tuners": 5}),
        ("level-step@11,size=0.5,seconds=50", {}),
        ("level-step@1,size=-0.1,seconds=400", {"topology": "reduced", "tuners": 5}),
        ("room-step@5,size=3,seconds=900", {}),
    ],
)
def test_the_run_suspends_waits_and_verifies_its_tuning(tmp_path, fault, recipe):
    ran = struck(tmp_path, fault, "measuring", **recipe)
    kinds = [event.kind for event in ran.events]
    after = [e.state.loop for e in ran.events[kinds.index("recovered") :] if e.kind == "converged"]
    assert kinds.index("suspended") < kinds.index("recovered")
    assert set(after) == set(ran.point.loops)
    assert ran.result.bench_seconds > 120 + 150
    assert ran.error() < 0.002


def test_a_null_that_drifts_during_the_measurement_repeats_the_point(tmp_path):
    simulation, nudged = Simulation(tuners=2), []

    def nudge(event, control):
        if event.kind == "converged" and event.state.loop == "auxiliary" and not nudged:
            probe = simulation.world.motors["T_x.probe"]
            nudged.append(probe.target)
            probe.move_to(probe.target + 60)

    ran = run(tmp_path, simulation, on_event=nudge)
    assert ran.of_kind("fault")[0].check == "null-holds"
    assert ran.point.attempts == 2 and ran.error() < 0.002


def test_a_changer_that_stays_wrong_never_passes_one_mount_off_as_another(tmp_path):
    simulation = Simulation(mounts=2)

    def swap(_):
        ports = simulation.world.changer.ports
        ports["M1"], ports["M2"] = ports["M2"], ports["M1"]

    ran = run(tmp_path, simulation, mounts=["M2"], on_event=once_at("aligning", swap))
    assert (ran.point.status, ran.point.efficiency) == ("failed", None)
    assert "no RF reaches" in ran.point.reason


def test_a_bridge_on_the_wrong_resistor_is_noticed(tmp_path):
    simulation = Simulation(tuners=2).varied(models=rig.Models(bias="bridge"))
    stick = once_at("measuring", lambda _: simulation.world.stuck.update({"bridge:153.85": 2}))
    ran = run(tmp_path, simulation, on_event=stick)
    assert ran.of_kind("fault")[0].check == "barretter-identity"
    assert ran.error() < 0.002


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ("frozen,target=detector_3,seconds=forever", "detector_3 is frozen"),
        ("room-step,size=3,seconds=forever", "still out of limits after 60 min"),
    ],
)
def test_every_wait_has_a_deadline(tmp_path, fault, reason):
    result = struck(tmp_path, fault, "flattening").result
    assert result.exit_status == 3 and reason in result.reason


def test_what_cannot_be_confirmed_safe_is_said_and_the_other_steps_are_still_taken(tmp_path):
    simulation = Simulation(tuners=2)

    def cut(event, control):
        if event.kind == "trial" and event.loop == "auxiliary" and not simulation.injector.struck:
            simulation.injector.schedule(parse_fault("disconnect,target=source,seconds=forever"))

    ran = run(tmp_path, simulation, on_event=cut, ends_safe=False)
    (doubt,) = ran.result.unsafe
    assert [event.message for event in ran.of_kind("unsafe")] == [doubt]
    assert doubt.startswith("the RF may still be on")
    assert simulation.world.rf_on and not simulation.world.biased


@pytest.mark.parametrize(("campaign", "seed"), [("random-transient", 7), ("level-steps", 1)])
def test_a_few_cases_of_the_campaigns(campaign, seed):
    outcome = campaigns.one(campaign, seed)
    assert not outcome.harms
    assert len(outcome.distances) == outcome.planned and max(outcome.distances) < 2


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ("stal@3", "stall"),
        ("stall@soon", "not a number"),
        ("stall,target=T_q", "cannot strike"),
        ("stall,colour=red", "not 'colour'"),
    ],
)
def test_a_fault_that_makes_no_sense_is_bad_input(fault, complaint):
    with pytest.raises(BadInput, match=complaint):
        Simulation(faults=[fault])


def test_a_bridge_is_never_put_across_two_elements(tmp_path):
    simulation = Simulation(mounts=2, tuners=2).varied(models=rig.Models(bias="bridge"))

    def stick(event, control):
        if event.kind == "point" and event.point.mount == "M1":
            simulation.world.stuck["bias:M1"] = 4  # Fewer are got over by trying the relay again.

    ran = run(tmp_path, simulation, on_event=stick)
    assert "relay has not opened" in ran.of_kind("fault")[0].message
    assert not any(mount.barretter.burnt for mount in simulation.world.mounts.values())
    assert ran.result.exit_status == 0


def test_a_level_step_that_covers_just_the_reduced_benchs_readings_is_noticed(tmp_path):
    simulation, steps = Simulation(topology="reduced"), iter([-0.05, 0.0])

    def meddle(event, control):
        if event.kind == "converged" and event.state.loop == "auxiliary":
            simulation.world.level_step_db = next(steps, 0.0)
        elif event.kind == "step":
            simulation.world.level_step_db = 0.0

    ran = run(tmp_path, simulation, on_event=meddle)
    assert "RF in the barretter moved by -0.0" in ran.of_kind("suspended")[0].message
    assert ran.error() < 0.002


@pytest.mark.parametrize("topology", ["figure6", "figure4"])
def test_a_bare_mount_does_not_pass_for_itself_behind_an_adaptor(tmp_path, topology):
    adaptor = write_line(tmp_path / "adaptor.s2p", loss_db=0.05, reflection=0.002)
    simulation = Simulation(topology=topology, adaptor_file=adaptor)
    stray = once_at("measuring", lambda _: simulation.world.stuck.update(changer=1))
    ran = run(tmp_path / "run", simulation, mounts=["M1+adaptor"], on_event=stray)
    assert ["adaptor has come or gone" in fault.message for fault in ran.of_kind("fault")] == [True]
    assert ran.error() < 0.002


@pytest.mark.parametrize(("relay", "mounts"), [("bias:M1", 2), ("bridge:260", 1)])
def test_a_relay_that_stays_stuck_halts_the_run_and_fails_no_point(tmp_path, relay, mounts):
    simulation = Simulation(mounts=mounts, tuners=2).varied(models=rig.Models(bias="bridge"))

    def stick(event, control):
        if event.kind == "point":
            simulation.world.stuck[relay] = float("inf")

    result = run(tmp_path, simulation, (9.4e9, 9.5e9), on_event=stick).result
    assert result.status == "stopped" and "relay" in result.reason
    assert [point.status for point in result.points] == ["ok"]
    assert not any(mount.barretter.burnt for mount in simulation.world.mounts.values())


@pytest.mark.parametrize("on", ["reference_short", "alignment"])
def test_a_changer_that_stays_stuck_halts_the_run_and_fails_no_point(tmp_path, on):
    simulation = edited(Simulation(tuners=5 if on == "alignment" else 2), impatient)

    def jam(_):
        connect = simulation.world.connect
        simulation.world.connect = lambda name: connect(name and on)

    result = run(tmp_path, simulation, on_event=once_at("matching", jam)).result
    assert "the changer is stuck" in result.reason and not result.points


def low_at(tmp_path, frequencies, low, mounts):
    def patient(file):
        file["supervision"]["suspension_s"] = 500.0

    simulation = edited(Simulation(tuners=2, mounts=mounts), patient)

    def notch(_):
        world, set_source = simulation.world, simulation.world.set_source

        def notched(frequency_hz, *others):
            set_source(frequency_hz, *others)
            world.level_step_db = -2.0 * (frequency_hz in low)

        world.set_source = notched

    return run(tmp_path, simulation, frequencies, on_event=once_at("homing", notch))


def test_a_level_that_is_low_at_some_frequencies_does_not_block_the_others(tmp_path):
    ran = low_at(tmp_path, (9.4e9, 9.5e9, 9.6e9), (9.4e9, 9.5e9), mounts=2)
    assert [point.check for point in ran.result.points] == ["level-budget"] * 4 + [None] * 2
    assert "good at 9.6 GHz" in ran.result.points[0].reason
    assert len(ran.of_kind("suspended")) == 2 and ran.result.points[3].at_s < 2 * 500


def test_a_level_that_is_low_at_every_frequency_fails_no_point(tmp_path):
    result = low_at(tmp_path, (9.4e9, 9.5e9), (9.4e9, 9.5e9), mounts=1).result
    assert "still out of limits" in result.reason and not result.points


def test_a_changer_that_misses_the_load_does_not_prolong_a_suspension(tmp_path):
    faults = ["level-step@0,size=13,seconds=100"]
    simulation = Simulation(topology="reduced", tuners=2, faults=faults)

    def miss(event, control):
        if event.kind == "suspended":
            simulation.world.stuck.setdefault("changer", 2)

    ran = run(tmp_path, simulation, on_event=miss)
    assert simulation.world.stuck["changer"] == 0 and ran.error() < 0.002


def test_a_null_switch_that_misses_three_closings_costs_no_point(tmp_path):
    ran = run(tmp_path, Simulation(tuners=2, faults=["stuck-switch@0,target=null,size=3"]))
    assert ran.point.attempts == 4 and ran.error() < 0.002
