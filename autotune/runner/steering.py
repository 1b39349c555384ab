"""Asking a run to pause, stop or go on, from any program that may write into its folder.

A request is an empty file whose name says it all. The run takes it away, writes it into the
journal, and names it in its activity.
"""

import contextlib
import secrets
import threading
import time
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, cast, get_args

from autotune.inputs.errors import BadInput
from autotune.record.activity import ACTIVITY_FILE, Activity, read_activity
from autotune.runner import locks
from autotune.runner.looking import look

Verb = Literal["pause", "pause-now", "stop", "stop-now", "go-on"]
POLL_S = 0.1
PAUSED_AS_IT_IS = "the run is paused, and can only go on as it is. To change it, stop it first"

_PREFIX = ".request_"
_UNHEARD_S = 120.0
"""A run that is starting listens only once it has reached every instrument."""


def send(folder: Path, verb: Verb) -> str:
    """Returns the request's name, without waiting for it to be heard."""
    if not locks.is_held(folder):
        result = look(folder)
        raise BadInput(f"the run in {folder} is not going on. It is {result.headline()}")
    name = f"{_PREFIX}{time.time_ns():020}{secrets.token_hex(4)}_{verb}"
    try:
        (folder / name).touch()
    except OSError as error:
        raise BadInput(f"cannot write a request into {folder}: {error.strerror}") from error
    return name


def steer(folder: Path, verb: Verb) -> Iterator[None]:
    """Send a request, and yield until it has taken effect. The caller sleeps `POLL_S` each time.

    It also ends when the run does, and when the request has to wait for the operator.
    """
    name, began, heard = send(folder, verb), time.monotonic(), False
    while locks.is_held(folder):
        activity = read_activity(folder)
        heard = heard or (activity is not None and name in activity.heard)
        if heard and activity and _has_done_what_it_can(activity, verb):
            return
        if not heard and time.monotonic() - began > _UNHEARD_S:
            raise BadInput(f"the run in {folder} does not answer. The request stands")
        yield
    with contextlib.suppress(OSError):
        (folder / name).unlink()


def _has_done_what_it_can(activity: Activity, verb: Verb) -> bool:
    if verb == "stop-now":
        return False
    if verb == "go-on":
        return activity.doing != "paused" or activity.pending is not None
    return activity.pending is None or activity.doing == "waiting_for_operator"


def is_paused(folder: Path) -> bool:
    """Or about to be."""
    activity = read_activity(folder) if locks.is_held(folder) else None
    return activity is not None and (activity.doing == "paused" or activity.pending == "pause")


@contextlib.contextmanager
def taking_over(folder: Path) -> Iterator[None]:
    """Lock the folder, and drop what an earlier program said there or was asked."""
    stale = _requests(folder)  # Nobody asks anything of a run before it holds the lock.
    with locks.holding_folder(folder):
        for path in (*stale, folder / ACTIVITY_FILE):
            with contextlib.suppress(OSError):
                path.unlink()
        yield


@contextlib.contextmanager
def listening(folder: Path) -> Iterator[deque[tuple[str, Verb]]]:
    """Gives a queue to which a thread adds each request, with its name."""
    inbox: deque[tuple[str, Verb]] = deque()
    ended = threading.Event()

    def listen() -> None:
        seen: set[Path] = set()
        while not ended.wait(POLL_S):
            for path in (path for path in _requests(folder) if path not in seen):
                seen.add(path)
                if (verb := path.name.rpartition("_")[2]) in get_args(Verb):
                    inbox.append((path.name, cast(Verb, verb)))
                with contextlib.suppress(OSError):
                    path.unlink()

    threading.Thread(target=listen, name="requests", daemon=True).start()
    try:
        yield inbox
    finally:
        ended.set()


def _requests(folder: Path) -> list[Path]:
    try:
        return sorted(folder.glob(f"{_PREFIX}*"))
    except OSError:
        return []
