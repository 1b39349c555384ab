"""`autotune init`: a bench file to start from."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from autotune.bench import starter
from autotune.inputs.errors import BadInput
from autotune.inputs.job import write_job_template

_USUAL = starter.Kind()


def _flag(field: str) -> object:
    choices, usual = ", ".join(starter.options(field)), getattr(_USUAL, field)
    text = f"{starter.QUESTIONS[field]} One of {choices}. Default: {usual}."
    return typer.Option(help=text, metavar="CHOICE")


def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write bench.toml.")],
    topology: Annotated[str | None, _flag("topology")] = None,
    tuners: Annotated[str | None, _flag("tuners")] = None,
    connections: Annotated[str | None, _flag("connections")] = None,
    mounts: Annotated[str | None, _flag("mounts")] = None,
    adaptor: Annotated[bool, typer.Option("--adaptor", help="Add M1 behind an adaptor.")] = False,
    motion: Annotated[str | None, _flag("motion")] = None,
    source: Annotated[str | None, _flag("source")] = None,
    detector: Annotated[str | None, _flag("detector")] = None,
    analyser: Annotated[str | None, _flag("analyser")] = None,
    bias: Annotated[str | None, _flag("bias")] = None,
    switches: Annotated[str | None, _flag("switches")] = None,
    thermometer: Annotated[str | None, _flag("thermometer")] = None,
    line: Annotated[str | None, _flag("line")] = None,
    analysers: Annotated[str | None, _flag("analysers")] = None,
    defaults: Annotated[bool, typer.Option("--defaults", help="Ask nothing.")] = False,
) -> None:
    """Write a commented bench file, with only what your kind of bench needs.

    At a terminal and with no option, it asks. Otherwise what is not given takes its default.
    """
    flags = {**locals(), "adaptor": "yes" if adaptor else None}
    answers = {field: flags[field] for field in starter.QUESTIONS if flags[field] is not None}
    path = directory / "bench.toml"
    taken = BadInput(f"{path} already exists, and is left as it is.")
    if not (answers or defaults) and _at_a_terminal():
        if path.exists():
            raise taken
        answers = {field: _ask(field) for field in starter.QUESTIONS}
    text = starter.bench_text(starter.kind_of(answers))
    try:
        directory.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(text.encode())
        write_job_template(directory)
    except OSError as error:
        if isinstance(error, FileExistsError) and directory.is_dir():
            raise taken from None
        raise BadInput(f"{path} cannot be written: {error.strerror}.") from None
    typer.echo(f"Wrote {path}. Rehearse it as it stands: autotune run {path} --sim")
    typer.echo(f"Then describe your bench in it, and run: autotune check {path}")
    typer.echo("Beside it is job.toml, to fill in for each certificate.")


def _at_a_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _ask(field: str) -> str:
    known, usual = starter.options(field), getattr(_USUAL, field)
    while len(known) > 1:
        try:
            typed = input(f"{starter.QUESTIONS[field]}\n  {', '.join(known)} [{usual}]: ")
        except EOFError:
            raise BadInput("the questions were not finished, so nothing was written") from None
        try:
            return starter.chosen(field, typed.strip() or usual)
        except BadInput as error:
            typer.echo(f"  {error}")
    return known[0]
