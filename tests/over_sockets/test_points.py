"""A whole point on the other two benches. The default one is measured in test_crashes.py."""

import json
import os

import anyio

import autotune
from benches.served import ended, served, started


def test_bridges_into_a_closed_pipe_and_second_models_on_ptys_under_asyncio(
    tmp_path_factory, tmp_path, out, one_point
):
    """Side by side, since each mostly waits. That also shows that a lock holds only its bench."""
    reader, writer = os.pipe()
    os.close(reader)
    with (
        os.fdopen(writer) as closed_pipe,
        served(tmp_path_factory.mktemp("bridges"), models="bridge") as bridges,
        started("run", bridges.bench, *one_point, stdout=closed_pipe) as process,
        served(tmp_path, "--pty", models="second") as second,
    ):
        assert "ASRL" in second.bench.read_text("utf-8")
        plan = autotune.Plan([9.4e9])
        result = anyio.run(
            lambda: autotune.run(second.bench, plan, tmp_path / "api", report=False),
            backend="asyncio",
        )
        assert result.exit_status == 0, result
        assert abs(second.error_of(result.points[0].model_dump())) < 0.003
        assert second.state()["safe"]

        run = ended(process)
        assert (run.returncode, run.stderr) == (0, "")
        (point,) = json.loads((out / "result.json").read_bytes())["points"]
        assert abs(bridges.error_of(point)) < 0.003
        assert bridges.state()["safe"]
