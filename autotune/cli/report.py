"""`autotune report`."""

import contextlib

from autotune.bench.load import as_recorded
from autotune.cli.steer import Folder
from autotune.cli.wording import say
from autotune.inputs.errors import BadInput
from autotune.method.goals import goals
from autotune.record.journal import Journal
from autotune.runner import looking


def report(folder: Folder) -> None:
    """Write report.html and results.csv from a run's journal, during the run or after it."""
    result = looking.look(folder)
    # No other command should wait for matplotlib and Jinja2.
    from autotune.report import Target, write_report
    from autotune.report.run import Planned

    with contextlib.closing(Journal.open(folder)) as journal:
        setup = journal.setup()
    by_hand = Planned.model_validate_json(setup.plan).by_hand
    loops = {} if by_hand else goals(as_recorded(setup.bench).loops)
    targets = {
        name: Target(goal.quoted(goal.aim), goal.quoted(goal.accept))
        for name, goal in loops.items()
    }
    try:
        written = write_report(folder, result, targets)
    except OSError as error:
        raise BadInput(
            f"the report cannot be written into {folder}: {error.strerror}. "
            "If a spreadsheet has one of its files open, close that."
        ) from error
    say(f"Wrote {path}" for path in written)
