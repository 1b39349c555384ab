import json
import os
import subprocess
import sys
from pathlib import Path


def test_the_built_wheel_holds_all_that_a_run_needs(tmp_path):
    site = tmp_path / "site"
    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--quiet"]
    project = Path(__file__).parents[1]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", site, project], check=True
    )

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.check_output([sys.executable, *arguments], cwd=tmp_path, env=environment)

    found = python("-c", "import actuators, autotune; print(actuators.__file__, autotune.__file__)")
    assert found.decode().count(str(site)) == 2
    result = json.loads(python("-m", "autotune", "run", "--sim", "--json", "--out", "run"))
    assert result["points"][0]["status"] == "ok"
    assert (tmp_path / "run" / "report.html").exists()
    assert b"bench.toml" in python("-m", "autotune", "init", "lab")
