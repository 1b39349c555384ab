"""Making a device's errors name its role, whoever wrote its driver."""

import functools
import inspect
from collections.abc import Awaitable, Callable
from typing import Any, TypeVar, cast

from autotune.devices import DeviceError

T = TypeVar("T")

LastExchanges = Callable[[], tuple[str, ...]]


def named(device: T, role: str, last_exchanges: LastExchanges) -> T:
    """Stands in for `device`. What it raises begins with `role`, and has the last exchanges."""
    return cast(T, _Named(device, role, last_exchanges))


class _Named:
    def __init__(self, device: object, role: str, last_exchanges: LastExchanges) -> None:
        own = vars(self)
        own |= {"_device": device, "_role": role, "_last_exchanges": last_exchanges}
        # `isinstance` finds a protocol's methods only if they are really here.
        for name in dir(device):
            if not name.startswith("_") and callable(inspect.getattr_static(device, name, None)):
                waits = inspect.iscoroutinefunction(getattr(device, name))
                own[name] = functools.partial(self._await if waits else self._call, name)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._device, name)

    def __setattr__(self, name: str, value: object) -> None:
        setattr(self._device, name, value)

    async def _await(self, name: str, /, *arguments: Any, **options: Any) -> Any:
        return await self._watching(getattr(self._device, name)(*arguments, **options))

    def _call(self, name: str, /, *arguments: Any, **options: Any) -> Any:
        """A plain function may hand back something to wait for, as a decorated method does."""
        result = getattr(self._device, name)(*arguments, **options)
        return self._watching(result) if inspect.iscoroutine(result) else result

    async def _watching(self, call: Awaitable[T]) -> T:
        try:
            return await call
        except DeviceError as error:
            if error.role is None:
                error.args = (self._reworded(str(error)), *error.args[1:])
                error.role, error.exchanges = self._role, self._last_exchanges()
            raise
        except Exception as error:
            error.add_note("\n".join([f"In the driver of {self._role}", *self._last_exchanges()]))
            raise

    def _reworded(self, message: str) -> str:
        """If `str(device)` is `axis 3`, `axis 3: it stalled` is `T_x.probe stalled [axis 3]`."""
        place = str(self._device)
        if not message.startswith((f"{place} ", f"{place}:")):
            return f"{self._role}: {message}"
        what = message.removeprefix(place)
        if what.startswith(": it "):
            what = what.removeprefix(": it")
        return f"{self._role}{what} [{place}]"
