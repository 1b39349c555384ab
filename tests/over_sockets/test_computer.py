"""What the computer does to a run, in real time and in real processes."""

import asyncio
import contextlib
import json
import os
import re
import select
import signal
import socket
import sqlite3
import subprocess
import sys
import threading
import time

import psutil
import pytest

import autotune
from autotune.bench.load import parse_bench
from autotune.runner import locks
from benches.served import ended, started, wait_until

PROGRAM = """
import asyncio, os, signal, sys, time, autotune

signal.signal(signal.SIGINT, signal.default_int_handler)  # A job in the background ignores it.

async def main():
    night = asyncio.create_task(autotune.resume(sys.argv[1], report=False) if sys.argv[2] == "-"
        else autotune.run(sys.argv[2], autotune.Plan([9.4e9]), sys.argv[1], report=False))
    while not night.done() and not os.path.exists(sys.argv[1] + ".fork"):
        await asyncio.sleep(0.01)
    if not night.done() and os.fork() == 0:  # As multiprocessing does.
        os.setsid()
        print(os.getpid(), flush=True)
        time.sleep(200)
    await night

asyncio.run(main())
"""


@contextlib.contextmanager
def program(out, bench):
    command = [sys.executable, "-c", PROGRAM, str(out), str(bench)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


class Doorman(threading.Thread):
    """Stands before a served instrument, lets one client in at a time, and counts its lines."""

    def __init__(self, port):
        super().__init__(daemon=True)
        self._inner, self._door = ("127.0.0.1", port), socket.create_server(("127.0.0.1", 0))
        self.port, self.lines, self.turned_away = self._door.getsockname()[1], 0, 0
        self.to_refuse = 0
        """Later clients, as by an instrument that has not yet noticed that the last has gone."""
        self.start()

    def run(self):
        while True:
            client, _ = self._door.accept()
            with client, contextlib.suppress(OSError):
                if self.to_refuse:
                    self.to_refuse -= 1
                    continue
                with socket.create_connection(self._inner) as inner:
                    self._relay({client: inner, inner: client})

    def _relay(self, ends):
        while True:
            for end in select.select([*ends, self._door], [], [])[0]:
                if end is self._door:
                    self._door.accept()[0].close()
                    self.turned_away += 1
                    break
                if not (data := end.recv(4096)):
                    return
                self.lines += data.count(b"\n")
                ends[end].sendall(data)


@pytest.fixture
def doorman(server, tmp_path):
    """Before the bias supply, with its bench file as `bench`."""
    text = server.bench.read_text("utf-8")
    file = parse_bench(text, "served")
    port = re.search(r"::(\d+)::SOCKET", file.instruments[file.bias.instrument].address)[1]
    doorman = Doorman(int(port))
    doorman.bench = tmp_path / "bench.toml"
    doorman.bench.write_text(text.replace(f"::{port}::", f"::{doorman.port}::"), "utf-8")
    return doorman


def guardians_of(process):
    children = psutil.Process(process.pid).children()
    return [each for each in children if each.status() != "zombie" and "-m" in each.cmdline()]


def has_gone(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_the_guardian_of_a_program_that_dies_and_then_ctrl_c_over_and_over(
    server, doorman, out, freeze_while_powered
):
    with program(out, doorman.bench) as process:
        wait_until(lambda: server.state()["rf_on"], process)
        (first,) = guardians_of(process)
        first.kill()
        wait_until(lambda: set(guardians_of(process)) - {first}, process)
        (guardian,) = guardians_of(process)
        wait_until(lambda: guardian.num_threads() > 1, process)  # It is listening.
        out.with_suffix(".fork").touch()
        child = psutil.Process(int(process.stdout.readline()))
        try:
            freeze_while_powered(process)
            assert not doorman.turned_away
            doorman.to_refuse = 5
            os.killpg(process.pid, signal.SIGKILL)
            eventually(lambda: has_gone(guardian))
        finally:
            child.kill()
    assert server.state()["safe"] and not doorman.to_refuse
    result = autotune.status(out)
    assert (result.status, result.unsafe) == ("interrupted", ())
    assert "its guardian made the bench safe" in result.reason

    out.with_suffix(".fork").unlink()
    with program(out, "-") as process:
        freeze_while_powered(process)
        (guardian,) = guardians_of(process)
        process.send_signal(signal.SIGCONT)
        for _ in range(3):
            process.send_signal(signal.SIGINT)
            time.sleep(0.003)
        assert "KeyboardInterrupt" in ended(process).stderr
    eventually(lambda: has_gone(guardian))
    assert server.state()["safe"]


def test_characterise_has_a_guardian_too(server, tmp_path):
    with started("characterise", server.bench, "--out", tmp_path / "new.toml") as process:
        wait_until(lambda: server.state()["rf_on"], process)
        (guardian,) = guardians_of(process)
    eventually(lambda: has_gone(guardian))
    assert server.state()["safe"]


def test_the_api_is_safe_by_the_time_that_its_cancellation_is_raised(server, out):
    async def job():
        night = asyncio.create_task(autotune.run(server.bench, autotune.Plan([9.4e9]), out))
        while not (night.done() or server.state()["bias_on"]):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        while night.cancel():  # noqa: ASYNC110
            await asyncio.sleep(0.001)
        assert night.cancelled() and server.state()["safe"]

    asyncio.run(job())
    assert autotune.status(out).reason == "cancelled"


def test_a_night_goes_on_through_a_gap_and_a_locked_journal(
    server, doorman, out, one_point, freeze_while_powered
):
    def log():
        return (out / "log.jsonl").read_text("utf-8")

    with started("run", doorman.bench, *one_point, "--json") as process:
        freeze_while_powered(process)
        time.sleep(3.2)
        with contextlib.closing(sqlite3.connect(out / "journal.sqlite", timeout=0.1)) as rival:
            process.send_signal(signal.SIGCONT)
            wait_until(lambda: "stood still" in log(), process)
            rival.execute("PRAGMA busy_timeout = 60000")
            rival.execute("BEGIN IMMEDIATE")
            lines = doorman.lines
            wait_until(lambda: "matched load" in log().rpartition("stood still")[2], process)
            assert doorman.lines > lines + 100
            time.sleep(1)
            assert '"point"' not in log() and not autotune.status(out).points
        run = ended(process)
    (point,) = json.loads(run.stdout)["points"]
    assert run.returncode == 0 and log().count("homing and zeroing") >= 2
    assert abs(server.error_of(point)) < 2 * point["expanded_uncertainty"]


GUARDED = """
import pathlib, sys, time
from autotune.bench.load import parse_bench
from autotune.runner import guardian, locks

file = parse_bench(pathlib.Path(sys.argv[1]).read_text("utf-8"), "served")
with locks.holding_bench(file), guardian.guarded(file):
    print(flush=True)
    time.sleep(200)
"""


def test_the_next_program_waits_for_a_guardian_which_gives_way_to_it(doorman):
    doorman.to_refuse = many = 1_000_000
    command = [sys.executable, "-c", GUARDED, doorman.bench]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        (guardian,) = guardians_of(process)
        process.kill()
    eventually(lambda: doorman.to_refuse < many)
    with locks.holding_bench(parse_bench(doorman.bench.read_text("utf-8"), "served")):
        left = doorman.to_refuse
        eventually(lambda: has_gone(guardian))
        assert doorman.to_refuse == left > many - 100
