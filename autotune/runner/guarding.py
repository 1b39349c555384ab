"""The guardian process. It waits for the engine to die, makes the bench safe, and records it.

It connects to nothing before then, because many instruments take one connection at a time.
"""

import contextlib
import datetime
import os
import pickle
import signal
import sqlite3
import sys
import threading
from pathlib import Path

import anyio
import psutil

from autotune.bench.assembly import Bench
from autotune.control.tasks import task_group, together
from autotune.inputs.errors import BadInput
from autotune.interlock.safe_state import make_safe
from autotune.links.channels import resource_manager
from autotune.record import events
from autotune.record.journal import Ending, Journal
from autotune.record.notify import Notifier
from autotune.runner import locks
from autotune.runner.backends import close_links, visa_links
from autotune.runner.guardian import DISMISSED, READY, Orders

PATIENCE_S = 30.0
"""For an instrument that is slow to notice that the engine's connection has gone."""

_POLL_S = 0.1
_RETRY_S = 0.25
_HEAD_START_S = 0.5
"""Making safe begins after this, without the instruments that are still being connected to."""
_NOTIFY_DEADLINE_S = 10.0


def main() -> None:
    # Whatever tells every process to end, such as a logout, must leave this one to the last.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    reply, sys.stdout = sys.stdout.buffer, sys.stderr  # A driver may print.
    orders = Orders(*pickle.load(sys.stdin.buffer))
    file = orders.file
    with contextlib.ExitStack() as held:
        try:
            held.enter_context(locks.guarding_bench(file))
            engine = _living(orders.engine_pid)
            if engine is None and locks.is_wanted(file):
                return  # The next program came before there was a guardian to wait for.
            # All that is slow is done now, and nothing is left to be read from a disk later.
            bench = Bench(file, visa_links(file))
            resource_manager(file.visa_backend)
            anyio.run(anyio.sleep, 0)
        except Exception as error:
            os.write(reply.fileno(), f"{' '.join(str(error).split())}\n".encode())
            return
        with contextlib.suppress(OSError):
            os.write(reply.fileno(), READY)
        if engine and _is_dismissed_by(engine):
            return
        unsafe = anyio.run(_secure, bench)
        now = datetime.datetime.now().astimezone()
        outcome = "could not confirm the bench safe" if unsafe else "made the bench safe"
        news = f"its program died, and its guardian {outcome} at {now:%Y-%m-%d %H:%M:%S}"
        if orders.folder:
            with contextlib.suppress(OSError, sqlite3.Error, BadInput):
                _record(orders.folder, news, unsafe)
    notifier = Notifier(orders.notify)
    title = f"{file.name}: {'NOT CONFIRMED SAFE' if unsafe else 'interrupted'}"
    notifier.send(title, "; ".join([news, *unsafe]), "failure")
    notifier.close(_NOTIFY_DEADLINE_S)


def _living(pid: int) -> psutil.Process | None:
    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else process
    except psutil.NoSuchProcess:
        return None


def _is_dismissed_by(engine: psutil.Process) -> bool:
    """The pipe alone cannot tell of a death: a child of the engine may hold it open."""
    heard: list[bytes] = []
    listener = threading.Thread(target=lambda: heard.append(os.read(0, 1)), daemon=True)
    listener.start()
    # Processes are equal only if they also began together, so a number used again is noticed.
    while not heard and _living(engine.pid) == engine:
        listener.join(_POLL_S)
    listener.join(_POLL_S)
    return heard == [DISMISSED]


async def _secure(bench: Bench) -> list[str]:
    """Until it is confirmed, or until another program is waiting to see to the bench itself."""
    real = locks.real_instruments(bench.file)
    absent, deadline = set(real), anyio.current_time() + PATIENCE_S

    async def connect(name: str) -> None:
        with contextlib.suppress(Exception):  # If it matters, making safe will say so.
            await bench.connect(name)
            absent.remove(name)

    async def connect_all(tried: anyio.Event) -> None:
        await together(*map(connect, sorted(absent)))
        tried.set()

    try:
        while True:
            tried = anyio.Event()
            async with task_group() as tasks:
                tasks.start_soon(connect_all, tried)
                with anyio.move_on_after(_HEAD_START_S):
                    await tried.wait()
                if not (unsafe := await make_safe(bench, among=real)):
                    tasks.cancel_scope.cancel()
            if not unsafe or anyio.current_time() > deadline or locks.is_wanted(bench.file):
                return unsafe
            await anyio.sleep(_RETRY_S)
    finally:
        await close_links(bench.links)


def _record(folder: Path, news: str, unsafe: list[str]) -> None:
    with contextlib.closing(Journal.open(folder, write=True)) as journal, journal.transaction():
        if journal.summary().status == "running":
            at_s = journal.bench_seconds()
            for doubt in unsafe:
                journal.add_event(at_s, events.Notice(kind="unsafe", message=doubt))
            journal.add_event(at_s, events.Notice(kind="ended", message=news))
            journal.set_ending(Ending(reason=news, unsafe=tuple(unsafe)))


if __name__ == "__main__":
    try:
        main()
    finally:
        os._exit(0)  # A driver's thread must not keep it alive.
