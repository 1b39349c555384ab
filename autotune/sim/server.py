"""Serve the simulator's ports in real time, over TCP and on pseudo-terminals."""

import re
from collections.abc import Collection, Mapping
from contextlib import AsyncExitStack, suppress
from socket import AddressFamily
from typing import NamedTuple

import anyio
from anyio.abc import (
    Listener,
    SocketAttribute,
    SocketStream,
    TaskStatus,
)
from anyio.streams.memory import MemoryObjectReceiveStream, MemoryObjectSendStream

from autotune.inputs.errors import BadInput
from autotune.links.memory import Piece
from autotune.links.terminal import Terminal
from autotune.sim.port import Port

_LONGEST_LINE = 65536
_ANNOUNCE_S = 0.02  # How often an instrument that speaks unasked is given the chance.
_BACKLOG = 1024  # Lines that an instrument holds, and replies that it keeps for one client.

_Entrance = Listener[SocketStream] | Terminal
_Stream = SocketStream | Terminal


async def serve(
    ports: Mapping[str, Port],
    *,
    host: str = "127.0.0.1",
    on_pty: Collection[str] = (),
    task_status: TaskStatus[dict[str, str]] = anyio.TASK_STATUS_IGNORED,
) -> None:
    """Serve until cancelled. Once all listen, report each port's VISA resource name."""
    if unknown := sorted(set(on_pty) - set(ports)):
        raise BadInput(f"no instrument is called {unknown[0]!r}; there are {', '.join(ports)}")
    async with AsyncExitStack() as stack:
        # Opened before any task group, which would wrap a BadInput in an ExceptionGroup.
        entrances: dict[str, _Entrance] = {}
        for name in ports:
            entrances[name] = _open_terminal() if name in on_pty else await _listen(host)
            stack.push_async_exit(entrances[name])
        tasks = await stack.enter_async_context(anyio.create_task_group())
        for name, entrance in entrances.items():
            tasks.start_soon(_Instrument(ports[name]).run, entrance)
        task_status.started({name: _address(entrance) for name, entrance in entrances.items()})
        await anyio.sleep_forever()


def _open_terminal() -> Terminal:
    try:
        return Terminal()
    except OSError as error:
        raise BadInput(f"cannot serve on a pseudo-terminal: {error}") from error


async def _listen(host: str) -> Listener[SocketStream]:
    """Listen on IPv4, as VISA sockets need. anyio sets TCP_NODELAY on whatever it accepts."""
    try:
        return await anyio.create_tcp_listener(local_host=host, family=AddressFamily.AF_INET)
    except (OSError, UnicodeError) as error:
        raise BadInput(f"cannot listen on {host!r}: {error}") from error


def _address(entrance: _Entrance) -> str:
    if isinstance(entrance, Terminal):
        return f"ASRL{entrance.path}::INSTR"
    host, port = entrance.extra(SocketAttribute.raw_socket).getsockname()
    # Windows cannot connect to the address that stands for every interface.
    return f"TCPIP0::{'127.0.0.1' if host == '0.0.0.0' else host}::{port}::SOCKET"


class _Request(NamedTuple):
    line: str
    broken: anyio.Event
    reply_to: MemoryObjectSendStream[Piece]


class _Instrument:
    """One queue for all clients, so that a line on a new connection overtakes none on an old."""

    def __init__(self, port: Port) -> None:
        self._port = port
        self._submit, self._requests = anyio.create_memory_object_stream[_Request](_BACKLOG)

    async def run(self, entrance: _Entrance) -> None:
        with self._submit, self._requests:
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(self._work)
                if isinstance(entrance, Terminal):
                    await self._attend_terminal(entrance)
                else:
                    await entrance.serve(self._attend_socket)

    async def _work(self) -> None:
        async for line, broken, reply_to in self._requests:
            with reply_to:
                for piece in await self._port.respond(line, broken):
                    # A client that has gone, or does not read, must not hold up the others.
                    with suppress(anyio.WouldBlock, anyio.BrokenResourceError):
                        reply_to.send_nowait(piece)

    async def _attend_socket(self, stream: SocketStream) -> None:
        # Turning clients away, rather than ceasing to listen, keeps the port's number ours.
        async with stream:
            with suppress(ConnectionRefusedError):
                await self._converse(stream, self._port.connect())

    async def _attend_terminal(self, terminal: Terminal) -> None:
        while True:
            await terminal.wait_readable()
            try:
                await self._converse(terminal, self._port.connect())
            except ConnectionRefusedError:
                await terminal.receive()  # A serial line cannot refuse: the bytes are lost.

    async def _converse(self, stream: _Stream, broken: anyio.Event) -> None:
        """Go on until the connection breaks, or the client has ended and had its replies."""
        reply_to, replies = anyio.create_memory_object_stream[Piece](_BACKLOG)
        with reply_to, replies:
            async with anyio.create_task_group() as tasks:
                tasks.start_soon(self._take_requests, stream, broken, reply_to)
                tasks.start_soon(_deliver, replies, stream, tasks.cancel_scope)
                if self._port.greeting:
                    reply_to.send_nowait(Piece(self._port.greeting))
                    tasks.start_soon(self._announce, reply_to)
                await broken.wait()
                tasks.cancel_scope.cancel()

    async def _announce(self, reply_to: MemoryObjectSendStream[Piece]) -> None:
        with suppress(anyio.ClosedResourceError):  # The client has ended.
            while True:
                await anyio.sleep(_ANNOUNCE_S)
                if text := self._port.unasked():
                    await reply_to.send(Piece(text))

    async def _take_requests(
        self, stream: _Stream, broken: anyio.Event, reply_to: MemoryObjectSendStream[Piece]
    ) -> None:
        unended = b""
        with reply_to, suppress(anyio.BrokenResourceError):
            async for chunk in stream:
                *lines, unended = re.split(rb"[\r\n]", unended + chunk)
                # Kept just too long, so that the whole line is dropped and no part of it obeyed.
                unended = unended[: _LONGEST_LINE + 1]
                for line in lines:
                    if 0 < len(line) <= _LONGEST_LINE:
                        text = line.decode("ascii", "replace")
                        await self._submit.send(_Request(text, broken, reply_to.clone()))


async def _deliver(
    replies: MemoryObjectReceiveStream[Piece], stream: _Stream, connection: anyio.CancelScope
) -> None:
    async for text, delay_s in replies:
        if delay_s:
            await anyio.sleep(delay_s)
        # What a vanished client sent before it went is still to be obeyed.
        with suppress(anyio.BrokenResourceError):
            await stream.send(text.encode("ascii", "replace"))
    connection.cancel()
