import datetime
from functools import partial

import anyio
import pytest

import autotune
from autotune.night import schedule
from autotune.night.plan import checked
from autotune.runner import runs
from autotune.sim import Simulation
from autotune.sim.faults import parse_fault
from autotune.sim.physics import mounts
from tests.support import HZ, once_at, run

TWO = (9e9, 9.1e9)


def planned(simulation, frequencies, **plan):
    _, bench = runs.load(simulation)
    return checked(autotune.Plan(frequencies, **plan), bench), bench


def converged(ran, loop):
    return [event for event in ran.of_kind("converged") if event.state.loop == loop]


def test_mounts_share_one_alignment_a_frequency_and_the_estimate_holds(tmp_path):
    simulation = Simulation(mounts=2)
    ran = run(tmp_path, simulation, TWO)
    assert [(p.mount, p.frequency_hz) for p in ran.result.points] == [
        (mount, hz) for hz in TWO for mount in ("M1", "M2")
    ]
    assert max(map(ran.error, ran.result.points)) < 0.003
    assert len(converged(ran, "T_v")) == 2
    estimate = schedule.estimated_seconds(*planned(simulation, TWO))
    assert estimate == pytest.approx(ran.result.bench_seconds, rel=0.3)


def test_a_check_standard_is_measured_first_and_last(tmp_path):
    result = run(tmp_path, Simulation(mounts=2, tuners=2), check_standard="M2").result
    first, last = result.check_standard.points
    assert [point.mount for point in result.points] == ["M1"]
    assert first.at_s < result.points[0].at_s < last.at_s
    assert result.check_standard.agrees and result.exit_status == 0


def test_a_check_standard_that_moves_is_flagged(tmp_path):
    simulation = Simulation(mounts=2, tuners=2)

    def spoil(event, control):
        if event.kind == "point":
            good = simulation.world.mounts["M2"]
            worse = mounts.cascade(lambda hz: (0, 0.997, 0), good.two_port)
            simulation.world.mounts["M2"] = mounts.Mount(worse, good.barretter)

    result = run(tmp_path, simulation, check_standard="M2", on_event=spoil).result
    assert result.check_standard.agrees is False
    assert result.exit_status == 1 and "does NOT agree" in result.headline()


def test_the_run_stops_in_time_and_can_be_resumed(tmp_path):
    allowed = datetime.timedelta(seconds=170)
    result = run(tmp_path, Simulation(), TWO, stop_by=allowed).result
    assert (result.exit_status, len(result.points)) == (3, 1)
    assert result.bench_seconds < 170


def test_a_suspension_does_not_outlast_the_time_to_stop(tmp_path):
    simulation = Simulation(faults=["room-step@30,size=3,seconds=1800"])
    result = run(tmp_path, simulation, stop_by=datetime.timedelta(seconds=300)).result
    assert result.reason == "it was time to stop"
    assert result.bench_seconds == pytest.approx(300, abs=2)


def test_an_open_barretter_ends_that_mount_and_not_the_night(tmp_path):
    ran = run(tmp_path, Simulation(mounts=2, tuners=2, faults=["open-barretter@0,target=M1"]), TWO)
    assert [point.status for point in ran.result.points] == ["failed", "ok", "failed", "ok"]
    dead = ran.result.points[2]
    assert "open" in dead.reason and dead.attempts == 0
    assert ran.result.exit_status == 1


class Operated(Simulation):
    asked = mistaken = None

    @property
    def operator(self):
        faithful = super().operator
        self.asked = []

        async def operate(name, request):
            assert self.world.safe
            self.asked.append((name, request))
            await faithful((self.mistaken or {}).pop(name, name), request)

        return operate


def test_an_operator_is_asked_once_for_several_frequencies_and_as_often_as_announced(tmp_path):
    simulation = Operated().varied(changer=False)
    frequencies = (9e9, 10e9, 11e9)
    ran = run(tmp_path, simulation, frequencies)
    assert len(ran.result.points) == 3 and max(map(ran.error, ran.result.points)) < 0.003
    assert [name for name, _ in simulation.asked] == [
        *("alignment", "M1", "sliding_short", "M1", "sliding_short"),
        *("reference_short", "matched_load"),
    ]
    assert "asks for 7 connections" in ran.of_kind("notice")[0].message


