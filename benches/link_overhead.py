"""What our Link costs over bare pyvisa, against a server in another process.

Run `python -m benches.link_overhead`. The exit status is 1 if a target is missed.
"""

import multiprocessing
import statistics
import sys
import time
from collections.abc import Awaitable, Callable
from multiprocessing.connection import Connection

import anyio
import pyvisa
from pyvisa.resources import MessageBasedResource

from autotune.devices.link import Dialect
from autotune.links.visa import VisaLink
from autotune.sim.port import Port
from autotune.sim.server import serve

ALLOWED_EXTRA_MS = 1.0
STALL_MS = 10.0  # Well under the 40 ms of a delayed acknowledgement, and well over any exchange.


class Meter:
    terminator = "\n"
    serial = False

    async def handle(self, line: str) -> list[str]:
        return {"*IDN?": ["ACME,METER,1,1"], "READ?": ["+1.23456789E-03"]}.get(line, [])

    def reboot(self) -> None:
        """It has no settings to lose."""


async def serve_meter(pipe: Connection) -> None:
    async with anyio.create_task_group() as tasks:
        addresses = await tasks.start(serve, {"meter": Port(Meter(), message_s=0)})
        pipe.send(addresses["meter"])


async def time_ms(rounds: int, *exchanges: Callable[[], Awaitable[object]]) -> list[list[float]]:
    """Take turns, so that a change in the machine's load falls on all alike."""
    times: list[list[float]] = [[] for _ in exchanges]
    for _ in range(rounds):
        for exchange, taken in zip(exchanges, times, strict=True):
            start = time.perf_counter()
            await exchange()
            taken.append((time.perf_counter() - start) * 1000)
    return times


def describe(name: str, times: list[float]) -> float:
    median, p95 = statistics.median(times), statistics.quantiles(times, n=20)[-1]
    print(f"  {name:32} median {median:6.2f} ms, 95 % under {p95:6.2f} ms")
    return median


async def measure(address: str, bare: MessageBasedResource) -> bool:
    link = VisaLink(address, timeout_s=5)
    await link.open(Dialect("*IDN?", lambda line: line.startswith("ACME")))

    async def bare_query() -> None:
        bare.query("READ?")

    async def bare_pair() -> None:
        bare.write("INIT")
        bare.query("READ?")

    async def link_pair() -> None:
        await link.write("INIT")
        await link.query("READ?")

    theirs, ours = await time_ms(2000, bare_query, lambda: link.query("READ?"))
    extra = -describe("query, bare pyvisa", theirs) + describe("query, Link", ours)
    # Not by turns: a socket that has been idle acknowledges at once, which hides the stall.
    describe("write and query, bare pyvisa", *await time_ms(40, bare_pair))
    pair = describe("write and query, Link", *await time_ms(500, link_pair))
    await link.aclose()
    met = extra < ALLOWED_EXTRA_MS and pair < STALL_MS
    print(f"  a query costs {extra:.2f} ms more; targets {'met' if met else 'MISSED'}")
    return met


def main() -> int:
    ours, theirs = multiprocessing.Pipe()
    server = multiprocessing.Process(target=anyio.run, args=(serve_meter, theirs), daemon=True)
    server.start()
    theirs.close()  # So that a server that dies is an error here, and not an endless wait.
    address = ours.recv()
    manager = pyvisa.ResourceManager("@py")
    bare = manager.open_resource(address, read_termination="\n", write_termination="\n")
    assert isinstance(bare, MessageBasedResource)
    met = True
    for backend in ("trio", "asyncio"):
        print(backend)
        met &= anyio.run(measure, address, bare, backend=backend)
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
