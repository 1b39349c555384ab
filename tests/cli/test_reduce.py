import json
import math
import re
from pathlib import Path

import pytest
import typer
from pytest import approx

from autotune.cli.reduce import reduce
from autotune.inputs.errors import BadInput
from autotune.inputs.worksheet import ManualReadings
from tests.bench.filled_template import filled
from tests.theory.passive_mounts import ONE_SIDED, PAPER, SYMMETRIC, Mount

MOUNT = Mount(0.1j, 0.9 * 0.99, 0.05)
DOCS = (Path(__file__).parents[2] / "docs" / "reduce.md").read_text("utf-8")


def row(resistances=PAPER, mount=MOUNT, **columns):
    powers = [7.4 * w**2 for w in mount.amplitudes(resistances)]
    names = ("r1_ohm", "r2_ohm", "r3_ohm", "p_1_mw", "p_3_mw", "p_diff_mw")
    readings = dict(zip(names, (*resistances, *powers), strict=True))
    return {"frequency_ghz": 8.2, "p_short_mw": 7.4} | readings | columns


@pytest.fixture
def run(tmp_path, capsys):
    def run(*rows, as_json=True, bench=None):
        lines = [rows[0].keys(), *(map(str, row.values()) for row in rows)]
        path = tmp_path / "readings.csv"
        path.write_text("\n".join(map(",".join, lines)))
        status = 0
        try:
            reduce(path, as_json, bench)
        except typer.Exit as stop:
            status = stop.exit_code
        out = capsys.readouterr().out
        return status, json.loads(out)["points"] if as_json else out

    return run


def test_each_row_gets_the_best_method_that_it_allows(run):
    status, points = run(row(), row(p_diff_mw=""), row(SYMMETRIC, p_3_mw=""))
    assert status == 0
    assert points[0] == {
        "mount": None,
        "frequency_hz": 8.2e9,
        "status": "ok",
        "method": "exact",
        "efficiency": approx(0.9, abs=1e-12),
    }
    assert [point["method"] for point in points[1:]] == ["sum", "eq18"]
    assert [point["efficiency"] for point in points[1:]] == approx([0.9, 0.9], abs=2e-4)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"p_1_mw": "", "p_3_mw": ""}, r"row 2, column p_1_mw.*153\.85"),
        ({"p_3_mw": "", "p_diff_mw": ""}, "row 2, column p_3_mw"),
        ({"r3_ohm": 200}, "row 2, column r3_ohm"),
        ({"leads_ohm": 150}, "row 2, column leads_ohm"),
    ],
)
def test_rows_that_allow_no_method_are_bad_input(run, columns, cause):
    with pytest.raises(BadInput, match=cause):
        run(row(**columns))


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (row(p_short_mw=5.9), "above 1"),
        (row(p_diff_mw=row()["p_diff_mw"] * 1.05), "|w3 - w1|"),
        (row(p_diff_mw=row()["p_diff_mw"] * 0.95), "|w3 - w1|"),
        (row(p_1_mw=row()["p_3_mw"], p_3_mw=row()["p_1_mw"], p_diff_mw=""), "|w1|"),
        (row(ONE_SIDED, p_1_mw=0.1, p_3_mw=0.1, p_diff_mw=""), "must reflect less"),
    ],
)
def test_what_no_passive_mount_could_give_is_flagged(run, bad, cause):
    limit = {"power_limit_percent": 0.1}
    status, (good, flagged) = run(row() | limit, bad | limit)
    assert (status, good["status"], flagged["status"]) == (1, "ok", "flagged")
    assert cause in flagged["reason"]
    assert "expanded_uncertainty" not in flagged


def test_above_one_is_good_only_within_the_uncertainty(run):
    high = row(mount=Mount(0j, 1, 0), p_short_mw=7.39)
    _, points = run(high | {"power_limit_percent": ""}, high | {"power_limit_percent": 0.5})
    assert [point["status"] for point in points] == ["flagged", "ok"]


def test_the_leads_and_the_shorts_loss_are_corrected(run):
    read = {"r1_ohm": 140.1, "r2_ohm": 200.1, "r3_ohm": 260.1, "p_short_mw": 7.4 * 0.999**2}
    _, (point,) = run(row(**read, leads_ohm=0.1, short_reflection=0.999))
    assert point["efficiency"] == approx(0.9, abs=1e-9)


