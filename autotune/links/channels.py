"""Blocking I/O on an open VISA resource, for each kind of transport. Only a `Worker` calls it.

Streams are never read up to a terminator: a read that times out part-way loses what it had, and
one that succeeds hides what came behind it.
"""

import math
import os
import select
import socket
import threading
import time
import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import pyvisa
from pyvisa.constants import ControlFlow, Parity, StatusCode, StopBits
from pyvisa.resources import MessageBasedResource, SerialInstrument, TCPIPSocket

from autotune.devices.link import Dialect

_SLICE_S = 0.02  # The longest that a stream is waited on at a time, and so can delay a stop.
_LINGER_S = 0.25  # The longest that a peer is given to close, or a serial line to fall quiet.
_CHUNK = 4096

_loading = threading.Lock()
_sockets: "weakref.WeakSet[socket.socket]" = weakref.WeakSet()


def _close_inherited() -> None:
    """Or a forked child would keep an instrument's one connection after this process has died."""
    for raw in list(_sockets):
        raw.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_inherited)


def resource_manager(backend: str) -> pyvisa.ResourceManager:
    """pyvisa shares one among all who ask, and closes it at exit. Making it is not thread-safe."""
    with _loading:
        return pyvisa.ResourceManager(backend)


def open_channel(
    manager: pyvisa.ResourceManager, address: str, dialect: Dialect, timeout_s: float
) -> "Channel":
    resource = manager.open_resource(address, open_timeout=_ms(timeout_s))
    try:
        if not isinstance(resource, MessageBasedResource):
            raise ValueError("this kind of resource does not exchange text")
        resource.timeout = _ms(timeout_s)
        if isinstance(resource, SerialInstrument):
            return Serial(resource, dialect)
        if not isinstance(resource, TCPIPSocket):
            return Messages(resource, dialect)
        if (raw := _socket_behind(resource)) is not None:
            return Socket(resource, dialect, raw)
        return VendorSocket(resource, dialect)
    except Exception:
        resource.close()
        raise


class Channel(ABC):
    def __init__(self, resource: MessageBasedResource, dialect: Dialect) -> None:
        self._resource = resource
        self._termination = dialect.write_termination
        self._timeout_ms = resource.timeout

    def write(self, line: str) -> None:
        self._resource.write_raw((line + self._termination).encode("ascii"))

    @abstractmethod
    def read(self, wait_s: float) -> bytes:
        """Return all that has come. If nothing has, wait for it, but no longer than `wait_s`."""

    def close(self) -> None:
        self._resource.close()

    @contextmanager
    def _waiting(self, wait_s: float) -> Iterator[None]:
        """Give the reads inside a timeout of their own, which ends the block and is no error."""
        self._resource.timeout = _ms(wait_s)
        try:
            yield
        except pyvisa.VisaIOError as error:
            if error.error_code != StatusCode.error_timeout:
                raise
        finally:
            self._resource.timeout = self._timeout_ms


class Socket(Channel):
    """A raw socket through pyvisa-py, which needs help from the socket that lies behind it."""

    def __init__(
        self, resource: MessageBasedResource, dialect: Dialect, raw: socket.socket
    ) -> None:
        super().__init__(resource, dialect)
        self._raw = raw
        _sockets.add(raw)
        # Or a query after a write stalls for 40 ms. pyvisa-py's own attribute cannot be set.
        raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def write(self, line: str) -> None:
        # pyvisa-py would wait for ever on a peer that has stopped reading.
        if not select.select([], [self._raw], [], self._timeout_ms / 1000)[1]:
            raise TimeoutError("the instrument has stopped taking input")
        super().write(line)

    def read(self, wait_s: float) -> bytes:
        if not self._readable(min(wait_s, _SLICE_S)):
            return b""
        # pyvisa-py takes the end of the stream for silence, and spins on it.
        if not (waiting := self._raw.recv(_CHUNK, socket.MSG_PEEK)):
            raise ConnectionResetError("the instrument closed the connection")
        return self._resource.read_bytes(len(waiting))

    def close(self) -> None:
        """Let the instrument close first: it has then read all that we sent on this connection."""
        end = time.monotonic() + min(_LINGER_S, self._timeout_ms / 1000 / 4)
        with suppress(OSError):
            self._raw.shutdown(socket.SHUT_WR)
            while (left_s := end - time.monotonic()) > 0 and self._readable(left_s):
                if not self._raw.recv(_CHUNK):
                    break
        super().close()

    def _readable(self, wait_s: float) -> bool:
        return bool(select.select([self._raw], [], [], wait_s)[0])


