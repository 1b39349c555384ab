"""Whether a run may be certified under a job file, and what the certificate must then admit."""

import datetime
import math
from collections.abc import Iterator
from typing import NamedTuple

from autotune.bench.schema import BenchFile
from autotune.inputs.errors import BadInput
from autotune.inputs.job import Acceptable, Item, Job
from autotune.inputs.mistakes import Mistake, refusal, suggestion
from autotune.inputs.quantities import show_frequency
from autotune.report import traceability
from autotune.report.run import Run


class Reservation(NamedTuple):
    key: Acceptable
    text: str


class Review(NamedTuple):
    mounts: list[str]
    """Those that get a certificate."""
    warnings: list[str]


def review(run: Run, job: Job, origin: str) -> Review:
    """Raises `BadInput`, with everything that stands in the way."""
    if run.result.status == "running":
        raise BadInput("the run is still going on. Certify it when it has ended.")
    if mistakes := list(_mistakes(run, job)):
        raise refusal(origin, mistakes)
    wanted = list(dict.fromkeys(job.mounts or run.plan.mounts))
    found = dict.fromkeys(each for mount in wanted for each in reservations(run, mount))
    if refused := [each for each in found if each.key not in job.accept]:
        keys = ", ".join(f'"{key}"' for key in dict.fromkeys([*job.accept, *dict(refused)]))
        advice = f"To issue it all the same, saying so, put this at the top of {origin}:"
        lines = ["no certificate is issued:", *(each.text for each in refused), advice]
        raise BadInput("\n  ".join([*lines, f"accept = [{keys}]"]))
    measured = {point.mount for point in run.result.points if point.status == "ok"}
    if not measured.intersection(wanted):
        raise BadInput(f"there is no good point to certify for {', '.join(wanted)}.")
    warnings = [
        f"{m} has no good point, and so no certificate." for m in wanted if m not in measured
    ]
    mounts = [mount for mount in wanted if mount in measured]
    return Review(mounts, [*warnings, *_blanks(run, job, mounts)])


def reservations(run: Run, mount: str) -> Iterator[Reservation]:
    points, by_hand = run.by_mount()[mount], run.plan.by_hand
    if failed := [show_frequency(each.frequency_hz) for each in points if each.status != "ok"]:
        text = (
            f"The measurement of {mount} failed at {', '.join(failed)}. No result is given there."
        )
        yield Reservation("failed_points", text)
    if run.result.status != "complete":
        planned = len(run.plan.frequencies_hz)
        text = f"The run was not completed. It reached {len(points)} of {planned} frequencies"
        yield Reservation("incomplete", f"{text} for {mount}.")
    check = run.result.check_standard
    if run.plan.check_standard and not (check and check.agrees):
        if check and check.difference is not None and check.limit is not None:
            how = f"does not agree: it moved by {check.difference:+.5f}, "
            how += f"where chance allows ± {check.limit:.5f}"
        else:
            how = "was not measured at both ends of the run"
        text = f"The check standard {how}. Nothing shows that the bench held still."
        yield Reservation("check_standard", text)
    for item in equipment(run, mount):
        if item.overdue:
            text = f"The {item.kind} {item.name} was used on {item.last_used:%Y-%m-%d}, when its "
            yield Reservation("overdue", f"{text}calibration was overdue (due {item.entry.due}).")
    if by_hand and (omitted := by_hand.omitted.get(mount)):
        text = f"The uncertainty of {mount} is too small. For want of figures it omits: "
        yield Reservation("partial_budget", f"{text}{', '.join(omitted)}.")
    if by_hand and by_hand.defaults:
        text = "The uncertainty rests on figures that the laboratory has not stated, and that were "
        yield Reservation(
            "partial_budget", f"{text}taken by default: {', '.join(by_hand.defaults)}."
        )


def equipment(run: Run, mount: str) -> list[traceability.Item]:
    """What this mount's results rest on. Other mounts may be other customers'."""
    return [
        item
        for item in traceability.equipment(run)
        if item.kind != "mount" or mount != item.name == run.plan.check_standard
    ]