def test_the_uncertainty_says_what_it_covers_and_what_it_omits(run):
    _, (point,) = run(row(SYMMETRIC, p_1_mw="", power_limit_percent=0.3, auxiliary_null_db=60))
    covers = point["uncertainty_covers"]
    assert list(covers) == ["powers", "method", "auxiliary_null"]
    # Eq (18) is the square root of the ratio of two powers.
    assert covers["powers"] == approx(0.9 * 0.003 / math.sqrt(3) / math.sqrt(2), rel=1e-3)
    assert covers["auxiliary_null"] == approx(0.9 * 0.0005 / math.sqrt(3), rel=1e-3)
    assert point["expanded_uncertainty"] == approx(2 * math.hypot(*covers.values()))
    assert {"T_x", "T_y", "reference_short"} <= {*point["uncertainty_omits"]}


def test_a_bench_file_and_the_alignment_complete_the_budget(run, tmp_path):
    bench = tmp_path / "bench.toml"
    bench.write_text(filled().replace("#> leads", "leads"))
    tuning = {"vswr": 1.22, "tx_null_db": -70, "ty_ripple_percent": 0.1, "p_diff_mw": ""}
    _, (point, own) = run(
        row(**tuning, rf_resistance_limit_percent=""),
        row(**tuning, rf_resistance_limit_percent=0),
        bench=bench,
    )
    assert (point["mount"], point["uncertainty_omits"]) == ("M1", [])
    assert point["efficiency"] == approx(0.9 * 0.9995 * 0.9995, rel=1e-4)
    assert point["uncertainty_covers"]["rf_resistance"] == approx(0.00156, rel=0.01)
    assert own["uncertainty_covers"]["rf_resistance"] == 0


def test_leads_that_a_bench_file_leaves_out_are_inherited_or_omitted(run, tmp_path):
    bench = tmp_path / "bench.toml"
    bench.write_text(
        "format = 1\n[mounts]\nA = {leads_ohm = 0.4, leads_limit_ohm = 0.1}\n"
        "B = {behind_adaptor = 'A'}\nC = {leads_ohm = 0.4}\nD = {serial = '7'}"
    )
    _, (a, b, c, d) = run(*(row() | {"mount": name} for name in "ABCD"), bench=bench)
    assert a["efficiency"] == b["efficiency"] == c["efficiency"] != d["efficiency"]
    assert ["leads" in it["uncertainty_omits"] for it in (a, b, c, d)] == [False] * 2 + [True] * 2


def test_the_table_shows_a_name_as_it_was_written(run):
    _, out = run({"mount": "[/bold]=A1"} | row(), as_json=False)
    assert out.splitlines()[1].split() == [
        "[/bold]=A1",
        "8.2",
        "GHz",
        "exact",
        "0.90000",
        "-",
        "ok",
    ]


def test_the_docs_have_every_column_and_a_true_example(tmp_path, capsys):
    assert [name for name in ManualReadings.model_fields if f"`{name}`" not in DOCS] == []
    given, printed = re.findall(r"```(?:csv|text)\n(.*?)```", DOCS, re.DOTALL)
    (tmp_path / "readings.csv").write_text(given)
    reduce(tmp_path / "readings.csv")
    assert capsys.readouterr().out == printed


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (row(SYMMETRIC, p_short_mw=7400, p_1_mw="", p_3_mw=""), "short's power"),
        (row(p_short_mw=0.0074), "short's power"),
        (row(frequency_ghz=9400), "frequency's unit"),
        (row(frequency_ghz=0.0094), "frequency's unit"),
        (row(r1_ohm=0.14, r2_ohm=0.2, r3_ohm=0.26), "R1 = 0.14 ohm"),
    ],
)
def test_a_slip_of_unit_is_flagged(run, bad, cause):
    status, (point,) = run(bad)
    assert (status, point["status"]) == (1, "flagged")
    assert cause in point["reason"]


def test_a_manual_bench_file_needs_only_its_standards(run, tmp_path):
    bench = tmp_path / "bench.toml"
    bench.write_text("format = 1\nguide.band_ghz = [8, 9]\n[reference_short]\nreflection = 0.999")
    _, (point, beyond) = run(row(), row(frequency_ghz=9.4), bench=bench)
    assert point["efficiency"] == approx(0.9 * 0.999)
    assert "outside 8 to 9 GHz" in beyond["reason"]
    bench.write_text("format = 1\n[reference_short]\nreflexion = 0.999")
    with pytest.raises(BadInput, match=r"reference_short.reflexion.*'reflection'"):
        run(row(), bench=bench)


