"""Pausing, stopping and retrying, and what `status` says meanwhile."""

import contextlib
import datetime
import shutil
import sqlite3
import time
from collections import deque
from functools import partial

import anyio
import pytest

import autotune
from autotune.record import events
from autotune.record.activity import Countdown
from autotune.record.faults import gather
from autotune.record.journal import Journal
from autotune.runner import conductor, locks, resuming, steering
from autotune.runner.execution import RunControl
from autotune.sim import Simulation
from autotune.sim.faults import parse_fault
from tests.support import HZ, run


def resume(folder, **options):
    return autotune.resume(folder, simulator=Simulation.from_recipe, report=False, **options)


def notices(folder):
    with contextlib.closing(Journal.open(folder)) as journal:
        return [event.message for _, event in journal.events("notice", "started")]


def test_a_run_is_paused_after_its_point_goes_on_and_is_stopped_at_once(tmp_path):
    simulation, plan = Simulation(), autotune.Plan([9e9 + 1e8 * n for n in range(30)])
    night = partial(autotune.run, simulation, plan, tmp_path, report=False)

    async def job():
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(night)
            while not simulation.world.rf_on:  # noqa: ASYNC110
                await anyio.sleep(0.001)
            paused = await autotune.pause(tmp_path)
            assert (paused.status, paused.activity) == ("running", "paused")
            assert paused.points and paused.since < paused.finishes_at
            assert simulation.world.safe and locks.is_held(tmp_path)
            with pytest.raises(autotune.BadInput, match="stop it first"):
                await resume(tmp_path, retry_failed=True)
            assert autotune.status(tmp_path).points == paused.points
            assert (await resume(tmp_path)).activity == "measuring"
            return paused, await autotune.stop(tmp_path, now=True)

    paused, stopped = anyio.run(job)
    assert (stopped.reason, stopped.activity) == ("it was asked to stop", None)
    assert stopped.points[: len(paused.points)] == paused.points and simulation.world.safe
    assert [message.split(",")[0] for message in notices(tmp_path)[1:]] == [
        *("asked to pause after the present point", "paused"),
        *("asked to go on", "going on", "asked to stop at once"),
    ]
    with pytest.raises(autotune.BadInput, match="is not going on"):
        anyio.run(autotune.pause, tmp_path)


def test_a_pause_outlasts_a_kill_and_requests_that_come_together(tmp_path, monkeypatch):
    folder, inbox, reasons = tmp_path / "run", deque(), []
    monkeypatch.setattr(steering, "listening", lambda _: contextlib.nullcontext(inbox))
    hear = conductor.Conductor._hear

    def hear_and_kill(self, *request):
        """A copy of the folder is what a kill would leave."""
        copy = shutil.copytree(folder, tmp_path / str(len(reasons)))
        reasons.append(autotune.status(copy).reason)
        hear(self, *request)

    def ask(event, control):
        if event.kind == "started":
            inbox.append(("", "pause-now"))
        elif event.kind == "notice" and event.message.startswith("paused"):
            inbox.extend(("", verb) for verb in ("go-on", "pause" if len(reasons) < 2 else "stop"))

    monkeypatch.setattr(conductor.Conductor, "_hear", hear_and_kill)
    assert run(folder, Simulation(), on_event=ask).result.reason == "it was asked to stop"
    assert ["may still be on" in reason for reason in reasons] == [True, False, True, False, True]
    assert reasons[1] == "its program died while paused, with the bench safe"


def test_what_was_asked_of_a_dead_program_is_not_asked_of_the_next(tmp_path):
    with locks.holding_folder(tmp_path):
        steering.send(tmp_path, "stop-now")
    with steering.taking_over(tmp_path):
        assert [path.name for path in tmp_path.iterdir()] in ([".lock"], [])


def seen_during(folder, activity):
    """Called in the simulation's thread, which it holds up until `status` has caught up."""
    with contextlib.suppress(autotune.BadInput):
        time.sleep(0.01)
        if (result := autotune.status(folder)).activity == activity:
            return result
    return None


