"""SCPI conventions that drivers share.

Every exchange is one line that ends by asking for the next error. That checks the error queue at
no extra cost, and gives each reply a shape that a stray line does not have. An instrument ignores
whatever follows a command that it cannot read, that request included, so when the error report
is missing it is asked for again, alone.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from typing import ClassVar

import anyio

from autotune.devices import (
    BadReading,
    DeviceError,
    Dialect,
    InstrumentError,
    Link,
    LinkError,
    WrongInstrument,
)

Expected = Mapping[str, float]
"""Queries, and the numbers that begin their answers when an instrument is as it should be."""

_IDENTITY = re.compile(r"[A-Za-z][^,;]*(,[^,]*){3,}")
# A 2450 puts semicolons inside the quotes.
_REPLY = re.compile(r'(?:(.*?);)??([+-]?\d+), ?"((?:[^"]|"")*)"')
_DOUBTFUL_DATA = (-230, -231)
_SENTINEL = 1e37
_QUERY_ERRORS = range(-499, -399)
"""SCPI's codes for a read that found no reply, or a reply left unread: effects, not causes."""
_QUEUE_DEPTH = 32
_INQUEST_S = 1.0
"""An instrument that has refused a line is idle, and answers at once. A dead one must not use up
a second timeout while the bench waits to be made safe."""

DIALECT = Dialect("*IDN?", lambda line: _IDENTITY.fullmatch(line) is not None)


def identify(identity: str, model: str, sister: str | None = None) -> str:
    """The model and serial number, if the model is `sister` or matches the expression `model`."""
    _, found, serial, *_ = (field.strip() for field in identity.split(","))
    check_model(identity, found, model, sister)
    return f"{found} {serial}"


def check_model(identity: str, found: str, model: str, sister: str | None) -> None:
    is_sister = sister is not None and found.lower().split() == sister.lower().split()
    if not is_sister and not re.fullmatch(model, found, re.IGNORECASE):
        raise WrongInstrument(
            f"expected the model {model}, but found {identity!r}. If that takes the same"
            f' commands, give it accept_model = "{found}"'
        )


def number(text: str) -> float:
    """A reading. Overload and not-a-number arrive as magnitudes of 1E37 or more."""
    try:
        value = float(text)
    except ValueError:
        raise BadReading(f"{text!r} is not a number") from None
    if not abs(value) < _SENTINEL:
        raise BadReading(f"the reading {text} stands for an overload or for no data")
    return value