class VendorSocket(Channel):
    """A raw socket through another VISA, which cannot say how many bytes are waiting."""

    def read(self, wait_s: float) -> bytes:
        data = b""
        with self._waiting(min(wait_s, _SLICE_S)):
            data = self._resource.read_bytes(1)
            self._resource.timeout = 0
            while len(data) < _CHUNK:
                data += self._resource.read_bytes(1)
        return data


class Serial(Channel):
    _resource: SerialInstrument

    def __init__(self, resource: SerialInstrument, dialect: Dialect) -> None:
        super().__init__(resource, dialect)
        resource.baud_rate = dialect.baud_rate
        resource.stop_bits = StopBits.two if dialect.stop_bits == 2 else StopBits.one
        resource.flow_control = ControlFlow(
            ControlFlow.rts_cts * dialect.rts_cts
            | ControlFlow.xon_xoff * dialect.xon_xoff
            | ControlFlow.dtr_dsr * dialect.dtr_dsr
        )
        if not _is_pseudo_terminal(resource):
            resource.data_bits = dialect.data_bits
            resource.parity = Parity[dialect.parity]
        self._gap_s = max(0.001, 30 / dialect.baud_rate)  # Three characters of ten bits.

    def read(self, wait_s: float) -> bytes:
        """Read on until the line falls quiet, so that a second line is seen with the first."""
        data = b""
        start = time.monotonic()
        while time.monotonic() < start + _LINGER_S:
            if count := self._resource.bytes_in_buffer:
                data += self._resource.read_bytes(count)
            elif data or time.monotonic() >= start + min(wait_s, _SLICE_S):
                break
            time.sleep(self._gap_s)
        return data


class Messages(Channel):
    """GPIB, USB, VXI-11 and HiSLIP, where an instrument speaks only when it is read.

    Reading with nothing asked is an error there, and a read that is cut short can put the
    protocol out of step. So there is no looking for stray input, and a read runs its full time.
    """

    def __init__(self, resource: MessageBasedResource, dialect: Dialect) -> None:
        super().__init__(resource, dialect)
        self._end = dialect.read_termination.encode("ascii")
        resource.read_termination = dialect.read_termination
        # A device clear ends a query that was left waiting. Not every back end has one.
        with suppress(pyvisa.VisaIOError, NotImplementedError):
            resource.clear()

    def read(self, wait_s: float) -> bytes:
        if wait_s > 0:
            with self._waiting(wait_s):
                # The bus may have marked the end in place of a terminator.
                return self._resource.read_raw().removesuffix(self._end) + self._end
        return b""


def _is_pseudo_terminal(resource: SerialInstrument) -> bool:
    """It carries whole bytes, and Linux refuses to give it seven bits or a parity."""
    port = resource.resource_name.removeprefix("ASRL").removesuffix("::INSTR")
    return os.path.realpath(port).startswith("/dev/pts/")


def _socket_behind(resource: TCPIPSocket) -> socket.socket | None:
    sessions: dict[Any, Any] = getattr(resource.visalib, "sessions", {})
    raw = getattr(sessions.get(resource.session), "interface", None)
    return raw if isinstance(raw, socket.socket) else None


def _ms(seconds: float) -> int:
    return math.ceil(seconds * 1000)
