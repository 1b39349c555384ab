"""SCPI conventions that drivers share.

Every exchange is one line that ends by asking for the next error. That checks the error queue at
no extra cost, and gives each reply a shape that a stray line does not have.
"""

import math
import re
from collections.abc import Mapping
from typing import ClassVar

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

DIALECT = Dialect("*IDN?", lambda line: _IDENTITY.fullmatch(line) is not None)


def identify(identity: str, model: str) -> str:
    """The model and serial number, if the model matches the regular expression `model`."""
    _, found, serial, *_ = (field.strip() for field in identity.split(","))
    if not re.fullmatch(model, found, re.IGNORECASE):
        raise WrongInstrument(f"expected the model {model}, but found {identity!r}")
    return f"{found} {serial}"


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

    def __init__(self, link: Link) -> None:
        self.link = link

    async def connect(self) -> str:
        return identify(await self.link.open(self.dialect), self.model)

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

    async def _exchange(
        self, commands: tuple[str, ...], expect: Expected, extra_s: float
    ) -> tuple[list[str], DeviceError | None]:
        line = ";".join((*commands, *expect, ":SYST:ERR?"))
        reply = await self.link.query(line, extra_s=extra_s)
        match = _REPLY.fullmatch(reply)
        answers = match[1].split(";") if match and match[1] else []
        error = await self._error(line, int(match[2]), match[3]) if match else None
        if not match or len(answers) != line.count("?") - 1:
            self.link.distrust()
            # A query that is refused has no answer.
            raise error or LinkError(f"{reply!r} is no answer to {line!r}")
        return answers, error

    async def _error(self, line: str, code: int, message: str) -> DeviceError | None:
        if not code:
            return None
        # The error may have been a stray line, with the true reply still to come.
        self.link.distrust()
        # Whatever else is queued would be blamed on the next exchange.
        await self.link.write("*CLS")
        kind = BadReading if code in _DOUBTFUL_DATA else InstrumentError
        return kind(f"error {code} ({message}) after {line!r}")


def _confirmed(answers: list[str], expect: Expected) -> list[str]:
    """Check the answers to `expect`, which come last, and return the others."""
    asked = len(answers) - len(expect)
    for (query, wanted), answer in zip(expect.items(), answers[asked:], strict=True):
        if not math.isclose(number(answer.partition(",")[0]), wanted, rel_tol=1e-9):
            raise InstrumentError(f"{query} gives {answer}, and should give {wanted}")
    return answers[:asked]
