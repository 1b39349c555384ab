import subprocess
import sys
from pathlib import Path

import pytest

from autotune.cli.app import COMMANDS

FORMAT_1 = Path(__file__).parents[1] / "runner" / "format_1"


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_is_listed_and_has_its_own_help(autotune, name):
    assert f"  {name} " in autotune("--help").out
    said = autotune(name, "--help")
    assert said.status == 0 and f" {name} [OPTIONS]" in said.out


@pytest.mark.parametrize("arguments", [["--help"], ["status", FORMAT_1]], ids=["help", "status"])
def test_looking_imports_nothing_heavy(arguments):
    command = [sys.executable, "-X", "importtime", "-m", "autotune", *arguments]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "typer" in imported and not imported & {"numpy", "anyio", "trio", "rich", "starlette"}
