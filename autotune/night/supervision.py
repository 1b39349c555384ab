"""Watching the room, waiting for it and for the source, and getting a lost bench back."""

import itertools
import math
from collections.abc import Awaitable, Callable, Mapping, Sequence
from functools import partial
from typing import TypeVar

import anyio

from autotune.control.errors import CheckFailed, Rejected
from autotune.devices import DeviceError, LinkError, WrongInstrument
from autotune.inputs.quantities import show_frequency
from autotune.interlock.errors import (
    LevelOutOfLimits,
    OutOfLimits,
    RoomOutOfLimits,
    WrongConnection,
)
from autotune.interlock.safe_state import make_safe
from autotune.method import probes
from autotune.method.station import Halt, Station, identify
from autotune.record import events
from autotune.record.checks import Check, advice_for

T = TypeVar("T")

_ROOM_POLL_S = 5.0
_ROOM_LOG_S = 60.0
_RECOVERY_SHARE = 0.9
"""The room has recovered once it is this far inside its limits, so that it does not chatter."""
_PROBE_EVERY_S = 20.0
"""A source that may be hot is on for a twentieth of the wait, and then 20 dB down."""
_RESEATED_AT = (1, 2, 3, 4, 8, 16, 32, 64, 128)
"""Counts of bad probes. A changer that missed the load would make every later one look high too."""
_LONGEST_PAUSE_S = 15.0
_CONNECTION_TRIES = 3


class LevelHole(Rejected):
    """The level stays out of its limits at one frequency, while it is within them at another."""


def cause_of(suspension: events.Notice) -> OutOfLimits:
    """From its notice in the journal. The wait for the level watches the room as well."""
    kind = RoomOutOfLimits if suspension.message.startswith("the room") else LevelOutOfLimits
    return kind(suspension.message)


