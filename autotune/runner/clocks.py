"""The wall clock: keeping the computer awake, and noticing when it has not been."""

import contextlib
import datetime
import threading
import time
from collections.abc import Iterator

import anyio

from autotune.runner.virtual_clock import is_virtual

GAP_S = 3.0
"""A dozen turns of the bias loop. A busy computer holds a program up for tenths of a second."""
NOT_KEPT_AWAKE = "this computer cannot be kept awake: see that it does not sleep"

_BEAT_S = 0.25


class Gap(Exception):
    """The program stood still while the bench went on."""

    def __init__(self, seconds: float) -> None:
        super().__init__(f"the computer slept, or the program stood still, for {seconds:.0f} s")


class WallClock:
    """Under a virtual clock, that clock is the wall's, counted from `began`."""

    def __init__(self, began: datetime.datetime) -> None:
        self.virtual = is_virtual()
        self._origin_s = began.timestamp() - anyio.current_time()
        self._beating = threading.Lock()
        self._last, self._lost_s = self._readings(), 0.0

    def now(self) -> datetime.datetime:
        return datetime.datetime.fromtimestamp(self._readings()[0], datetime.UTC).astimezone()

    def check(self) -> None:
        """Raises `Gap` from the moment of one until `forget`."""
        self.beat()
        if self._lost_s:
            raise Gap(self._lost_s)

    def forget(self) -> None:
        self.beat()
        self._lost_s = 0.0

    @contextlib.contextmanager
    def running(self) -> Iterator[bool]:
        """Gives whether the computer has agreed not to fall asleep by itself."""
        if self.virtual:
            yield True
            return
        from wakepy import keep

        ended = threading.Event()

        # In a thread, so that a long calculation in the event loop is not taken for a gap.
        def beat() -> None:
            while not ended.wait(_BEAT_S):
                self.beat()

        with keep.running(on_fail="pass") as mode:
            threading.Thread(target=beat, name="heartbeat", daemon=True).start()
            self.forget()
            try:
                yield bool(mode.active)
            finally:
                ended.set()

    def _readings(self) -> tuple[float, ...]:
        # The monotonic clock stops in sleep on some systems, and the wall clock can be put back.
        if self.virtual:
            return (self._origin_s + anyio.current_time(),)
        return time.time(), time.monotonic()

    def beat(self) -> None:
        """Call it several times a second."""
        with self._beating:
            before, self._last = self._last, self._readings()
            passed_s = max(now - then for now, then in zip(self._last, before, strict=True))
            if passed_s > GAP_S:
                self._lost_s += passed_s
