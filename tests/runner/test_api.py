import json
import re
import subprocess
import sys
from pathlib import Path

import anyio
import pytest

import autotune
from autotune.sim import Simulation
from tests.support import HZ

README = Path(__file__).parents[2] / "README.md"


def test_the_readmes_example_runs(tmp_path):
    (example,) = re.findall(r"```python\n(.*?)```", README.read_text(encoding="utf-8"), re.S)
    ran = subprocess.run(
        [sys.executable, "-c", example], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    mount, status, efficiency, uncertainty = ran.stdout.split()
    assert (mount, status) == ("M1", "ok")
    assert abs(float(efficiency) - Simulation(7).true_efficiency("M1", HZ)) < 2 * float(uncertainty)
    assert {path.name for path in (tmp_path / "first-run").glob("[!.]*")} == {
        *("result.json", "results.csv", "report.html", "journal.sqlite", "log.jsonl"),
        *("states.json", "bench.as-run.toml"),
    }


def test_asyncio_and_trio_give_the_same_result(tmp_path):
    found = {}
    for backend in ("asyncio", "trio"):
        seen, out = [], tmp_path / backend

        def on_point(point, seen=seen, out=out):
            on_disk = json.loads((out / "result.json").read_text(encoding="utf-8"))["points"]
            seen.append((point, autotune.status(out), on_disk))

        async def job(out=out, on_point=on_point):
            plan = autotune.Plan([HZ])
            return await autotune.run(Simulation(), plan, out, on_point=on_point, report=False)

        result = found[backend] = anyio.run(job, backend=backend)
        ((point, during, on_disk),) = seen
        assert (during.status, during.points) == ("running", (point,))
        assert on_disk[0]["efficiency"] == point.efficiency
        assert autotune.status(out) == result and result.exit_status == 0
    assert found["asyncio"] == found["trio"]


@pytest.mark.parametrize("backend", ["asyncio", "trio"])
def test_cancelling_leaves_a_safe_bench_and_a_run_that_resumes(tmp_path, backend):
    simulation, plan = Simulation(), autotune.Plan([9e9 + 1e8 * n for n in range(30)])

    async def job():
        async with anyio.create_task_group() as group:
            group.start_soon(lambda: autotune.run(simulation, plan, tmp_path, report=False))
            while not simulation.world.rf_on:  # noqa: ASYNC110
                await anyio.sleep(0.001)
            group.cancel_scope.cancel()

    anyio.run(job, backend=backend)
    stopped = autotune.status(tmp_path)
    assert simulation.world.safe
    assert (stopped.status, stopped.reason) == ("stopped", "cancelled")
    with pytest.raises(autotune.BadInput, match=r"Simulation\.from_recipe"):
        anyio.run(autotune.resume, tmp_path)


def test_the_public_names():
    assert all(getattr(autotune, name) for name in autotune.__all__)
    with pytest.raises(AttributeError):
        autotune.Station  # noqa: B018