class Supervisor:
    def __init__(self, station: Station, identities: Mapping[str, str]) -> None:
        self._station, self._identities = station, identities
        self._limits = station.file.supervision
        self._logged = (-math.inf, math.inf)
        self._fresh, self._has_holes = True, False
        self.ready = False
        """Whether the bench is configured and homed, and nothing has gone wrong since."""
        self.suspended_s = 0.0
        self.unsettled: OutOfLimits | None = None
        """The cause of a suspension that was cut short. Its settling time is still owed."""
        station.bench.rereader.listener = self.report

    def doubt_everything(self) -> None:
        """After a time in which nobody watched: identify every instrument again, and start up."""
        self.ready = self._fresh = False

    async def bring_up(self) -> None:
        """Make the bench ready, trying again with back-off for as long as `reconnect_s`."""
        deadline, pause_s = anyio.current_time() + self._limits.reconnect_s, 0.5
        while not self.ready:
            try:
                await self._start_up()
            except DeviceError as error:
                self._fresh = False
                await make_safe(self._station.bench)
                if anyio.current_time() > deadline:
                    raise Halt(
                        f"the bench was not back within {self._limits.reconnect_s:g} s: {error}"
                    ) from error
                if pause_s == 0.5:
                    self.report(error)
                await anyio.sleep(pause_s)
                pause_s = min(2 * pause_s, _LONGEST_PAUSE_S)

    def report(
        self, error: Exception, mount: str | None = None, frequency_hz: float | None = None
    ) -> None:
        check = (error.check or None) if isinstance(error, CheckFailed) else None
        fault = events.Fault(
            error=type(error).__name__,
            message=str(error),
            mount=mount,
            frequency_hz=frequency_hz,
            exchanges=self._station.bench.exchanges_behind(error) or None,
            check=check,
            advice=advice_for(check),
        )
        self._station.stream.emit(fault)

    async def insist(
        self, job: Callable[[], Awaitable[T]], mount: str | None, frequency_hz: float
    ) -> T:
        """A wrong connection is made again before anything more is given up."""
        for _ in range(_CONNECTION_TRIES - 1):
            try:
                return await job()
            except WrongConnection as error:
                if unconfirmed := await make_safe(self._station.bench):
                    raise DeviceError("; ".join(unconfirmed)) from error
                self.report(error, mount, frequency_hz)
                await self._station.doubt_connection(error)
        return await job()

    async def _start_up(self) -> None:
        bench = self._station.bench
        if not self._fresh:
            found, problems = await identify(bench)
            if problems:
                raise LinkError("; ".join(problems))
            for name in (name for name in found if found[name] != self._identities[name]):
                raise WrongInstrument(f"{bench.describe(name)} is now {found[name]}")
        if unconfirmed := await make_safe(bench):
            raise LinkError("; ".join(unconfirmed))
        await self._station.start_up(suspicious=not self._fresh)
        self.ready, self._fresh = True, False

    async def watch_room(self) -> None:
        while True:
            async with self._station.undisturbed:
                await self.check_room()
            await anyio.sleep(_ROOM_POLL_S)

    async def check_room(self, share: float = 1.0) -> None:
        if self.unsettled:
            raise self.unsettled
        thermometer, stream = self._station.bench.thermometer, self._station.stream
        if thermometer is None:
            return
        celsius = await self._station.bench.rereader.read(thermometer.read_celsius, thermometer)
        logged_at, logged = self._logged
        if stream.now() - logged_at >= _ROOM_LOG_S or abs(celsius - logged) > 0.2:
            self._logged = (stream.now(), celsius)
            stream.emit(events.Temperature(celsius=celsius))
        low, high = self._limits.room_celsius
        if abs(celsius - (low + high) / 2) > share * (high - low) / 2:
            raise RoomOutOfLimits(
                f"the room is at {celsius:.2f} °C, outside {low:g} to {high:g} °C", Check.ROOM
            )

    async def suspend(
        self, cause: OutOfLimits, frequency_hz: float, others_hz: Sequence[float] = ()
    ) -> None:
        """Wait until the room and the level have both been good for the settling time.

        Raises `LevelHole` if that is in vain, but the level is good at one of `others_hz`.
        """
        station = self._station
        station.stream.emit(events.Notice(kind="suspended", message=str(cause)))
        levels_db: list[float] = []
        bad_probes = itertools.count(1)

        async def level_db() -> float:
            try:
                return await probes.level_db(station, frequency_hz)
            except LevelOutOfLimits:
                if next(bad_probes) in _RESEATED_AT:
                    await station.leave_port()
                raise

        async def probe() -> None:
            await self.check_room(_RECOVERY_SHARE)
            if isinstance(cause, LevelOutOfLimits):
                levels_db.append(await level_db())
                if abs(levels_db[-1] - levels_db[0]) > self._limits.level_limit_db / 2:
                    del levels_db[:-1]
                    raise LevelOutOfLimits("the level is not steady", Check.LEVEL_STEADY)

        self.unsettled, began = None, anyio.current_time()
        others_hz = others_hz if isinstance(cause, LevelOutOfLimits) else ()
        try:
            hole = await self._wait_until_settled(
                probe, cause, partial(self._hole, frequency_hz, others_hz)
            )
        except BaseException:
            self.unsettled = cause
            raise
        self.suspended_s += anyio.current_time() - began
        await station.rest()
        how = "within limits at another frequency" if hole else "within limits, and settled"
        station.stream.emit(events.Notice(kind="recovered", message=how))
        if hole:
            self._has_holes = True
            raise hole

    async def _hole(self, frequency_hz: float, others_hz: Sequence[float]) -> LevelHole | None:
        async def complaint(hz: float) -> LevelOutOfLimits | None:
            try:
                await probes.level_db(self._station, hz)
            except LevelOutOfLimits as error:
                return error
            return None

        try:
            for hz in others_hz if self.ready else ():
                if not await complaint(hz):
                    error = await complaint(frequency_hz)
                    where = f"the level is good at {show_frequency(hz)}, but here"
                    return LevelHole(f"{where} {error}", error.check) if error else None
        except (DeviceError, Rejected):
            self.ready = False
            await make_safe(self._station.bench)
        return None

    async def _wait_until_settled(
        self,
        probe: Callable[[], Awaitable[None]],
        cause: Exception,
        find_hole: Callable[[], Awaitable[LevelHole | None]],
    ) -> LevelHole | None:
        limits = self._limits
        began = good_since = anyio.current_time()
        # A passing sag may also show at some frequencies only, so the first hole gets every chance.
        early_s = limits.settling_s if self._has_holes else math.inf
        every_s = _PROBE_EVERY_S if isinstance(cause, LevelOutOfLimits) else _ROOM_POLL_S
        while True:
            await self.bring_up()
            self._station.step("suspended")
            try:
                await probe()
            except (OutOfLimits, DeviceError, Rejected) as error:
                cause, good_since = error, math.inf
                if not isinstance(error, OutOfLimits):
                    self.ready = False
                    await make_safe(self._station.bench)
                    self.report(error)
            else:
                good_since = min(good_since, anyio.current_time())
            if anyio.current_time() - good_since >= limits.settling_s:
                return None
            waited_s = anyio.current_time() - began
            if waited_s > min(early_s, limits.suspension_s):
                early_s = math.inf
                if hole := await find_hole():
                    return hole
            if waited_s > limits.suspension_s:
                raise Halt(f"still out of limits after {limits.suspension_s / 60:.0f} min: {cause}")
            await anyio.sleep(min(every_s, limits.settling_s / 4 + 0.1))
