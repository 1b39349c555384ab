import contextlib
import json
import shutil
import sqlite3
from functools import partial
from pathlib import Path

import anyio
import pytest

import autotune
from autotune.record.journal import Journal
from autotune.record.states import read_states
from autotune.sim import Simulation
from tests.support import run

FORMAT_1 = Path(__file__).parent / "format_1"


def resume(folder):
    return anyio.run(
        partial(autotune.resume, folder, simulator=Simulation.from_recipe, report=False)
    )


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def old_run(tmp_path):
    shutil.copy(FORMAT_1 / "journal.sqlite", tmp_path)
    return tmp_path


def test_a_format_1_journal_opens_whole_and_resumes(old_run):
    stored = json.loads((FORMAT_1 / "result.json").read_text(encoding="utf-8"))
    before = autotune.status(old_run)
    assert json.loads(before.to_json()) == stored
    assert (before.status, len(before.points), before.points_planned) == ("stopped", 1, 2)

    after = resume(old_run)
    assert after.exit_status == 0 and after.points[0] == before.points[0]
    truth = Simulation(11).true_efficiency("M1", after.points[1].frequency_hz)
    assert after.points[1].efficiency == pytest.approx(truth, rel=0.003)
    assert after.bench_seconds > before.bench_seconds
    assert resume(old_run) == after


def test_format_1_states_open():
    assert {state.loop for state in read_states(FORMAT_1)} >= {"T_v", "T_x", "T_y", "auxiliary"}


def test_a_resume_goes_on_between_repeats_without_doubling_one(tmp_path):
    loads = []

    def stop_in_the_second_repeat(event, control):
        loads.extend([event] * (event.kind == "step" and "matching" in event.name))
        if len(loads) == 2:
            control.ask_to_stop("Ctrl-C")

    ran = run(tmp_path, repeats=2, on_event=stop_in_the_second_repeat)
    with ran.journal() as journal:
        (first,) = journal.measurements("M1", 9.4e9)
    (point,) = resume(tmp_path).points
    assert len(point.repeats) == 2 and point.repeats[0].at_s == first.readings.at_s
    assert point.loops["T_x"].settings == first.loops["T_x"].settings


def set_version(path):
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")


def spoil_a_point(path):
    with contextlib.closing(sqlite3.connect(path)) as db, db:
        db.execute("UPDATE points SET body = substr(body, 1, 50)")


def scribble(path):
    data = path.read_bytes()
    path.write_bytes(data[:4096] + b"\xa5" * 8192 + data[12288:])


@pytest.mark.parametrize(
    ("harm", "complaint"),
    [
        (Path.unlink, "holds no run"),
        (lambda path: path.write_bytes(b""), "not a journal"),
        (lambda path: path.write_text("notes\n" * 100), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:10000]), "damaged"),
        (scribble, "damaged"),
        (spoil_a_point, "damaged"),
        (set_version, "format 2, from a newer release"),
    ],
)
def test_what_is_no_good_journal_is_refused_and_left_untouched(old_run, harm, complaint):
    harm(old_run / "journal.sqlite")
    before = contents(old_run)
    for command in (autotune.status, resume):
        with pytest.raises(autotune.BadInput, match=complaint):
            command(old_run)
    assert contents(old_run) == before


def test_looking_at_a_run_changes_nothing(old_run):
    before = contents(old_run)
    autotune.status(old_run)
    assert contents(old_run) == before


def test_a_folder_that_holds_a_run_is_never_overwritten(old_run):
    before = contents(old_run)
    with pytest.raises(autotune.BadInput, match="already holds a run"):
        run(old_run)
    assert contents(old_run) == before


def test_a_reader_that_stays_does_not_hold_up_the_run(old_run):
    with contextlib.closing(Journal.open(old_run)) as reader:
        before = reader.result()
        assert resume(old_run).status == "complete"
        assert reader.result() == before


def test_a_disk_that_fills_mid_measurement_leaves_a_safe_bench(tmp_path, monkeypatch):
    add_event, full = Journal.add_event, []

    def until_full(self, at_s, event):
        full.extend([True] * (event.kind == "converged" and event.state.loop == "auxiliary"))
        if full:
            raise sqlite3.OperationalError("database or disk is full")
        add_event(self, at_s, event)

    monkeypatch.setattr(Journal, "add_event", until_full)
    result = run(tmp_path).result
    assert result.exit_status == 3 and "disk is full" in result.reason


def test_a_bug_ends_the_run_safely_and_is_written_down(tmp_path, monkeypatch):
    monkeypatch.setattr("actuators.keithley.Keithley2450.read", lambda *_: 1 / 0)
    ran = run(tmp_path)
    assert ran.result.exit_status == 3 and "ZeroDivisionError" in ran.result.reason
    assert "Traceback" in ran.of_kind("fault")[0].message
