"""One point on each bench, with the simulator in one process and the engine in another."""

import json
import tempfile
import time
from pathlib import Path

import anyio

import autotune
from benches import harness
from benches.served import MODELS, Served, finished, served

_FREQUENCY_HZ = 9.4e9
_MOST_ERROR = 0.003
_MOST_S = 60.0


def by_command(server: Served, out: Path) -> None:
    finished("run", server.bench, "--freq", _FREQUENCY_HZ, "--out", out, "--no-report")


def by_api(server: Served, out: Path) -> None:
    plan = autotune.Plan([_FREQUENCY_HZ])
    anyio.run(lambda: autotune.run(server.bench, plan, out, report=False), backend="asyncio")


WAYS = {
    "sockets": (by_command, ()),
    "pseudo-terminals": (by_command, ("--pty",)),
    "the API under asyncio": (by_api, ()),
}


def main() -> None:
    chosen = harness.options(__doc__, list(MODELS))
    table = harness.Table()
    for models in chosen.only:
        for seed, (way, (run, options)) in enumerate(WAYS.items(), chosen.first_seed):
            with (
                tempfile.TemporaryDirectory() as folder,
                served(Path(folder), "--seed", seed, *options, models=models) as server,
            ):
                began = time.monotonic()
                run(server, Path(folder, "run"))
                seconds = time.monotonic() - began
                (point,) = json.loads(Path(folder, "run", "result.json").read_bytes())["points"]
            good = point["status"] == "ok"
            error = f"{server.error_of(point):+.3%}" if good else point["reason"]
            table.row(
                f"A point with the {models} models, through {way}",
                f"{error}, in {seconds:.1f} s",
                f"{_MOST_ERROR:.1%}, in {_MOST_S:g} s",
                good and abs(server.error_of(point)) < _MOST_ERROR and seconds < _MOST_S,
            )
    table.finish()


if __name__ == "__main__":
    main()
