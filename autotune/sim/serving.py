"""A whole simulated bench on loopback, with its control channel."""

import re
import socket
from collections.abc import Callable

from autotune.inputs.errors import BadInput
from autotune.sim import server
from autotune.sim.control_channel import ControlChannel
from autotune.sim.port import Port
from autotune.sim.simulation import Simulation

MARK = "# Written by `autotune sim serve`"
_HEADER = f"{MARK}, whose control channel is at "
_CHANNEL = "\0channel"
"""No name that a bench file gives an instrument."""


async def serve_bench(
    simulation: Simulation,
    listening: Callable[[str], None],
    *,
    host: str = "127.0.0.1",
    pty: bool = False,
) -> None:
    """Serve until cancelled. `listening` is given the text of a bench file that leads here."""
    if simulation.follower:
        raise BadInput("a served bench is simulated throughout, and can have no real instrument")

    class Started:
        def started(self, value: dict[str, str] | None = None) -> None:
            assert value
            listening(f"{_HEADER}{value[_CHANNEL]}\n{simulation.bench_text(value)}")

    async with simulation.powered() as ports:
        on_pty = [name for name, port in ports.items() if pty and port.emulator.serial]
        channel = Port(ControlChannel(simulation.world, simulation.injector), 0.0)
        served = ports | {_CHANNEL: channel}
        await server.serve(served, host=host, on_pty=on_pty, task_status=Started())


def ask_channel(bench_text: str, request: str, origin: str) -> str:
    """One exchange with the control channel of the simulator that wrote a bench file."""
    found = re.match(rf"{re.escape(_HEADER)}TCPIP\d*::(.+)::(\d+)::SOCKET", bench_text)
    if not found:
        raise BadInput(f"{origin} was not written by sim serve")
    try:
        with socket.create_connection((found[1], int(found[2])), timeout=5) as channel:
            channel.sendall(request.encode("unicode_escape") + b"\n")
            reply = channel.makefile(encoding="ascii").readline().strip()
    except OSError as error:
        raise BadInput(f"the simulator that wrote {origin} does not answer: {error}") from error
    if reply.startswith("error: "):
        raise BadInput(reply.removeprefix("error: "))
    return reply
