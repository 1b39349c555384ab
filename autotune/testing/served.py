"""A simulated bench on loopback, served from a thread of this process."""

import contextlib
import json
import tempfile
import tomllib
from pathlib import Path
from typing import Any, Self

import anyio
from anyio.abc import TaskStatus
from anyio.from_thread import start_blocking_portal

from autotune.sim import Simulation
from autotune.sim.serving import ask_channel, serve_bench


class ServedBench:
    """Use it in `with` or `async with`. Inside, `path` is a bench file that leads to it.

    It runs in real time, by default with the `quick` profile. It has a thread of its own, so its
    methods may be called from anywhere, and it goes on while the test waits for a subprocess.
    """

    path: Path

    def __init__(self, simulation: Simulation | None = None) -> None:
        self._simulation = simulation or Simulation(profile="quick")
        self._stack = contextlib.ExitStack()
        self._text: str | None = None

    def __enter__(self) -> Self:
        async def serve(*, task_status: TaskStatus[str]) -> None:
            await serve_bench(self._simulation, task_status.started)

        if self._text is not None:
            raise RuntimeError("this bench is being served already")
        with contextlib.ExitStack() as stack:
            folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="autotune-"))
            portal = stack.enter_context(start_blocking_portal("trio"))
            serving, text = portal.start_task(serve)
            stack.callback(serving.cancel)
            self.path = Path(folder, "bench.toml")
            self.path.write_text(text, encoding="utf-8")
            self._text, self._stack = text, stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._text = None
        self._stack.close()

    async def __aenter__(self) -> Self:
        return await anyio.to_thread.run_sync(self.__enter__)

    async def __aexit__(self, *error: object) -> None:
        with anyio.CancelScope(shield=True):
            await anyio.to_thread.run_sync(self.__exit__)

    def address(self, instrument: str) -> str:
        """The VISA address of one of the bench file's instruments."""
        return str(tomllib.loads(self._served())["instruments"][instrument]["address"])

    def strike(self, fault: str) -> None:
        """A fault as on the command line, such as `stall,target=T_x.probe`. `@` counts from now."""
        self._ask(f"fault {fault}")

    async def operator(self, name: str, request: str = "") -> None:
        """Makes a connection by hand. Give it to `autotune.run` as its `operator`."""
        await anyio.to_thread.run_sync(self._ask, f"connect {name}")

    def true_efficiency(self, mount: str, frequency_hz: float, r2_ohm: float = 200.0) -> float:
        return self._simulation.true_efficiency(mount, frequency_hz, r2_ohm)

    def true_reflection(self, mount: str, frequency_hz: float, r2_ohm: float = 200.0) -> float:
        return self._simulation.true_reflection(mount, frequency_hz, r2_ohm)

    def state(self) -> dict[str, Any]:
        """What `autotune sim state` prints."""
        return dict(json.loads(self._ask("state")))

    @property
    def safe(self) -> bool:
        """RF and bias are off, and nothing is moving."""
        return bool(self.state()["safe"])

    @property
    def harmed(self) -> bool:
        """An element has burnt, or an axis has been sent past its travel."""
        state = self.state()
        return bool(state["burnt"] or state["overtravelled"])

    def _served(self) -> str:
        if self._text is None:
            raise RuntimeError("this bench is served only inside its `with` block")
        return self._text

    def _ask(self, request: str) -> str:
        return ask_channel(self._served(), request, str(self.path))
