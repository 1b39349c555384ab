"""Having a second process make the bench safe if this one dies. That process is `guarding.py`."""

import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from autotune.bench.schema import BenchFile
from autotune.runner import locks

READY = b"ready\n"
DISMISSED = b"."

_STARTING_S = 60.0
"""Only to end a hang: it takes about a second."""
_LEAVING_S = 60.0
_MOST_RESTARTS = 5


class Orders(NamedTuple):
    engine_pid: int
    file: BenchFile
    folder: Path | None
    notify: Sequence[str]


@contextlib.contextmanager
def guarded(
    file: BenchFile,
    folder: Path | None = None,
    notify: Sequence[str] = (),
    warn: Callable[[str], None] = lambda warning: None,
) -> Iterator[None]:
    """If this process dies inside the block, RF and bias are turned off and the motors stopped.

    Use it inside `locks.holding_bench`. It blocks for about a second, until the guardian is ready.
    What the guardian did is written into the journal in `folder`, and sent to the `notify` URLs.
    `warn` is told, from any thread, when there is no guardian. A block that is left by something
    like a `KeyboardInterrupt` may not have finished making safe, so the guardian then does.
    """
    if not locks.real_instruments(file):
        yield
        return
    guardian = _Guardian(Orders(os.getpid(), file, folder and folder.resolve(), notify), warn)
    orderly = True
    try:
        guardian.start()
        yield
    except BaseException as error:
        orderly = isinstance(error, Exception)
        raise
    finally:
        guardian.end(DISMISSED if orderly else b"")


class _Guardian:
    def __init__(self, orders: Orders, warn: Callable[[str], None]) -> None:
        self._orders, self._warn = orders, warn
        self._turn = threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._ended = False

    def start(self) -> None:
        if self._launch():
            threading.Thread(target=self._keep_alive, name="guardian", daemon=True).start()

    def end(self, last_word: bytes) -> None:
        with self._turn:
            self._ended = True
            if self._process:
                _part_with(self._process, last_word)

    def _keep_alive(self) -> None:
        for _ in range(_MOST_RESTARTS):
            assert self._process
            self._process.wait()
            if not self._launch():
                return
        assert self._process
        self._process.wait()
        if not self._ended:
            self._do_without("it keeps being killed")

    def _launch(self) -> bool:
        with self._turn:
            if self._ended:
                return False
            if self._process:
                _part_with(self._process, b"")
            try:
                self._process = _detached([sys.executable, "-P", "-m", "autotune.runner.guarding"])
                said = _brief(self._process, self._orders)
            except OSError as error:
                said = str(error).encode()
            if said != READY:
                self._do_without(said.decode(errors="replace").strip() or "it did not start")
            return said == READY

    def _do_without(self, why: str) -> None:
        self._warn(f"there is no guardian ({why}): if this program dies, RF and bias may stay on")


def _brief(process: "subprocess.Popen[bytes]", orders: Orders) -> bytes:
    assert process.stdin and process.stdout
    deadline = threading.Timer(_STARTING_S, process.kill)
    deadline.start()
    try:
        # Down a pipe, because the URLs hold secrets.
        pickle.dump(tuple(orders), process.stdin)
        process.stdin.flush()
        return process.stdout.readline()
    finally:
        deadline.cancel()


def _part_with(process: "subprocess.Popen[bytes]", last_word: bytes) -> None:
    try:
        with contextlib.suppress(ValueError):  # Its pipes are closed already.
            process.communicate(last_word, _LEAVING_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()


def _detached(command: list[str]) -> "subprocess.Popen[bytes]":
    """Beyond the reach of whatever ends this process's group, console or job."""

    def start(flags: int = 0) -> "subprocess.Popen[bytes]":
        # It must find the drivers that this program found, wherever they were added from.
        paths = os.pathsep.join(str(Path(path).absolute()) for path in sys.path)
        return subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,
            creationflags=flags,
        )

    if sys.platform == "win32":
        apart = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        try:
            return start(apart | subprocess.CREATE_BREAKAWAY_FROM_JOB)
        except PermissionError:  # A job may forbid that.
            return start(apart)
    return start()
