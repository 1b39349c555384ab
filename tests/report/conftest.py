import csv
import json
import tomllib
from contextlib import closing
from html.parser import HTMLParser

import anyio
import pytest
import tomli_w

import autotune
from autotune.cli.report import report
from autotune.record.journal import Ending, Journal
from autotune.sim import Simulation


class Report(HTMLParser):
    """Writes a folder's report, and reads it back as a browser and a spreadsheet would."""

    def __init__(self, folder):
        super().__init__()
        report(folder)
        self.folder, self.tags, self._pieces = folder, [], []
        self.html = (folder / "report.html").read_text("utf-8")
        self.feed(self.html[self.html.index("<body>") :])
        self.text = " ".join("".join(self._pieces).split())

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        if tag in ("td", "th", "dd"):
            self._pieces.append(" ")

    def handle_data(self, data):
        self._pieces.append(data)

    @property
    def summary(self):
        return self.text.partition("The efficiency η is")[0]

    def rows(self, name="results.csv"):
        with (self.folder / name).open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))


@pytest.fixture(scope="session")
def measured(tmp_path_factory):
    """The folder of a simulated run of one point."""
    folder = tmp_path_factory.mktemp("measured")
    simulation, plan = Simulation(profile="quick"), autotune.Plan([9.4e9])
    anyio.run(lambda: autotune.run(simulation, plan, folder, report=False))
    return folder


@pytest.fixture(scope="session")
def measured_report(measured):
    return Report(measured)


@pytest.fixture(scope="session")
def point(measured):
    return autotune.status(measured).points[0]


@pytest.fixture(scope="session")
def setup(measured):
    with closing(Journal.open(measured)) as journal:
        return journal.setup()


@pytest.fixture
def bench(setup):
    """The bench file's tables, for a test to alter before it calls `report_of`."""
    return tomllib.loads(setup.bench)


@pytest.fixture
def report_of(setup, bench, tmp_path):
    """Reports on a journal that holds just what it is given."""

    def report_of(points=(), *, events=(), ending=None, check=None, adaptors=(), **changes):
        plan = json.loads(setup.plan)
        plan |= {"mounts": list(bench["mounts"]), "frequencies_hz": [9.4e9, 9.45e9]}
        plan["check_standard"] = check and check.points[0].mount
        changes |= {"bench": tomli_w.dumps(bench), "plan": json.dumps(plan), "points_planned": 2}
        with closing(Journal.create(tmp_path, setup.model_copy(update=changes))) as journal:
            for at_s, event in events:
                journal.add_event(at_s, event)
            for each in points:
                journal.add_point(each)
            for each in adaptors:
                journal.add_adaptor(each)
            if check:
                journal.set_check_standard(check)
            journal.set_ending(ending or Ending(status="complete"))
            # With the writer still connected, as during a run.
            return Report(tmp_path)

    return report_of
