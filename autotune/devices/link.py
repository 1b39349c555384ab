"""A line of text to one instrument."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol


def _never(line: str) -> bool:
    return False


@dataclass(frozen=True)
class Dialect:
    """How a model of instrument talks. The bench file may override its terminators and port."""

    identity_query: str
    is_identity: Callable[[str], bool]
    """Whether a line has the shape of an answer to `identity_query`, from any model."""
    is_chatter: Callable[[str], bool] = _never
    """Whether a line is one that the protocol allows at any time. Those are skipped."""
    write_termination: str = "\n"
    baud_rate: int = 9600
    stop_bits: int = 1
    rts_cts: bool = False
    data_bits: int = 8
    parity: Literal["none", "even", "odd"] = "none"
    xon_xoff: bool = False
    dtr_dsr: bool = False
    read_termination: str = "\n"
    """What ends a reply. A CR before it is dropped. It may be a prompt, after several lines."""


class Link(Protocol):
    """Exchanges happen one at a time, in the order in which they were asked for.

    A failed exchange raises `LinkError` and is never repeated. The connection is then dropped,
    and the next exchange reopens it and raises `WrongInstrument` if the identity has changed.
    A late, split or unsolicited line is never returned as the answer to a later query.
    """

    @property
    def address(self) -> str: ...

    async def open(self, dialect: Dialect) -> str:
        """Connect afresh, and return the answer to the identity query."""

    async def write(self, text: str) -> None:
        """Send one line that has no reply. Text with a control character is a `ValueError`."""

    async def query(self, text: str, *, extra_s: float = 0.0) -> str:
        """Send one line and return its reply, allowing `extra_s` beyond the usual timeout."""

    def distrust(self) -> None:
        """The last reply made no sense: start the next exchange on a fresh connection."""

    async def aclose(self) -> None: ...
