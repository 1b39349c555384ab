import datetime
import os
import re
import shutil
import tomllib
from collections import Counter
from importlib import resources
from pathlib import Path

import pytest
from dcclib.validation import SchematronValidator
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from GTC import get_correlation, reporting
from lxml import etree
from pytest import approx

import autotune
from autotune.cli.init import init
from autotune.cli.reduce import reduce
from autotune.inputs.errors import BadInput
from autotune.inputs.job import read_job
from autotune.record.rounding import stated
from tests.report.certificate.issued import DOCS, Issued, issue

AWKWARD = '=Zoë <b>&amp; #panic() $x$ *y* \\ "Ωμέγα" Жук ]]>'


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    """A manual bench's certificate, under a job file with every key and awkward names."""
    folder = tmp_path_factory.mktemp("full")
    rows = [f"../=A,{ghz},140,200,260,7.412,0.2081,0.1149,1.2,60" for ghz in (9, 10)]
    header = "mount,f (GHz),R1,R2,R3,Ps (mW),P1 (mW),P3 (mW),VSWR,Tx null"
    (folder / "r.csv").write_text("\n".join([header, *rows]))
    short = '[reference_short]\nreflection = 0.9995\ncertificate = "C-17"\nserial = "S\\u0007 1"'
    (folder / "b.toml").write_text(f"format = 1\n{short}\ndue = 2020-06-30")
    day = datetime.datetime(2020, 2, 3)
    reduce(folder / "r.csv", bench=folder / "b.toml", out=folder / "run", date=day)
    texts = ("authorised_by", "measured_by", "traceability", "conditions", "departures", "remarks")
    item = dict.fromkeys(("description", "manufacturer", "model", "serial", "condition"), AWKWARD)
    return issue(
        folder / "run",
        folder,
        "%2E.%2F=A",
        **dict.fromkeys(texts, AWKWARD),
        accept="partial_budget",
        replaces="2026-944",
        amendment="The serial number was wrong.",
        received=datetime.date(2020, 2, 1),
        laboratory=dict.fromkeys(("name", "contact", "accreditation", "place"), AWKWARD),
        customer=dict.fromkeys(("name", "contact", "order"), AWKWARD),
        items={"../=A": item},
    )


def points_of(run, mount="M1"):
    return [point for point in autotune.status(run).points if point.mount == mount]


def test_the_pdf_has_what_clause_7_8_asks_for(plain):
    wanted = ["A laboratory Its address", "A customer", "Authorised by A name", "Engen", "°C"]
    wanted += ["Date of calibration", "Date of issue", "relate only to the item", "Traceability"]
    assert [each for each in wanted if each not in plain.text] == []
    assert plain.says("RF–DC substitution error is not included")
    for number, page in enumerate(plain.pages, 1):
        assert "Calibration certificate 2027-001/M1" in page
        assert f"Page {number} of {len(plain.pages)}" in page
    assert "End of certificate 2027-001/M1" in plain.pages[-1]


def test_each_mount_has_its_own_figures_and_the_same_in_all_three_files(plain, night):
    for mount in ("M1", "M2"):
        issued, points = Issued(plain.folder, mount), points_of(night, mount)
        values, us = zip(
            *(stated(p.efficiency, p.expanded_uncertainty) for p in points), strict=True
        )
        assert issued.all("uniqueIdentifier") == [f"2027-001/{mount}"]
        assert issued.all("valueXMLList")[:2] == ["9.4 9.5", " ".join(values)]
        assert issued.all("valueExpandedMUXMLList")[0] == " ".join(us)
        assert f"9.5 {values[1]} ± {us[1]} {points[1].coverage_factor:.2f}" in issued.text
        number = issued.numbers["efficiency_9500000000_Hz"]
        assert stated(number.x, number.u * points[1].coverage_factor) == (values[1], us[1])
    assert "M1" not in issued.text


def test_only_a_simulated_run_is_marked_as_one(plain, full):
    assert all("SIMULATED" in page for page in plain.pages)
    assert plain.all("statement/declaration/content")[0].startswith("SIMULATED")
    assert all(number.label.startswith("SIMULATED") for number in plain.numbers.values())
    assert "SIMULATED" not in full.text + full.xml_path.read_text("utf-8") + repr(full.numbers)


def test_the_dcc_passes_the_schematron_with_no_error_or_warning(plain, full):
    validator = SchematronValidator.for_dcc()
    for issued in (plain, full):
        verdict = validator.validate_file(str(issued.xml_path))
        assert verdict.is_valid
        assert {report.role for report in verdict.successful_reports} == {"information"}
        for name in ("valueXMLList", "valueExpandedMUXMLList", "coverageFactorXMLList"):
            assert {len(numbers.split()) for numbers in issued.all(name)} == {2}


@pytest.mark.skipif("DCC_SCHEMA" not in os.environ, reason="no package holds PTB's schema")
def test_the_dcc_passes_the_schema(plain, full):
    schema = etree.XMLSchema(file=os.environ["DCC_SCHEMA"])
    for issued in (plain, full):
        schema.assertValid(etree.parse(issued.xml_path))


