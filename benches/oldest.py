"""Run the tests on the oldest release of each dependency that `pyproject.toml` allows.

    python -m benches.oldest VENV [pytest's arguments]

What those releases depend on in turn is the newest that they allow, as it would be for a user.
"""

import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
# The other clients of our emulators ask for newer releases than we do, so they are left out.
TEST_TOOLS = ("pytest", "hypothesis")


def oldest() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    extras = project["optional-dependencies"]
    declared = [*project["dependencies"], *extras["gpib"], *extras["usb"]]
    return [requirement.replace(">=", "==") for requirement in declared]


def main() -> int:
    folder, *arguments = sys.argv[1:] or sys.exit(__doc__)
    subprocess.check_call([sys.executable, "-m", "venv", folder])
    python = Path(folder).resolve() / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    install = [python, "-m", "pip", "install", "--quiet", *oldest(), *TEST_TOOLS, ROOT]
    tests = [python, "-m", "pytest", "-q", "--continue-on-collection-errors", *arguments]
    return subprocess.call(install) or subprocess.call(tests, cwd=ROOT)


if __name__ == "__main__":
    sys.exit(main())
