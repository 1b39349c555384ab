"""The commands. Only the one that is asked for is imported, so that the help is quick."""

import importlib
from collections.abc import Sequence
from typing import Annotated

import typer

COMMANDS = {
    "run": ("run", "Align the bench and measure."),
    "resume": ("run", "Carry on a run that was paused or stopped, or has died."),
    "status": ("steer", "Show how a run stands."),
    "watch": ("steer", "Serve a live page that shows a run and steers it."),
    "pause": ("steer", "Pause a run, with its bench safe."),
    "stop": ("steer", "Stop a run, which can then be resumed."),
    "report": ("report", "Write a run's report and CSV files."),
    "certify": ("certify", "Issue each mount's calibration certificate."),
    "init": ("init", "Write a bench file to start from."),
    "check": ("check", "Compare the instruments with the bench file."),
    "jog": ("check", "Move or home one axis."),
    "read": ("read", "Show every detector, the bias and the room, live."),
    "characterise": ("characterise", "Measure each tuner's reflection against depth."),
    "reduce": ("reduce", "Work out efficiencies from readings taken by hand."),
    "sim": ("sim", "The simulated bench, served in real time."),
}
"""In the help's order: the module in `autotune.cli` that has a function of that name, or else an
`app` of subcommands, and the help's line for it."""


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(version("engen-autotune"))
        raise typer.Exit


def _autotune(
    show_version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Calibrate bolometer mounts by Engen's reflectometer method.

    Exit status: 0 every point good, 1 some point not, 2 bad input, 3 stopped and resumable.
    """


def app_for(arguments: Sequence[str]) -> typer.Typer:
    app = typer.Typer(
        callback=_autotune,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
    )
    asked = next((word for word in arguments if not word.startswith("-")), None)
    for name, (home, line) in COMMANDS.items():
        if name != asked:
            app.command(name, help=line)(lambda: None)
        elif hasattr(module := importlib.import_module(f"autotune.cli.{home}"), name):
            # A position may be negative, and is then no option.
            settings = {"ignore_unknown_options": name == "jog"}
            app.command(name, context_settings=settings)(getattr(module, name))
        else:
            app.add_typer(module.app, name=name)
    return app
