"""`autotune init`: a bench file to start from."""

from importlib import resources
from pathlib import Path
from typing import Annotated

import typer

from autotune.inputs.errors import BadInput
from autotune.inputs.job import write_job_template


def init(
    directory: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write bench.toml.")],
) -> None:
    """Write a commented bench file, with placeholders for the addresses."""
    path = directory / "bench.toml"
    template = (resources.files("autotune.bench") / "template.toml").read_bytes()
    try:
        directory.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(template)
        write_job_template(directory)
    except OSError as error:
        if isinstance(error, FileExistsError) and directory.is_dir():
            raise BadInput(f"{path} already exists, and is left as it is.") from None
        raise BadInput(f"{path} cannot be written: {error.strerror}.") from None
    typer.echo(f"Wrote {path}. Describe your bench in it, then run: autotune check {path}")
    typer.echo("Beside it is job.toml, to fill in for each certificate.")
