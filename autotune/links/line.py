"""What every Link does, whatever carries its text: take turns, and stay in step."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Protocol

import anyio

from autotune.devices.errors import LinkError, WrongInstrument
from autotune.devices.link import Dialect
from autotune.links.inbox import Inbox

SENT, RECEIVED, FAILED = ">", "<", "!"


class Wire(Protocol):
    """Carries text and knows nothing of its meaning. Every failure is an `OSError`.

    All but `receive` keep their own deadlines.
    """

    async def connect(self, dialect: Dialect) -> None: ...

    async def send(self, line: str) -> None:
        """Send one line. If the call is cancelled, the line goes before any later one or never."""

    async def arrived(self) -> str:
        """Return the text that has come already, if any."""

    async def receive(self, deadline: float) -> str:
        """Wait for text, and return all that has come. The caller cancels this at `deadline`."""

    def drop(self) -> None:
        """End the connection, if there is one, without waiting."""

    async def aclose(self) -> None:
        """End the connection, and wait a bounded time until the instrument is free for others."""


class LineLink:
    """The `Link` of `autotune.devices.link`, over any `Wire`.

    `settings` are fields of `Dialect`, and override those that the driver gives.
    """

    def __init__(
        self, address: str, wire: Wire, timeout_s: float, settings: Mapping[str, Any] | None = None
    ) -> None:
        self.address = address
        self.tap: Callable[[str, str], None] = lambda way, text: None
        """Is told of all text that is `SENT` or `RECEIVED`, and why an exchange `FAILED`."""
        self._settings = settings or {}
        self._wire = wire
        self._timeout_s = timeout_s
        self._turn = anyio.Lock(fast_acquire=True)
        self._dialect: Dialect | None = None
        self._identity: str | None = None
        self._identity_owed = False
        self._inbox: Inbox | None = None  # None while there is no connection to be trusted.

    async def open(self, dialect: Dialect) -> str:
        dialect = replace(dialect, **self._settings)
        async with self._turn:
            known, self._dialect, self._identity = self._identity, dialect, None
            try:
                with self._dropping_on_failure(dialect.identity_query):
                    return await self._identify(dialect, await self._connect(dialect))
            except BaseException:
                # Or the next exchange would take whatever answers for the same instrument.
                self._identity = known
                raise

    async def write(self, text: str) -> None:
        _check_is_one_line(text)
        async with self._turn:
            with self._dropping_on_failure(text):
                await self._get_in_step()
                await self._send(text)

    async def query(self, text: str, *, extra_s: float = 0.0) -> str:
        _check_is_one_line(text)
        async with self._turn:
            with self._dropping_on_failure(text):
                dialect, inbox = await self._get_in_step()
                if text == dialect.identity_query:
                    return await self._identify(dialect, inbox, extra_s)
                return await self._ask(text, inbox, extra_s)

    def distrust(self) -> None:
        self._inbox = None

    async def aclose(self) -> None:
        try:
            async with self._turn:
                await self._wire.aclose()
        finally:
            # Cancelled or not, the link ends up closed.
            self._dialect = None
            self._wire.drop()

    @contextmanager
    def _dropping_on_failure(self, text: str) -> Iterator[None]:
        """After any failure, a cancellation too, a reply may still be on its way."""
        try:
            yield
        except BaseException as error:
            self._inbox = None
            self._wire.drop()
            if isinstance(error, OSError):
                self.tap(FAILED, str(error))
                raise LinkError(f"{self.address}: {text!r} failed: {error}") from error
            raise

    async def _send(self, line: str) -> None:
        self.tap(SENT, line)
        await self._wire.send(line)

    def _take(self, inbox: Inbox, text: str) -> None:
        if text:
            self.tap(RECEIVED, text)
            inbox.add(text)

    async def _connect(self, dialect: Dialect) -> Inbox:
        self._wire.drop()
        await self._wire.connect(dialect)
        self._inbox = Inbox(dialect)
        return self._inbox

    async def _get_in_step(self) -> tuple[Dialect, Inbox]:
        """Make sure that nothing is waiting to be mistaken for the next reply."""
        dialect, inbox = self._dialect, self._inbox
        if dialect is None:
            raise ConnectionError("the link is not open")
        if inbox is None:
            inbox = await self._connect(dialect)
            await self._identify(dialect, inbox)
        self._take(inbox, await self._wire.arrived())
        await self._refuse_strays(inbox)
        return dialect, inbox

    async def _refuse_strays(self, inbox: Inbox) -> None:
        """Fail on any unread line. Half a line is waited for, as it may prove to be chatter."""
        if not inbox.unread:
            return
        with anyio.move_on_after(self._timeout_s) as scope:
            while (line := inbox.pop(self._echo)) is None:
                if not inbox.unread:
                    return
                self._take(inbox, await self._wire.receive(scope.deadline))
        stray = inbox.unread if scope.cancelled_caught else line
        raise ConnectionError(f"out of step: {stray!r:.80} is one line too many")

    async def _ask(self, text: str, inbox: Inbox, extra_s: float) -> str:
        wait_s = self._timeout_s + extra_s
        with anyio.move_on_after(wait_s) as scope:
            await self._send(text)
            while (reply := inbox.pop(self._echo)) is None:
                self._take(inbox, await self._wire.receive(scope.deadline))
            # Of two lines, nothing tells which is the reply.
            await self._refuse_strays(inbox)
            # Replies come in order, so whatever was owed before this one is not coming.
            self._identity_owed = False
            return reply
        raise TimeoutError(f"no reply within {wait_s:g} s")

    async def _identify(self, dialect: Dialect, inbox: Inbox, extra_s: float = 0.0) -> str:
        """Ask for the identity, and discard everything that comes before it.

        A serial line or a gateway keeps late bytes across a reopening. They can look like an
        identity (the tail of one does), so a stranger is believed only if nothing better follows.
        """
        wait_s = self._timeout_s + extra_s
        owed, self._identity_owed = self._identity_owed, True
        heard = ""
        with anyio.move_on_after(wait_s) as scope:
            await self._send(dialect.identity_query)
            while True:
                while (line := inbox.pop()) is None:
                    self._take(inbox, await self._wire.receive(scope.deadline))
                if dialect.is_identity(line) and self._identity in (None, line):
                    self._identity, self._identity_owed = line, owed
                    await self._refuse_strays(inbox)
                    return line
                heard = line
        if heard and dialect.is_identity(heard):
            raise WrongInstrument(f"{self.address} was {self._identity!r} and is now {heard!r}")
        heard = heard or inbox.unread
        hint = f", only {heard[:80]!r}" if heard else ""
        raise ConnectionError(f"no identity within {wait_s:g} s{hint}")

    @property
    def _echo(self) -> str | None:
        """The identity, if it may come again because an earlier request went unanswered."""
        return self._identity if self._identity_owed else None


def _check_is_one_line(text: str) -> None:
    if not (text.isascii() and text.isprintable()):
        raise ValueError(f"a command must be one line of printable ASCII, not {text!r}")
