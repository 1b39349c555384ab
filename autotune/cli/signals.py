"""Owning the signals that end a program, so that the bench is made safe first.

A handler that only sets a flag is the one kind that works on Windows too, and that a second
Ctrl-C cannot defeat.
"""

import contextlib
import signal
from collections.abc import Callable, Iterator

_REASONS = {
    "SIGINT": "Ctrl-C",
    "SIGTERM": "terminated",
    "SIGHUP": "the terminal was closed",
    "SIGQUIT": "Ctrl-\\",
    "SIGBREAK": "Ctrl-Break, or the console was closed",
    # A suspended program watches nothing, so Ctrl-Z stops the run too.
    "SIGTSTP": "Ctrl-Z",
}


@contextlib.contextmanager
def stopping_on_signals(stop: Callable[[str], None]) -> Iterator[None]:
    """Once a signal has come they stay ours, so that another cannot spoil the exit."""
    reasons = {
        getattr(signal, name): why for name, why in _REASONS.items() if hasattr(signal, name)
    }
    hang_up = getattr(signal, "SIGHUP", None)
    if hang_up and signal.getsignal(hang_up) == signal.SIG_IGN:
        del reasons[hang_up]  # Under nohup the run is meant to outlive its terminal.
    came: list[int] = []

    def handle(number: int, frame: object) -> None:
        came.append(number)
        stop(reasons[number])

    before = {number: signal.signal(number, handle) for number in reasons}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, signal.SIG_IGN if came else handler)