def one_ports(ghz=(8.2, 9.4)):
    arguments = ["reduce", "--resistances", "140,200,260"]
    for ohm in PAPER:
        gamma = complex(MOUNT.reflection(ohm, 200))
        lines = [f"{f} {gamma.real!r} {gamma.imag!r}" for f in ghz]
        Path(f"{ohm:g}.s1p").write_text("\n".join(["# GHz S RI R 50", *lines]))
        arguments += ["--s1p", f"{ohm:g}.s1p"]
    return arguments


def test_an_analysers_files_give_eq_1_and_with_its_uncertainty_u(autotune):
    bare = json.loads(autotune(*one_ports(), "--json").out)["points"]
    assert [(each["frequency_hz"], each["method"]) for each in bare] == [
        (8.2e9, "eq1"),
        (9.4e9, "eq1"),
    ]
    assert bare[0]["efficiency"] == approx(0.9, abs=1e-12)
    assert "expanded_uncertainty" not in bare[0]
    said = autotune(*one_ports(), "--analyser-uncertainty", "0.0002", "--out", "run")
    assert re.search(r"9.4 GHz +eq1 +0.90000 +0.002\d\d +ok", said.out)
    assert autotune("report", "run").status == 0
    assert "equation (1)" in Path("run/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("9.4 ", "9.401 ", "140.s1p has 9.4 GHz where 260.s1p has 9.401 GHz"),
        ("\n9.4 ", "\n!", "has 2 points where 260.s1p has 1 points"),
        ("R 50", "R 75", "different reference"),
    ],
)
def test_files_of_different_sweeps_are_refused(autotune, old, new, cause):
    arguments, last = one_ports(), Path("260.s1p")
    last.write_text(last.read_text().replace(old, new))
    said = autotune(*arguments)
    assert said.status == 2
    assert cause in said.err


def test_a_runs_folder_has_repeats_failures_and_what_the_budget_omits(autotune):
    rows = [row(), row(p_short_mw=7.42), row(frequency_ghz=9.4, p_short_mw=7400)]
    rows = [each | {"power_limit_percent": 0.1} for each in rows]
    lines = [rows[0].keys(), *(map(str, each.values()) for each in rows)]
    Path("r.csv").write_text("\n".join(map(",".join, lines)))
    said = autotune("reduce", "r.csv", "--json", "--out", "run", "--date", "2020-02-03")
    first, second, _ = json.loads(said.out)["points"]
    good, failed = json.loads(autotune("status", "run", "--json").out)["points"]
    scatter = (first["efficiency"] - second["efficiency"]) / 2
    assert good["efficiency"] == approx(first["efficiency"] - scatter)
    assert good["budget"]["standard_uncertainty"] == approx(
        math.hypot(scatter, first["expanded_uncertainty"] / 2), rel=1e-3
    )
    assert good["coverage_factor"] > 3
    assert (said.status, failed["status"]) == (1, "failed")
    assert autotune("status", "run").out.count("FAILED") == 1
    assert "--retry-failed" not in autotune("resume", "run").out
    assert autotune("report", "run").status == 0
    page = Path("run/report.html").read_text("utf-8")
    assert "2020-02-03" in page
    assert "it omits: Resistances, Leads" in page
    assert "already holds a run" in autotune("reduce", "r.csv", "--out", "run").err


def test_a_runs_folder_needs_an_uncertainty(autotune):
    assert "needs an uncertainty" in autotune(*one_ports(), "--out", "run").err
    assert not Path("run").exists()


def test_a_row_with_no_mount_is_not_given_to_one_of_the_named(autotune):
    heading = "mount,frequency_ghz,r1_ohm,r2_ohm,r3_ohm,p_short_mw,p_1_mw,p_3_mw"
    rows = [f"{start},140,200,260,7.412,0.2081,0.1149,0.1" for start in ("M1,9", "M2,9", ",10")]
    Path("r.csv").write_text("\n".join([f"{heading},power_limit_percent", *rows]))
    assert "the row at 10 GHz does not" in autotune("reduce", "r.csv", "--out", "run").err
    assert autotune("reduce", "r.csv", "--out", "run", "--mount", "M2").status == 0


@pytest.mark.parametrize("day", ["0001-01-01", "2999-01-01"])
def test_a_day_on_which_nothing_can_have_been_read_is_refused(autotune, day):
    said = autotune(*one_ports(), "--analyser-uncertainty", "0.0002", "--out", "run", "--date", day)
    assert "Check --date" in said.err and not Path("run").exists()
