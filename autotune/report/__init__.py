"""A run's report: one HTML page for people, and CSV files for their spreadsheets."""

from collections.abc import Mapping
from pathlib import Path

from autotune.record.files import replace_text
from autotune.record.results import Result
from autotune.report import page, sheets
from autotune.report.convergence import Target
from autotune.report.run import Run

__all__ = ["Target", "write_report"]


def write_report(folder: Path, result: Result, targets: Mapping[str, Target]) -> list[Path]:
    """Returns the files that it wrote.

    `result` is given, because the journal alone cannot tell a running program from a dead one.
    """
    run = Run.read(folder, result)
    # The page comes first: on Windows, a CSV that is open in Excel cannot be replaced.
    texts = {"report.html": page.render(run, targets), "results.csv": sheets.results(result)}
    if result.adaptors:
        texts["adaptors.csv"] = sheets.adaptors(result)
    for name, text in texts.items():
        replace_text(folder / name, [text])
    return [folder / name for name in texts]