def number(run: Run, job: Job, mount: str) -> str:
    return job.items.get(mount, Item()).number or _for_mount(run, job.number, mount)


def replaces(run: Run, job: Job, mount: str) -> str:
    """Empty unless this is an amendment."""
    return job.items.get(mount, Item()).replaces or _for_mount(run, job.replaces, mount)


def serial(run: Run, job: Job, mount: str) -> str:
    return job.items.get(mount, Item()).serial or run.bench.mounts[mount].serial


def days(run: Run) -> tuple[datetime.date, datetime.date]:
    """The first and the last of the work."""
    first = run.setup.started_at.date()
    return first, max(first, run.local_time(run.result.bench_seconds).date())


def _for_mount(run: Run, stem: str, mount: str) -> str:
    alone = not stem or len(run.plan.mounts) == 1 or stem.endswith(f"/{mount}")
    return stem if alone else f"{stem}/{mount}"


def _serials(run: Run, mount: str) -> list[str]:
    """Those that the bench file has given it, from its first good reading to the run's end."""
    good = [point for point in run.by_mount()[mount] if point.status == "ok"]
    first_s = min((each.at_s for point in good for each in point.repeats), default=math.inf)
    found = (era.bench.mounts[mount].serial for era in run.eras if era.until_s >= first_s)
    return list(dict.fromkeys(filter(None, found)))


def _mistakes(run: Run, job: Job) -> Iterator[Mistake]:
    known = run.plan.mounts
    for key, names in (("mounts", job.mounts), ("items", job.items)):
        for name in (name for name in names if name not in known):
            yield Mistake(key, f"the run has no mount {name!r}. {suggestion(name, known)}")
    wanted = [mount for mount in known if mount in (job.mounts or known)]
    numbers = [number(run, job, mount) for mount in wanted]
    replaced = [replaces(run, job, mount) for mount in wanted]
    if len(set(numbers)) < len(numbers):
        yield Mistake("items", "two certificates have the same number.")
    if set(numbers).intersection(replaced):
        yield Mistake("number", "is that of a certificate to be replaced. Give a new one.")
    for mount in (mount for mount in wanted if not job.items.get(mount, Item()).serial):
        if len(serials := _serials(run, mount)) > 1:
            yield Mistake(
                f"items.{mount}.serial",
                f"is missing, and the run has had {' and '.join(map(repr, serials))} as {mount}. "
                "If they are one mount, give its number. If not, measure each in a run of its own.",
            )
    if job.amendment and not any(replaced):
        yield Mistake(
            "replaces", "is missing. An amendment names the certificate that it replaces."
        )
    first, last = days(run)
    if job.received and job.received > first:
        yield Mistake("received", f"is after the work began, on {first}.")
    # A simulation's clock runs ahead of the real one.
    if (job.issued or datetime.date.today()) < (first if run.result.simulated else last):
        yield Mistake("issued", f"is before the work ended, on {last}. By default it is today.")


def _blanks(run: Run, job: Job, mounts: list[str]) -> Iterator[str]:
    if not job.traceability:
        yield "The job file has no statement of traceability."
    # Motors, switches and null detectors put no figure into a result.
    measuring = {
        role.instrument
        for era in run.eras
        if isinstance(bench := era.bench, BenchFile)
        for role in (bench.detector_3, bench.detector_4, bench.bias)
        if role
    }
    items = [
        item
        for item in traceability.equipment(run)
        if item.kind == "standard"
        or (item.kind == "instrument" and (run.plan.by_hand or item.name in measuring))
    ]
    if not items:
        yield "Traceability is blank: the bench file lists no standard or instrument."
    if blank := dict.fromkeys(item.name for item in items if not item.entry.certificate):
        yield f"Traceability is blank: the bench file gives no certificate for {', '.join(blank)}."
    if nameless := [mount for mount in mounts if not serial(run, job, mount)]:
        yield f"No serial number identifies {', '.join(nameless)}."
    if not run.temperatures and not job.conditions:
        yield "The run recorded no temperature, and the job file states no conditions."
