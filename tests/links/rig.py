"""A small instrument, and the means to reach it."""

import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial

import anyio
import pytest

from autotune.devices.link import Dialect, Link
from autotune.sim.port import Port
from autotune.sim.server import serve

IDENTITY = "ACME,ECHO,1234,1.0"
DIALECT = Dialect("*IDN?", lambda line: line.count(",") == 3, lambda line: line.startswith("#"))

# Generous, so that a loaded machine fails nothing. A query meant to time out uses `hurried`.
TIMEOUT_S = 10.0

needs_pty = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no pseudo-terminals")


class Echo:
    """`SAY? a|b` and `BLURT a|b` send the lines a and b. `SLOW? x` sends x after x seconds."""

    terminator = "\r\n"
    serial = True

    def __init__(self) -> None:
        self.identity = IDENTITY
        self.heard: list[str] = []
        self.reboots = 0

    async def handle(self, line: str) -> list[str]:
        self.heard.append(line)
        command, _, argument = line.partition(" ")
        if command in ("SLOW", "SLOW?"):
            await anyio.sleep(float(argument))
        if command == "*IDN?":
            return [self.identity]
        return argument.split("|") if command.endswith("?") or command == "BLURT" else []

    def reboot(self) -> None:
        self.reboots += 1

    async def hears(self, line: str) -> None:
        with anyio.fail_after(TIMEOUT_S):
            while line not in self.heard:  # noqa: ASYNC110
                await anyio.sleep(0.001)


@dataclass
class Rig:
    echo: Echo
    port: Port
    link: Link
    new_link: Callable[..., Link]


@asynccontextmanager
async def served(ports: dict[str, Port], *on_pty: str) -> AsyncIterator[dict[str, str]]:
    async with anyio.create_task_group() as tasks:
        yield await tasks.start(partial(serve, ports, on_pty=on_pty))
        tasks.cancel_scope.cancel()


async def hurried(link: Link, text: str) -> str:
    """Query with 50 ms to answer."""
    return await link.query(text, extra_s=0.05 - TIMEOUT_S)
