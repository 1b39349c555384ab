"""What the computer does to a run, on the virtual clock."""

import asyncio
import contextlib
import datetime
import json
import sqlite3
import threading
from functools import partial

import anyio
import pytest
import trio

import autotune
from autotune.bench.load import parse_bench
from autotune.interlock.safe_state import make_safe
from autotune.method.station import identify
from autotune.record.copies import Copy
from autotune.record.journal import Journal
from autotune.runner import execution, outputs, resuming
from autotune.runner.backends import opened
from autotune.runner.execution import RunControl
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation
from autotune.sim.faults import parse_fault
from tests.support import HZ, once_at, run


@contextlib.asynccontextmanager
async def powered(simulation):
    async with opened(parse_bench(simulation.bench_text(), "it"), simulation) as bench:
        await identify(bench)
        await bench.source.prepare(0.0)
        await bench.source.set_level(-20.0)
        await bench.source.rf_on()
        await bench.bias.prepare(1.0, 0.01)
        await bench.bias.set_volts(0.05)
        assert simulation.world.rf_on and simulation.world.biased
        yield bench


def test_making_safe_finishes_however_often_asyncio_cancels_it():
    simulation = Simulation(profile="quick")

    async def job():
        async with powered(simulation) as bench:
            task = asyncio.create_task(make_safe(bench))
            while not task.done():
                await asyncio.sleep(0)
                task.cancel()
            assert task.cancelled() and simulation.world.safe

    asyncio.run(job())


def test_making_safe_finishes_after_a_keyboard_interrupt_in_a_driver():
    simulation = Simulation()

    async def job():
        async with powered(simulation) as bench:
            source = bench.instruments["source"]
            rf_off, interrupts = source.rf_off, [KeyboardInterrupt(), KeyboardInterrupt()]

            async def interrupted():
                if interrupts:
                    raise interrupts.pop()
                await rf_off()

            source.rf_off = interrupted
            with pytest.raises(KeyboardInterrupt):
                await make_safe(bench)
            assert simulation.world.safe

    run_in_virtual_time(job)


def test_a_silent_source_does_not_keep_the_bias_on():
    simulation = Simulation()

    async def job():
        async with powered(simulation) as bench, anyio.create_task_group() as tasks:
            bench.source.rf_off = anyio.sleep_forever
            tasks.start_soon(make_safe, bench)
            await anyio.sleep(2)
            assert not simulation.world.biased

    run_in_virtual_time(job)


def sleep_for(seconds):
    return lambda control: trio.lowlevel.current_clock().jump(seconds)


def test_a_point_that_spans_a_gap_is_measured_again(tmp_path):
    simulation, powered_after = Simulation(), []
    fall_asleep = once_at("measuring", sleep_for(30))

    def on_event(event, control):
        fall_asleep(event, control)
        if event.kind == "notice" and "slept" in event.message:
            powered_after.append(not simulation.world.safe)

    ran = run(tmp_path, simulation, on_event=on_event)
    steps = [event.name for event in ran.of_kind("step")]
    assert powered_after == [False]
    assert steps.count("homing and zeroing") == sum("measuring" in name for name in steps) == 2
    assert ran.error() < 2 * ran.point.expanded_uncertainty


def test_the_time_to_stop_passes_in_sleep(tmp_path):
    allowed = datetime.timedelta(hours=1)
    ran = run(tmp_path, stop_by=allowed, on_event=once_at("aligning", sleep_for(7200)))
    assert (ran.result.reason, ran.result.points) == ("it was time to stop", ())


def test_a_suspension_that_was_stopped_is_settled_after_the_resume(tmp_path):
    simulation = Simulation(faults=["room-step@12,size=3,seconds=600"])
    run(tmp_path, simulation, on_event=once_at("suspended", lambda them: them.ask_to_stop("bed")))
    seen = {}

    def listen(at_s, event):
        seen.setdefault(event.kind, at_s)
        if event.kind == "trial":
            control.ask_to_stop("enough")

    control = RunControl([listen], report=False)
    calm = lambda recipe: Simulation()  # noqa: E731
    anyio.run(resuming.carry_on, tmp_path, control, calm, resuming.ResumeOptions)
    assert seen["started"] + 120 < seen["recovered"] < seen["trial"]


def test_a_stop_that_is_not_confirmed_safe_exits_1(tmp_path):
    simulation = Simulation()

    def pull_the_cable(event, control):
        if event.kind == "trial":
            simulation.injector.schedule(parse_fault("disconnect,target=source,seconds=999"))
            control.ask_to_stop("Ctrl-C")

    result = run(tmp_path, simulation, on_event=pull_the_cable, ends_safe=False).result
    assert (result.status, result.exit_status) == ("stopped", 1) and "RF" in result.unsafe[0]


def test_no_file_but_the_journal_can_end_a_run(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(outputs, "_LAST_TRY_S", 1.5)
    write_result, refusals = Journal.write_result, [PermissionError("a scanner has it")] * 2

    def held(journal):
        if refusals and journal.finished():
            raise refusals.pop()
        write_result(journal)

    monkeypatch.setattr(Journal, "write_result", held)
    for name in ("log.jsonl", "states.json"):
        (tmp_path / name).mkdir()
    plan = autotune.Plan([HZ])
    result = anyio.run(partial(autotune.run, Simulation(), plan, tmp_path, report=False))
    assert result.exit_status == 0 and not refusals
    assert json.loads((tmp_path / "result.json").read_bytes())["status"] == "complete"
    assert {message.split()[0] for message in caplog.messages} == {"log.jsonl", "states.json"}


def test_a_file_that_hangs_holds_nobody_up():
    freed = threading.Event()
    copy = Copy("slow.txt", freed.wait)
    copy.refresh()
    copy.refresh(wait_s=600)
    assert copy.close(0) == "slow.txt is not up to date: the disk does not answer"
    freed.set()


def test_a_journal_that_stays_locked_ends_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(execution, "_LOCKED_S", 0.1)
    monkeypatch.setattr(execution, "_LOCKED_AT_A_STOP_S", 0.1)
    rivals = []

    def lock(control):
        rivals.append(sqlite3.connect(tmp_path / "journal.sqlite", check_same_thread=False))
        rivals[0].execute("BEGIN IMMEDIATE")

    result = run(tmp_path, on_event=once_at("aligning", lock)).result
    rivals[0].close()
    assert result.exit_status == 3 and "database is locked" in result.reason
