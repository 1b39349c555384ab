"""Taking a reading again when its reply was spoilt, where that is safe."""

from collections import deque
from collections.abc import Awaitable, Callable
from typing import TypeVar

import anyio

from autotune.devices import BadReading, Compliance, DeviceError, LinkError

T = TypeVar("T")

_MOST, _WITHIN_S = 5, 60.0
"""A link that spoils more than so many is failing, and each leaves the bias unwatched a while."""


class Rereader:
    """An instrument that has dropped a reply may have rebooted, and would then read wrongly.

    So only devices with `notices_reboot`, whose every reading confirms their settings, are asked
    again.
    """

    def __init__(self) -> None:
        self.listener: Callable[[DeviceError], None] = lambda error: None
        """Is told of each spoilt reply that was got over."""
        self._times: deque[float] = deque(maxlen=_MOST)

    async def read(self, reading: Callable[[], Awaitable[T]], *devices: object) -> T:
        try:
            return await reading()
        except Compliance:
            raise
        except (LinkError, BadReading) as error:
            now = anyio.current_time()
            failing = len(self._times) == _MOST and now - self._times[0] < _WITHIN_S
            if failing or not all(getattr(each, "notices_reboot", False) for each in devices):
                raise
            self._times.append(now)
            value = await reading()
            self.listener(error)
            return value