class ScpiInstrument:
    """Commands are given whole, from the root: `:OUTP OFF`, `*OPC?`."""

    model: ClassVar[str]
    """A regular expression for the second field of the identity. Makers change their names."""
    dialect: ClassVar[Dialect] = DIALECT
    declined: Mapping[str, str] = {}
    """Commands that it can do without and that the instrument has refused, with the errors."""
    _sister: str | None = None
    _queue_in_doubt = False
    """Whether a line went without its error report, so that its error may still be queued."""

    def __init__(self, link: Link) -> None:
        self.link = link

    def accept_model(self, model: str) -> None:
        self._sister = model

    async def connect(self) -> str:
        self.declined = {}
        return identify(await self.link.open(self.dialect), self.model, self._sister)

    async def ping(self) -> None:
        await self.insist(expect={})

    async def ask(
        self, *commands: str, expect: Expected | None = None, extra_s: float = 0.0
    ) -> list[str]:
        """Return an answer for each query among `commands`, provided that all went well."""
        answers, error = await self._exchange(commands, expect or {}, extra_s)
        if error:
            raise error
        return _confirmed(answers, expect or {})

    async def configure(self, *commands: str) -> None:
        """One command a line, so that an error names its cause. Earlier errors are dropped."""
        for command in ("*CLS", *commands):
            await self.ask(command, extra_s=5.0 if command == "*RST" else 0.0)

    async def insist(self, *commands: str, expect: Expected) -> None:
        """Judge by the outcome alone, so that no old error stands in the way of being safe."""
        answers, _ = await self._exchange(("*CLS", *commands), expect, 0.0)
        _confirmed(answers, expect)

    async def offer(self, command: str) -> str | None:
        """Send what not every instrument knows. Returns its answer, or None if it is refused."""
        if command in self.declined:
            return None
        await self.ping()
        for last_try in (False, True):
            try:
                # With an answer before it, a refusal shows at once and not after a timeout.
                return "".join((await self.ask("*OPC?", command))[1:])
            except (InstrumentError, LinkError) as error:
                # Silence is a refusal only if it is repeated, from an instrument that is alive.
                await self.ping()
                if last_try:
                    self.declined = {**self.declined, command: str(error)}
        return None

    async def reply_to(
        self, line: str, shape: re.Pattern[str], extra_s: float = 0.0
    ) -> re.Match[str]:
        """The reply to `line`. If none of that `shape` comes, the error queue is asked why."""
        try:
            reply = await self.link.query(line, extra_s=extra_s)
        except LinkError as error:
            self._queue_in_doubt = True
            cause = error.__cause__
            if isinstance(cause, TimeoutError) or not isinstance(cause, OSError):
                await self._raise_queued_error(line)
            raise
        if match := shape.fullmatch(reply):
            return match
        self._queue_in_doubt = True
        self.link.distrust()
        await self._raise_queued_error(line)
        raise LinkError(f"{reply!r} is no answer to {line!r}")

    async def _raise_queued_error(self, line: str) -> None:
        """The newest error is the one that `line` caused."""
        newest = None
        with anyio.move_on_after(_INQUEST_S), suppress(LinkError):
            for _ in range(_QUEUE_DEPTH):
                report = _REPLY.fullmatch(await self.link.query(":SYST:ERR?"))
                if not report or report[1] is not None:
                    self.link.distrust()
                    break
                if not (code := int(report[2])):
                    self._queue_in_doubt = False
                    break
                if code not in _QUERY_ERRORS:
                    newest = _refusal(line, code, report[3])
        if newest:
            raise newest

    async def _exchange(
        self, commands: tuple[str, ...], expect: Expected, extra_s: float
    ) -> tuple[list[str], DeviceError | None]:
        if self._queue_in_doubt and commands[:1] != ("*CLS",):
            commands = ("*CLS", *commands)
        self._queue_in_doubt = False
        line = ";".join((*commands, *expect, ":SYST:ERR?"))
        try:
            match = await self.reply_to(line, _REPLY, extra_s)
        except anyio.get_cancelled_exc_class():
            self._queue_in_doubt = True
            raise
        answers = match[1].split(";") if match[1] else []
        error = await self._error(line, int(match[2]), match[3])
        if len(answers) != line.count("?") - 1:
            self.link.distrust()
            # A query that is refused has no answer.
            raise error or LinkError(f"{match[0]!r} is no answer to {line!r}")
        return answers, error

    async def _error(self, line: str, code: int, message: str) -> DeviceError | None:
        if not code:
            return None
        # The error may have been a stray line, with the true reply still to come.
        self.link.distrust()
        # Whatever else is queued would be blamed on the next exchange.
        await self.link.write("*CLS")
        return _refusal(line, code, message)


def _refusal(line: str, code: int, message: str) -> DeviceError:
    kind = BadReading if code in _DOUBTFUL_DATA else InstrumentError
    return kind(f"error {code} ({message}) after {line!r}")


def _confirmed(answers: list[str], expect: Expected) -> list[str]:
    """Check the answers to `expect`, which come last, and return the others."""
    asked = len(answers) - len(expect)
    for (query, wanted), answer in zip(expect.items(), answers[asked:], strict=True):
        if not math.isclose(number(answer.partition(",")[0]), wanted, rel_tol=1e-9):
            raise InstrumentError(f"{query} gives {answer}, and should give {wanted}")
    return answers[:asked]
