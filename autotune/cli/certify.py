"""`autotune certify`."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from autotune.cli.steer import Folder
from autotune.cli.wording import say
from autotune.inputs.job import read_job
from autotune.method import evaluation
from autotune.record.journal import Journal
from autotune.runner import looking


def certify(
    folder: Folder,
    job: Annotated[Path, typer.Option(metavar="JOB.toml", help="`init` writes one to fill in.")],
    out: Annotated[Path, typer.Option(metavar="FOLDER", help="Where the certificates go.")],
) -> None:
    """Issue each mount's certificate: a PDF, a DCC in XML, and a GTC archive."""
    wanted, result = read_job(job), looking.look(folder)
    # No other command should wait for matplotlib, Typst and GTC.
    from autotune.report.certificate import archive, content, issuing, review
    from autotune.report.run import Run

    run = Run.read(folder, result)
    mounts, warnings = review.review(run, wanted, str(job))
    certificates = [content.certificate(run, wanted, mount) for mount in mounts]
    points = [point for each in certificates for point in each.good]
    if run.plan.by_hand:
        efficiencies = archive.from_budgets(points, run.plan.by_hand.independent)
    else:
        with closing(Journal.open(folder)) as journal:
            numbers = evaluation.correlated(journal, points)
        afresh = {(p.mount, p.frequency_hz): n for p, n in zip(points, numbers, strict=True)}
        efficiencies = archive.from_budgets(points, afresh=afresh)
        warnings += archive.understated(points, afresh)
    written = issuing.issue(certificates, efficiencies, out, job.parent)
    if warnings:
        say((f"autotune: warning: {warning}" for warning in warnings), error=True)
    say(f"Wrote {path}" for path in written)
