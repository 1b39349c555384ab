"""Where a run's instruments are: behind VISA, or in a simulator that the caller supplies."""

from collections.abc import AsyncIterator, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import Protocol

import anyio

from autotune.bench.assembly import Bench, Follower
from autotune.bench.schema import BenchFile
from autotune.control.tasks import together
from autotune.devices import DeviceError, Link
from autotune.inputs.errors import BadInput
from autotune.method.station import Operator


class Simulator(Protocol):
    """All that the engine is given of a simulated bench: its nominal values and its wires."""

    def bench_text(self) -> str: ...

    def recipe(self) -> str:
        """Kept in the journal, unread, to be handed back when the run is resumed."""

    def linked(self, elapsed_s: float) -> AbstractAsyncContextManager[Mapping[str, Link]]: ...

    @property
    def operator(self) -> Operator | None: ...


def follower_of(simulator: Simulator | None) -> Follower | None:
    """A simulator may have a `follower`. The instruments that it gives no link to are then real."""
    return getattr(simulator, "follower", None)


def in_virtual_time(simulator: Simulator | None) -> bool:
    return simulator is not None and follower_of(simulator) is None


def visa_links(file: BenchFile) -> Mapping[str, Link]:
    """Making them does no I/O."""
    from autotune.links.visa import VisaLink

    links = {}
    for name, entry in file.instruments.items():
        links[name] = VisaLink(
            entry.address,
            timeout_s=entry.timeout_s,
            backend=file.visa_backend,
            **entry.port_settings,
        )
    return links


async def close_links(links: Mapping[str, Link]) -> None:
    with anyio.move_on_after(5.0, shield=True):
        await together(*(link.aclose() for link in links.values()))


@asynccontextmanager
async def _visa_links(file: BenchFile) -> AsyncIterator[Mapping[str, Link]]:
    for entry in file.instruments.values():
        if entry.address.startswith("memory:"):
            raise BadInput(f"{entry.address} is a simulator's own address: use --sim, or sim serve")
    links = visa_links(file)
    try:
        yield links
    finally:
        await close_links(links)


def assembled(
    file: BenchFile, links: Mapping[str, Link], follower: Follower | None = None
) -> Bench:
    """Only its driver knows which channels and axes an instrument has."""
    try:
        return Bench(file, links, follower)
    except DeviceError as error:
        raise BadInput(f"the bench file asks for what an instrument lacks: {error}") from error


@asynccontextmanager
async def opened(
    file: BenchFile, simulator: Simulator | None = None, elapsed_s: float = 0.0
) -> AsyncIterator[Bench]:
    async with simulator.linked(elapsed_s) if simulator else _visa_links(file) as links:
        if not (follower := follower_of(simulator)):
            yield assembled(file, links)
            return
        rest = {name: entry for name, entry in file.instruments.items() if name not in links}
        async with _visa_links(file.model_copy(update={"instruments": rest})) as real:
            yield assembled(file, {**links, **real}, follower)