def test_a_mean_over_the_band_keeps_what_the_frequencies_share(plain, night, monkeypatch):
    monkeypatch.chdir(plain.folder)
    exec(re.search(r"```python\n(.*?)```", DOCS, re.DOTALL)[1], example := {})
    first, second = points_of(night)
    alone = (first.budget.standard_uncertainty + second.budget.standard_uncertainty) / 2
    assert example["mean"].x == approx((first.efficiency + second.efficiency) / 2)
    assert 0.75 * alone < example["mean"].u < alone


def test_the_archive_holds_what_was_stored_even_if_it_would_now_be_worked_out_otherwise(
    certified, alter, plain
):
    alter(point={"efficiency": 0.9, "expanded_uncertainty": 0.004, "coverage_factor": 2})
    numbers = certified().numbers
    changed = numbers["efficiency_9500000000_Hz"]
    assert (changed.x, changed.u) == approx((0.9, 0.002))
    assert get_correlation(*numbers.values()) == approx(get_correlation(*plain.numbers.values()))


def test_the_archive_of_an_earlier_release_has_that_releases_budget(tmp_path, capsys):
    """A source that was added since must not dilute the correlations of those that were stated."""
    old = shutil.copytree(Path(__file__).parents[2] / "runner" / "format_1", tmp_path / "run")
    (number,) = issue(old, tmp_path, accept=["incomplete"]).numbers.values()
    (point,) = autotune.status(old).points
    variances = Counter()
    for each in reporting.budget(number, trim=0):
        variances[each.label.partition(": ")[0]] += each.u**2
    for part in point.budget.components:
        assert variances[part.source] ** 0.5 == approx(part.standard_uncertainty, abs=1e-9)
    assert "times that which the run stored" in capsys.readouterr().err


def test_a_result_that_includes_an_adaptor_says_so(certified, alter, plain):
    alter(bench={"mounts.M1": {"behind_adaptor": "M2"}})
    words = "the reference plane is the adaptor's input"
    assert certified().says(words) and not plain.says(words)


def test_a_manual_benchs_frequencies_share_all_but_their_tuning(full):
    budget = points_of(full.folder.parent / "run", "../=A")[0].budget
    (t_x,) = (part.standard_uncertainty for part in budget.components if part.source == "T_x")
    own = (t_x / budget.standard_uncertainty) ** 2
    assert 0.001 < own < 0.9
    assert get_correlation(*full.numbers.values()) == approx(1 - own)
    assert full.says("it omits: Leads, Reference short")
    assert full.says("2020-02-03")


def test_users_text_stays_text(full):
    assert full.text.count(AWKWARD) == 18
    assert full.all("customer/name/content") == full.all("item/model") == [AWKWARD]


def test_an_amendment_names_what_it_replaces(full, plain):
    assert full.says("replaces certificate 2026-944. The serial number was wrong.")
    assert full.all("replacedUniqueIdentifier") == ["2026-944"]
    assert "replaces" not in plain.text


def test_a_letter_that_no_font_has_is_refused_until_the_job_names_one(certified, tmp_path):
    with pytest.raises(BadInput, match=r"'測' \(U\+6E2C, CJK"):
        certified(customer={"name": "測 Ltd"})
    assert not (tmp_path / "out").exists()
    write_font(tmp_path / "one letter.ttf", "測")
    assert certified(customer={"name": "測 Ltd"}, font="one letter.ttf").says("測")


@pytest.mark.parametrize(("font", "cause"), [("No Such", "neither"), ("job.toml", "not a True")])
def test_a_font_that_is_none_is_refused(certified, font, cause):
    with pytest.raises(BadInput, match=cause):
        certified(font=font)


def write_font(path, letter):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((400, 700)), pen.lineTo((800, 0)), pen.closePath()
    glyph, names, font = pen.glyph(), [".notdef", "letter"], FontBuilder(1000)
    font.setupGlyphOrder(names)
    font.setupCharacterMap({ord(letter): "letter"})
    font.setupGlyf(dict.fromkeys(names, glyph))
    font.setupHorizontalMetrics(dict.fromkeys(names, (900, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "One", "styleName": "Regular", "psName": "One"})
    font.setupOS2(fsType=0)
    font.setupPost()
    font.save(path)


def test_the_template_asks_to_be_filled_in_and_its_every_key_is_known_and_documented(tmp_path):
    init(tmp_path)
    with pytest.raises(BadInput, match=r"(?s)7 mistakes.*number: is empty"):
        read_job(tmp_path / "job.toml")
    template = (resources.files("autotune.inputs") / "job.toml").read_text("utf-8")
    filled = re.sub(r"(?m)^# (?=\w+ = |\[)", "", template).replace('""', '"DE"')
    Path(tmp_path, "job.toml").write_text(filled, "utf-8")
    job = read_job(tmp_path / "job.toml")
    for table in (job, job.laboratory, job.customer, job.items["M1"]):
        assert table.model_fields_set == set(type(table).model_fields)
        assert [key for key in table.model_fields_set if key not in DOCS] == []
    assert [key for key in tomllib.loads(filled)["accept"] if f"| `{key}` |" not in DOCS] == []
