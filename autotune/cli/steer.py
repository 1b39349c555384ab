"""`autotune status`, `pause`, `stop` and `watch`: a run, from outside the program that runs it."""

import contextlib
import json
import time
from pathlib import Path
from typing import Annotated

import typer

from autotune.cli.wording import activity, doubts, say, summary
from autotune.record.faults import Repeated, gather
from autotune.record.journal import Journal
from autotune.record.results import Result
from autotune.runner import looking, steering

Option = typer.Option
Json = Annotated[bool, Option("--json", help="Print the result as JSON, and nothing else.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder.")]
Now = Annotated[bool, Option("--now", help="Do not wait for the present point.")]


def status(folder: Folder, as_json: Json = False) -> None:
    """Show how a run stands, while it goes on or after a crash."""
    result = looking.look(folder)
    if as_json:
        say([as_ascii(result)])
    else:
        say([*summary(result, faults=faults_of(folder)), *activity(result), *doubts(result.unsafe)])


def pause(folder: Folder, now: Now = False) -> None:
    """Pause a run, with its bench safe and locked, until `resume`."""
    steer(folder, "pause-now" if now else "pause")


def stop(folder: Folder, now: Now = False) -> None:
    """Stop a run, with its bench safe. It can be resumed."""
    steer(folder, "stop-now" if now else "stop")


def watch(
    folder: Folder,
    port: Annotated[int, Option(min=0, max=65535, help="By default, any free one.")] = 0,
    host: Annotated[str, Option(help="0.0.0.0 lets other computers in.")] = "127.0.0.1",
) -> None:
    """Serve a live page that shows a run and steers it, until Ctrl-C."""
    from autotune.web.server import serve

    serve(folder, host, port, say)


def steer(folder: Path, verb: steering.Verb, as_json: bool = False) -> None:
    for turn, _ in enumerate(steering.steer(folder, verb)):
        if turn == 10 and verb in ("pause", "stop"):
            say(["Waiting for the present point. Ctrl-C ends the wait, and not the request."])
        time.sleep(steering.POLL_S)
    result = looking.look(folder)
    lines = [f"Run {result.headline()}", *activity(result), *doubts(result.unsafe)]
    if result.activity == "paused" or result.status == "stopped":
        lines.append(f"Carry on with: autotune resume {folder}")
    say([as_ascii(result)] if as_json else lines)
    raise typer.Exit(int(bool(result.unsafe)))


def faults_of(folder: Path) -> list[Repeated]:
    with contextlib.closing(Journal.open(folder, thorough=False)) as journal:
        return gather(journal.events("fault"))


def as_ascii(result: Result) -> str:
    """Escaped, so that it survives any console's code page."""
    return json.dumps(result.model_dump(mode="json", exclude_none=True))
