"""What went over the wires: the last few lines always, and all of them for whoever listens."""

import re
import time
from collections import deque
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import NamedTuple

from autotune.devices import Dialect, Link, LinkError
from autotune.links import waiting
from autotune.links.line import FAILED, RECEIVED, SENT, LineLink

_KEPT = 16
"""Entries for each instrument: a failed exchange, its sequel, and about five exchanges before."""
_LONGEST = 2000
"""Characters of an entry. Our longest lines have 200, so this only cuts babble short."""
_LINE = re.compile(r"[^\n]*\n|[^\n]+")


class Entry(NamedTuple):
    at_s: float
    """On the event loop's clock."""
    epoch_s: float
    instrument: str
    way: str
    text: str

    def lines(self) -> Iterator[str]:
        """Terminators and whatever else cannot be printed are spelt out, as in `\\r\\n`."""
        for line in _LINE.findall(self.text) or [""]:
            text = line if line.isprintable() else line.encode("unicode_escape").decode()
            yield f"{self.instrument} {self.way} {text}"


class Traffic:
    def __init__(self) -> None:
        self._recent: dict[str, deque[Entry]] = {}
        self.listener: Callable[[Entry], None] | None = None
        """It is called in the middle of an exchange, so it must not wait."""

    def watch(self, instrument: str, link: Link) -> Link:
        """Returns the link to use. Ours tell of stray lines and reconnections too."""
        self._recent[instrument] = deque(maxlen=_KEPT)
        tap = partial(self._note, instrument)
        if not isinstance(link, LineLink):
            return _Tapped(link, tap)
        link.tap = tap
        return link

    def recent(self, instruments: Collection[str] | None = None) -> list[Entry]:
        names = self._recent if instruments is None else instruments
        return sorted((e for name in names for e in self._recent[name]), key=lambda e: e.at_s)

    def last_exchanges(self, instruments: Collection[str]) -> tuple[str, ...]:
        """Each line begins with its age."""
        now = waiting.current_time()
        entries = self.recent(instruments)
        return tuple(f"-{now - e.at_s:.3f} s {line}" for e in entries for line in e.lines())

    def diagnosis(self, instrument: str) -> str | None:
        """What to change, if the last replies show a port that is set up wrongly."""
        entries = self._recent[instrument]
        sent = {entry.text for entry in entries if entry.way == SENT}
        heard = "".join(entry.text for entry in entries if entry.way == RECEIVED)
        if sent & set(heard.splitlines()):
            return "it echoes commands: turn its echo off, or use its raw socket and not Telnet"
        if "\N{REPLACEMENT CHARACTER}" in heard:
            return "its replies are not ASCII: compare baud_rate, data_bits and parity with its own"
        if "\0" in heard:
            return "its replies hold NUL characters: set it, or its gateway, to end them in LF"
        if "\r" in heard and "\n" not in heard:
            return 'its replies end in CR: give it read_termination = "CR"'
        if "\n\r" in heard and "\r\n" not in heard:
            return 'its replies end in LF and CR: give it read_termination = "LFCR"'
        return None

    def _note(self, instrument: str, way: str, text: str) -> None:
        entry = Entry(waiting.current_time(), time.time(), instrument, way, text[:_LONGEST])
        self._recent[instrument].append(entry)
        if self.listener:
            self.listener(entry)


class _Tapped:
    """Somebody else's Link, of which only the calls can be seen."""

    def __init__(self, link: Link, tap: Callable[[str, str], None]) -> None:
        self._link, self._tap = link, tap

    @property
    def address(self) -> str:
        return self._link.address

    async def open(self, dialect: Dialect) -> str:
        self._tap(SENT, dialect.identity_query)
        identity = await self._link.open(dialect)
        self._tap(RECEIVED, f"{identity}\n")
        return identity

    async def write(self, text: str) -> None:
        self._tap(SENT, text)
        await self._link.write(text)

    async def query(self, text: str, *, extra_s: float = 0.0) -> str:
        self._tap(SENT, text)
        try:
            reply = await self._link.query(text, extra_s=extra_s)
        except LinkError as error:
            self._tap(FAILED, str(error))
            raise
        self._tap(RECEIVED, f"{reply}\n")
        return reply

    def distrust(self) -> None:
        self._link.distrust()

    async def aclose(self) -> None:
        await self._link.aclose()
