import re
from pathlib import Path

from autotune.record.checks import Check


def test_the_manual_has_every_check_with_its_advice():
    page = (Path(__file__).parents[2] / "docs" / "checks.md").read_text("utf-8").replace("`", "")
    rows = re.findall(r"^\| ([a-z-]+) \| \w.* \| (.*) \|$", page, re.MULTILINE)
    assert dict(rows) == {check.value: check.advice for check in Check}
