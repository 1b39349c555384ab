import codecs
import csv
import io
from pathlib import Path

import pytest

from autotune.record.results import AdaptorPoint, Quantity, Result
from autotune.report import sheets

DOCS = (Path(__file__).parents[2] / "docs" / "report.md").read_text("utf-8")


def test_a_row_holds_the_whole_point_unrounded(measured_report, point):
    (row,) = measured_report.rows()
    expected = {
        "frequency_ghz": 9.4,
        "efficiency": point.efficiency,
        "expanded_uncertainty": point.expanded_uncertainty,
        "calibration_factor_uncertainty": point.calibration_factor.expanded_uncertainty,
        "linear_sum": point.budget.linear_sum,
        "r2_ohm": 200,
        "T_x: null_db": point.loops["T_x"].null_db,
        **{f"u: {c.source}": c.standard_uncertainty for c in point.budget.components},
        **{f"change: {c.name}": c.change for c in point.budget.corrections},
        **{f"leaves: {c.name}": c.leaves for c in point.budget.corrections},
    }
    assert {name: float(row[name]) for name in expected} == expected
    assert row["simulated"] == "true"


def test_every_fixed_column_is_documented(measured_report):
    (row,) = measured_report.rows()
    assert [name for name in row if ":" not in name and f"`{name}`" not in DOCS] == []


def test_excel_finds_the_encoding_and_the_line_ends(measured_report):
    data = (measured_report.folder / "results.csv").read_bytes()
    assert data.startswith(codecs.BOM_UTF8 + b"mount,")
    assert data.count(b"\r\n") == data.count(b"\n") == 2


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        *((f"{sign}1+1", f"'{sign}1+1") for sign in ("=", "+", "-", "@", " =")),
        ("a;=1+1", "a;'=1+1"),
        ('X-7, "Ω"\nspare', 'X-7, "Ω"\nspare'),
    ],
)
def test_only_what_could_be_a_formula_is_altered(point, name, cell):
    points = (point.model_copy(update={"mount": name}),)
    result = Result(
        simulated=True, status="complete", bench_seconds=1, points_planned=1, points=points
    )
    assert list(csv.reader(io.StringIO(sheets.results(result), newline="")))[1][0] == cell


def test_adaptors_get_a_section_and_a_sheet_only_if_there_are_any(report_of, measured_report):
    adaptor = AdaptorPoint(
        mount="M1+A",
        without="M1",
        frequency_hz=9.4e9,
        efficiency=Quantity(value=0.989523, expanded_uncertainty=0.000724, coverage_factor=2),
        loss_db=Quantity(value=0.04574, expanded_uncertainty=0.00318, coverage_factor=2),
    )
    page = report_of(adaptors=[adaptor])
    assert "9.40 0.98952 ± 0.00073 2.00 0.0457 ± 0.0032" in page.text
    assert page.rows("adaptors.csv")[0]["loss_db"] == "0.04574"
    assert not (measured_report.folder / "adaptors.csv").exists()
