"""Real processes, for benchmarks and tests: the `autotune` command, and a simulator to serve it."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from autotune.cli.sim import ask_simulator
from autotune.inputs.quantities import frequency_hz

DEADLINE_S = 240.0
"""Only to end a hang. Nothing comes near it, even on a loaded machine."""

MODELS = {
    "default": (),
    "second": ("motion=esp301", "source=smb100a", "detector=nrp", "bias=k2400"),
    "bridge": ("bias=bridge", "detector=bridge-34401a"),
}


@contextmanager
def started(*arguments: object, **options: Any) -> Iterator["subprocess.Popen[str]"]:
    """The command, with nobody at its terminal. It does not outlive the block."""
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    command = [sys.executable, "-m", "autotune", *map(str, arguments)]
    with subprocess.Popen(command, encoding="utf-8", **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def finished(*arguments: object, **options: Any) -> "subprocess.CompletedProcess[str]":
    with started(*arguments, **options) as process:
        return ended(process)


def ended(process: "subprocess.Popen[str]") -> "subprocess.CompletedProcess[str]":
    out, err = process.communicate(timeout=DEADLINE_S)
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def wait_until(condition: Callable[[], object], process: "subprocess.Popen[str]") -> None:
    """For something that `process` is to bring about."""
    deadline = time.monotonic() + DEADLINE_S
    while not condition():
        if process.poll() is not None:
            raise RuntimeError(f"it ended too soon: {ended(process)}")
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {DEADLINE_S:g} s for {process.args!r}")
        time.sleep(0.01)


@dataclass(frozen=True)
class Served:
    bench: Path
    truths: dict[tuple[str, float], float]
    """As the server printed them, by mount and frequency."""

    def state(self) -> dict[str, Any]:
        return json.loads(ask_simulator(self.bench, "state"))

    def error_of(self, point: dict[str, Any]) -> float:
        """Of a point in `result.json`, relative to the truth."""
        return point["efficiency"] / self.truths[point["mount"], point["frequency_hz"]] - 1


@contextmanager
def served(folder: Path, *options: object, models: str = "default") -> Iterator[Served]:
    """The quick profile on loopback, with its bench file in `folder`."""
    bench = folder / "served.toml"
    chosen = [f"--sim-model={model}" for model in MODELS[models]]
    arguments = ["sim", "serve", "--profile=quick", "--write-bench", bench, *chosen, *options]
    with started(*arguments) as server:
        wait_until(bench.exists, server)
        assert server.stdout is not None
        server.stdout.readline()
        truths = {}
        while (row := server.stdout.readline().split())[0] != "Serving":
            mount, *frequency, efficiency = row
            truths[mount, frequency_hz(" ".join(frequency))] = float(efficiency)
        yield Served(bench, truths)


@contextmanager
def watching(folder: Path, *options: object) -> Iterator[str]:
    """`autotune watch` on loopback. Gives the address that it printed."""
    with started("watch", folder, *options) as process:
        assert process.stdout is not None
        if not (address := process.stdout.readline().strip()):
            raise RuntimeError(f"it did not start: {ended(process)}")
        yield address
