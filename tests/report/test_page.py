import datetime
import re

import pytest

from autotune.cli.report import report
from autotune.inputs.errors import BadInput
from autotune.record.events import Fault, Notice, Temperature
from autotune.record.journal import Ending, Superseded
from autotune.record.results import SUBSTITUTION_WARNING, CheckStandard, Point
from autotune.record.rounding import stated
from autotune.runner import locks

FAILED = Point(
    mount="M1",
    frequency_hz=9.45e9,
    status="failed",
    reason="the barretter is open",
    loops={},
    attempts=5,
    at_s=900.0,
)


def test_a_run_shows_its_result_budget_loops_and_instruments(measured_report, point, setup):
    expected = [
        "Complete: 1 of 1 point good",
        " ± ".join(stated(point.efficiency, point.expanded_uncertainty)),
        " ± ".join(stated(point.vswr.value, point.vswr.expanded_uncertainty)),
        SUBSTITUTION_WARNING,
        *(f"{c.source} {1e6 * c.standard_uncertainty:.1f}" for c in point.budget.components),
        *(correction.name for correction in point.budget.corrections),
        *(f"{loop.capitalize()} 1 of 1" for loop in (*point.loops, "T_x touch-up")),
        *setup.identities.values(),
        f"engen-autotune {setup.version}",
    ]
    text = measured_report.text.replace("_", "")
    assert [each for each in expected if each.replace("_", "") not in text] == []


def test_the_page_needs_nothing_else_and_every_reference_finds_its_target(measured_report):
    tags, html = measured_report.tags, measured_report.html
    assert not {"script", "link", "img", "image", "iframe"} & {tag for tag, _ in tags}
    references = re.findall(r'(?:href="|src="|url\()([^")]*)', html)
    assert references
    assert set(references) <= {f"#{attrs['id']}" for _, attrs in tags if "id" in attrs}


def test_a_simulated_run_is_marked_on_screen_and_in_the_page_margin(measured_report):
    assert measured_report.text.startswith("SIMULATED RUN")
    assert '@top-right { content: "SIMULATED RUN' in measured_report.html
    assert "Approved by" not in measured_report.text


def test_only_a_real_run_is_unmarked_and_can_be_signed(report_of, point):
    page = report_of([point], simulated=False)
    assert "SIMULATED" not in page.html
    assert "Approved by" in page.text


def test_a_run_in_progress_with_no_points_is_provisional(report_of, tmp_path):
    with locks.holding_folder(tmp_path):
        page = report_of(ending=Ending())
    assert "Still running" in page.summary
    assert "0 of 2 points good, 2 not measured" in page.summary
    assert page.rows() == []


def test_a_dead_program_is_not_called_running(report_of):
    assert "Interrupted: its program died" in report_of(ending=Ending()).summary


def test_a_stop_and_what_is_not_safe_come_before_any_result(report_of):
    ending = Ending(status="stopped", reason="the source is silent", unsafe=("RF off",))
    page = report_of([FAILED], ending=ending)
    assert re.search("NOT CONFIRMED SAFE.*RF off.*Stopped: the source is silent", page.summary)
    assert "1 point failed" in page.summary
    assert "M1 9.45 5 the barretter is open" in page.text
    assert "INCOMPLETE: stopped" in page.html


def test_a_check_standard_that_moved_puts_every_result_in_doubt(report_of, point):
    check = CheckStandard(points=(point, point), difference=-0.00312, limit=0.00095, agrees=False)
    page = report_of(check=check)
    assert "check standard does NOT agree" in page.summary
    assert "moved by −0.00312, where chance allows ± 0.00095" in page.text


def test_a_check_standard_that_failed_gives_its_reason(report_of, point):
    page = report_of(check=CheckStandard(points=(point, FAILED), agrees=False))
    assert "Failed: the barretter is open" in page.text


def test_the_budget_in_full_is_that_of_the_largest_uncertainty(report_of, point):
    worse = point.model_copy(update={"frequency_hz": 9.45e9, "expanded_uncertainty": 0.02})
    page = report_of([worse, point])
    assert "M1 at 9.45 GHz, η =" in page.text
    assert "The budget at each of the 2 points f (GHz) 9.40 9.45" in page.text


def test_the_timeline_has_faults_suspensions_and_temperature(report_of):
    page = report_of(
        events=[
            (10.0, Temperature(celsius=23.0)),
            (65.0, Fault(error="LinkError", message="no reply", mount="M1", frequency_hz=9.4e9)),
            (100.0, Temperature(celsius=25.2)),
            (100.0, Notice(kind="suspended", message="too warm")),
            (400.0, Notice(kind="ended", message="gave up")),
        ]
    )
    assert "23.0 to 25.2 °C, with 1 suspension" in page.summary
    assert "0:01:05 Fault M1 at 9.4 GHz: no reply (LinkError) 0:01:40 Suspended" in page.text


def test_a_certificate_is_overdue_by_the_day_of_use_even_after_a_resume(report_of, bench):
    bench["reference_short"] |= {"certificate": "C-1", "due": datetime.date(2020, 1, 5)}
    bench["matched_load"] |= {"certificate": "C-2", "due": datetime.date(2020, 1, 9)}
    page = report_of(
        events=[
            (50.0, Notice(kind="started", message="resumed", when="2020-01-09T08:00")),
            (110.0, Notice(kind="ended", message="complete")),
        ],
        started_at=datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC),
    )
    assert "Last record 2020-01-09 08:01" in page.summary
    assert "overdue when used: reference_short." in page.summary
    assert "C-1 2020-01-05 OVERDUE" in page.text


def test_changes_at_a_resume_are_listed_and_need_no_driver(report_of, bench, setup):
    old = Superseded(until_s=60.0, bench=setup.bench, identities=setup.identities)
    bench["instruments"]["source"]["model"] = "not-installed"
    page = report_of(earlier=(old,), identities=setup.identities | {"source": "OTHER 7"})
    assert "changed during the run" in page.summary
    assert "0:01:00 instruments.source.model e8257d not-installed" in page.text
    assert f"identity.source {setup.identities['source']} OTHER 7" in page.text
    assert re.search(f"source until [-0-9 :]+ {setup.identities['source']}", page.text)


def test_users_text_stays_text(report_of, bench, point):
    text = '=</style><script>"$\\frac$ {{ 1 }} &amp; 測'
    bench |= {"name": text, "laboratory": text, "mounts": {text: {"serial": text}}}
    failed = FAILED.model_copy(update={"mount": text, "reason": text})
    page = report_of(
        [point.model_copy(update={"mount": text}), failed],
        events=[(1.0, Fault(error=text, message=text, mount=text))],
        ending=Ending(status="stopped", reason=text, unsafe=(text,)),
        identities={"source": text},
    )
    assert "<script" not in page.html
    assert f"{text} 9.45 5 {text}" in page.text
    assert [(row["mount"], row["reason"]) for row in page.rows()][1] == (f"'{text}", f"'{text}")


def test_a_folder_without_a_run_is_refused_and_left_empty(tmp_path):
    with pytest.raises(BadInput, match="holds no run"):
        report(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_sheet_that_cannot_be_replaced_does_not_cost_the_page(report_of, tmp_path):
    (tmp_path / "results.csv").mkdir()
    with pytest.raises(BadInput, match="cannot be written"):
        report_of()
    assert (tmp_path / "report.html").is_file()
    assert list(tmp_path.glob("*.tmp")) == []
