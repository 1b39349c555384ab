"""Reading a bench file. Text and parsing are apart, because a run's journal keeps the text."""

from pathlib import Path
from typing import Any

from autotune.bench.schema import BenchFile
from autotune.bench.tuner_files import with_files_read
from autotune.bench.validation import Draft, cross_check
from autotune.bench.validation.addresses import PLACEHOLDER
from autotune.inputs.mistakes import refusal
from autotune.inputs.text import read_text
from autotune.inputs.toml_file import load_toml, validate

MAX_BYTES = 1_000_000


def read_bench(path: Path | str, kept: BenchFile | None = None) -> str:
    """The bench file's text, with the tables of the tuner files that it names.

    `kept` is a run's own bench, whose tables stand for the files that they came from.
    """
    return with_files_read(read_text(path, max_bytes=MAX_BYTES), Path(path), kept)


def parse_bench(text: str, origin: str) -> BenchFile:
    """The bench that `text` describes, or one `BadInput` that lists every mistake in it."""
    return _checked(load_toml(text, BenchFile, origin=origin), origin)


def parse_unfinished(text: str, origin: str) -> BenchFile:
    """Of a bench that is still being wired. An instrument with no address yet is in `memory:`."""
    data = load_toml(text, BenchFile, origin=origin)
    entries = data.get("instruments")
    for name, entry in entries.items() if isinstance(entries, dict) else ():
        if isinstance(entry, dict) and PLACEHOLDER in str(entry.get("address")):
            entry["address"], data["simulated"] = f"memory:{name}", True
    return _checked(data, origin)


def _checked(data: dict[str, Any], origin: str) -> BenchFile:
    bench, faults = validate(data, BenchFile)
    mistakes = [*faults.values(), *cross_check(Draft(data, faults))]
    if bench is None or mistakes:
        raise refusal(origin, mistakes)
    return bench


def as_recorded(text: str) -> BenchFile:
    """From a journal. It was checked when the run began, and needs no driver to be read now."""
    return BenchFile.model_validate(load_toml(text, BenchFile, origin="the journal's bench file"))