@pytest.mark.parametrize(
    "mistake",
    [
        {"alignment": "sliding_short"},
        {"M1": "matched_load"},
        {"sliding_short": "reference_short"},
        {"reference_short": "M1"},
        {"matched_load": "M1"},
    ],
    ids=str,
)
def test_a_wrong_connection_is_caught_by_rf_and_asked_for_again(tmp_path, mistake):
    simulation = Operated().varied(changer=False)
    simulation.mistaken = dict(mistake)
    ran = run(tmp_path, simulation)
    again = [name for name, request in simulation.asked if request.startswith("That was not right")]
    assert again == list(mistake) and len(simulation.asked) == 8
    assert ran.error() < 0.003


def test_asking_to_stop_mid_measurement_leaves_the_bench_safe(tmp_path):
    simulation = Simulation()

    def stop(event, control):
        if event.kind == "trial" and event.loop == "auxiliary":
            assert simulation.world.rf_on
            control.ask_to_stop("Ctrl-C")

    result = run(tmp_path, simulation, on_event=stop).result
    assert (result.status, result.reason, result.points) == ("stopped", "Ctrl-C", ())


def test_a_failing_display_does_not_end_the_run(tmp_path):
    assert (
        run(tmp_path, on_event=once_at("measuring", lambda _: 1 / 0), frequencies=[HZ]).error()
        < 0.003
    )


def test_the_count_of_connections_holds_over_batches_and_repeats():
    simulation = Simulation(mounts=2).varied(changer=False)
    nine = [9e9 + 1e8 * n for n in range(9)]
    # Two batches, each with an alignment and four measurements of six connections.
    assert schedule.requests(*planned(simulation, nine, repeats=2)) == 2 * (1 + 4 * 6)
    assert schedule.requests(*planned(Simulation(mounts=2), nine)) == 0


def test_steps_that_t_v_loses_between_shared_frequencies_are_corrected_for(tmp_path):
    simulation = Simulation().varied(changer=False)

    def slip(_):
        simulation.world.motors["T_v.probe"].lose_next = 1.0

    ran = run(tmp_path, simulation, (9.4e9, 10.4e9), on_event=once_at("matching", slip))
    changes = [{c.name: c.change for c in p.budget.corrections} for p in ran.result.points]
    assert max(abs(each["The short's circle"]) for each in changes) > 0.002
    assert max(map(ran.error, ran.result.points)) < 0.0015


def test_no_fault_withdraws_a_request_while_the_operator_is_at_work(tmp_path):
    class Interrupted(Operated):
        @property
        def operator(self):
            faithful = super().operator

            async def operate(name, request):
                if len(self.asked) == 1:
                    self.injector.schedule(parse_fault("garbled,target=thermometer"))
                await faithful(name, request)
                answered.append(name)

            return operate

    simulation, answered = Interrupted().varied(changer=False), []
    ran = run(tmp_path, simulation)
    assert ran.of_kind("fault") and ran.error() < 0.003
    assert answered == [name for name, _ in simulation.asked]


def test_a_closing_check_that_failed_can_be_retried(tmp_path):
    simulation = Simulation(mounts=2, tuners=2)

    def open_it(event, control):
        if event.kind == "point":
            simulation.injector.schedule(parse_fault("open-barretter,target=M2"))

    before = run(tmp_path, simulation, check_standard="M2", on_event=open_it).result
    assert before.check_standard.agrees is False and before.exit_status == 1
    again = {"simulator": Simulation.from_recipe, "report": False}
    after = anyio.run(partial(autotune.resume, tmp_path, retry_failed=True, **again))
    assert [point.status for point in after.check_standard.points] == ["ok", "failed", "ok"]
    assert after.points == before.points and after.exit_status == 0
