"""The commands, in the order in which the help lists them."""

from importlib.metadata import version
from typing import Annotated

import typer

from autotune.cli import characterise, check, init, reduce, report, run, sim, steer

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(version("engen-autotune"))
        raise typer.Exit


@app.callback()
def _autotune(
    show_version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Calibrate bolometer mounts by Engen's reflectometer method.

    Exit status: 0 every point good, 1 some point not, 2 bad input, 3 stopped and resumable.
    """


for command in (
    run.run,
    run.resume,
    steer.status,
    steer.watch,
    steer.pause,
    steer.stop,
    report.report,
    init.init,
    check.check,
    characterise.characterise,
    reduce.reduce,
):
    app.command()(command)
app.add_typer(sim.app, name="sim")