def test_status_tells_of_a_suspension_and_a_stop_does_not_wait_for_it(tmp_path, monkeypatch):
    monkeypatch.setattr(conductor, "_SHOW_S", 0.0)
    seen = []

    def look(event, control):
        if event.kind == "step" and event.name == "suspended":
            if seen:
                time.sleep(steering.POLL_S)
            elif result := seen_during(tmp_path, "suspended"):
                seen.append(result)
                steering.send(tmp_path, "stop")

    simulation = Simulation(faults=["room-step@12,size=3,seconds=1800"])
    ran = run(tmp_path, simulation, on_event=look)
    assert ran.result.reason == "it was asked to stop" and not ran.of_kind("recovered")
    assert "the room is at" in seen[0].cause
    assert seen[0].since <= datetime.datetime.now().astimezone()


def test_a_request_to_the_operator_is_shown_and_stands_through_a_pause(tmp_path):
    seen = []

    class Slow(Simulation):
        @property
        def operator(self):
            async def operate(name, request):
                for activity, verb in (("waiting_for_operator", "pause-now"), ("paused", "stop")):
                    while not (result := seen_during(tmp_path, activity)):  # noqa: ASYNC110
                        await anyio.sleep(0.2)
                    seen.append((result.cause, request))
                    steering.send(tmp_path, verb)
                while True:
                    await anyio.sleep(0.2)
                    time.sleep(0.01)  # noqa: ASYNC251

            return operate

    ran = run(tmp_path, Slow().varied(changer=False))
    (cause, request), (why_paused, _) = seen
    assert cause == request and "pause" in why_paused
    assert ran.result.reason == "it was asked to stop"


def test_a_failed_point_is_measured_again_and_keeps_its_history(tmp_path, caplog):
    simulation, matches = Simulation(), []

    def break_in_the_second_repeat(event, control):
        if event.kind == "step" and "matched load" in event.name:
            matches.append(event)
            simulation.injector.schedule(parse_fault("open-barretter"))

    failed = run(tmp_path, simulation, repeats=2, on_event=break_in_the_second_repeat).point
    assert failed.status == "failed" and len(matches) == 1
    assert anyio.run(resume, tmp_path).points == (failed,)

    # A retry that is cut short loses nothing, and any resume finishes it.
    control = RunControl(report=False, stop="Ctrl-C")
    arguments = (tmp_path, control, Simulation.from_recipe, resuming.ResumeOptions, True)
    assert anyio.run(resuming.carry_on, *arguments).points == (failed,)
    result = anyio.run(resume, tmp_path)
    (point,), (earlier,) = result.points, result.points[0].history
    assert result.exit_status == 0 and (earlier.reason, earlier.at_s) == (
        failed.reason,
        failed.at_s,
    )
    assert [repeat.at_s > failed.at_s for repeat in point.repeats] == [True, True]
    truth = simulation.true_efficiency("M1", HZ)
    assert abs(point.efficiency - truth) < 2 * point.expanded_uncertainty
    with contextlib.closing(sqlite3.connect(tmp_path / "journal.sqlite")) as db:
        assert db.execute("SELECT count(*) FROM measurements").fetchone() == (3,)
    assert anyio.run(partial(resume, tmp_path, retry_failed=True)) == result
    assert "none is measured again" in caplog.text


def test_the_time_left_never_runs_out_with_work_to_go():
    countdown = Countdown()
    countdown.listen(0, events.Progress(done=1, planned=3, seconds_left=200, present_s=100))
    assert (countdown.left_s(50), countdown.left_s(5000)) == (150, 110)
    countdown.listen(5000, events.Fault(error="LinkError", message="no reply"))
    assert countdown.left_s(5010) == 190
    countdown.listen(5020, events.Notice(kind="suspended", message="the room"))
    assert countdown.left_s(9000) == 200


def test_faults_that_differ_only_in_their_figures_are_one_row():
    def fault(message, hz, mount="M1"):
        return events.Fault(error="Rejected", message=message, mount=mount, frequency_hz=hz)

    happened = [
        fault("detector 3 reads -1.5 dB", 9e9),
        fault("detector 4 reads -1.5 dB", 9e9),
        fault("detector 3 reads +2.25 dB", 10e9),
        fault("detector 3 reads -1.5 dB", 9e9, "M2"),
    ]
    rows = [(row.count, row.where, row.last_s) for row in gather(enumerate(happened))]
    assert rows == [(2, "M1 at 9 GHz, 10 GHz", 2), (1, "M1 at 9 GHz", 1), (1, "M2 at 9 GHz", 3)]
