import openpyxl
import pytest

from autotune.inputs.errors import BadInput
from autotune.inputs.worksheet import ManualReadings
from autotune.inputs.worksheet_file import HEADER, read_readings

ROW = "9.4,140,200,260,7.400,0.187,0.102,"
PLAIN = f"{HEADER}\n{ROW}\n"
EXPECTED = ManualReadings(
    frequency_ghz=9.4,
    r1_ohm=140,
    r2_ohm=200,
    r3_ohm=260,
    p_short_mw=7.4,
    p_1_mw=0.187,
    p_3_mw=0.102,
)


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "readings.csv"
    path.write_bytes(text.encode(encoding))
    return read_readings(path)


def refusal(tmp_path, text):
    with pytest.raises(BadInput) as caught:
        read(tmp_path, text)
    return str(caught.value)


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t"),
        PLAIN.replace(",", " , ").upper(),
        "\n".join(",".join(reversed(line.split(","))) for line in (HEADER, ROW)),
        f'Mount 7, 12" line; 23 °C\n\n{HEADER}\n,,,\n\n{ROW}n/a\n,,,,,,,\n',
        f'{HEADER}\n"9,4",140,200,260,"7,400","0,187","1,02E-1"',
        PLAIN.replace("frequency_ghz", "Frequency (GHz)"),
        f"{HEADER}\n,-,-,-,-,-,-,\n{ROW}\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_every_dialect_gives_the_same_readings(tmp_path, text, encoding):
    assert list(read(tmp_path, text, encoding).rows.values()) == [EXPECTED]


def test_a_column_of_notes_is_passed_over_and_reported(tmp_path):
    found = read(tmp_path, f'Notes,mount,{HEADER}\n"warm,\nhumid",007,{ROW}')
    assert found.ignored == ["Notes"]
    assert found.rows == {2: EXPECTED.model_copy(update={"mount": "007"})}


def test_every_bad_cell_is_named_by_row_and_column(tmp_path):
    rows = ["9.4,140,,260,7.4,-0.187,0.102,", "", "9.4,140,200,260,7.4 GHz,nan,1e-99,0"]
    assert refusal(tmp_path, "\n".join(["Title", HEADER, *rows])).splitlines()[1:] == [
        "  row 3, column r2_ohm: is empty. Fill it in.",
        "  row 3, column p_1_mw: should be greater than 0, not -0.187.",
        "  row 5, column p_short_mw: has a unit that does not fit.",
        "  row 5, column p_1_mw: 'nan' is not a number.",
        "  row 5, column p_3_mw: should be of a size that a bench could read, not 1e-99.",
        "  row 5, column p_diff_mw: should be greater than 0, not 0.",
    ]


@pytest.mark.parametrize(
    "row",
    [
        "9,4;140;200;260;7.400;0,187;0,102",
        "9.4;140;200;260;7,400;0.187;0.102",
        "9;140;200;260;7,400;187;102",
    ],
)
def test_a_mark_that_may_group_thousands_is_not_guessed_at(tmp_path, row):
    message = refusal(tmp_path, HEADER.replace(",", ";") + "\n" + row)
    assert "row 2, column p_short_mw" in message
    assert "ambiguous" in message


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no header row"),
        (ROW, "no header row"),
        (HEADER, "no readings"),
        (f"{HEADER}\nGHz,Ω,Ω,Ω,dBm\n{ROW}", "'p_short_mw dBm': is unknown"),
        (f"mount,{HEADER}\nTotal,{ROW}", "looks like a summary"),
        (f"mount,{HEADER}\n\ufffd,{ROW}", "row 2, column mount: has letters in an unknown code"),
        (PLAIN.replace("r2_ohm,", ""), "row 1, column r2_ohm: is missing"),
        (PLAIN.replace("p_diff_mw", "p_1_mw"), "column p_1_mw: appears more than once"),
        (PLAIN.replace("p_1_mw", "P1 (volts as read)"), "If it is p_1_mw"),
        (PLAIN.replace("p_1_mw", "P1 (\ufffdW)"), "If it is p_1_mw"),
        (PLAIN.replace("p_1_mw", "P1"), "row 2, column p_1_mw: has no unit"),
        pytest.param(PLAIN + f"{ROW}\n" * 10_001, "limit of 10,000", id="rows"),
        pytest.param(PLAIN + "x," * 201, "row 3: it has more columns", id="columns"),
        (PLAIN.replace(".", ","), "row 2, column 9: has no heading"),
        (f'{HEADER}\n"{ROW}\n{ROW}', "row 2: check its quotation marks"),
    ],
)
def test_refusals_name_their_cause(tmp_path, text, cause):
    assert cause in refusal(tmp_path, text)


def test_a_file_over_10_mb_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(10_000_001)
    with pytest.raises(BadInput, match="10 MB"):
        read_readings(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    "text",
    [
        "f/MHz,R1 (Ω),R₂ [Ω],R3 in ohms,P short (µW),P1 / W,p_3_uw\n"
        "9400,140,200,260,7400,187e-6,102",
        "Freq (Hz),R1,R2 (?),R3 (kΩ),Ps (mW),P1,P3\n9.4e9,140 Ω,200,0.26,7.4,187 μW,0.102mW",
        f"{HEADER}\nGHz,Ω,Ω,Ω,mW,mW,mW,-\n{ROW}",
        "f (Hz);R1;R2;R3;Ps (µW);P1 (µW);P3 (nW)\n9.400.000.000;140;200;260;7.400,0;187;102 000",
        "frequency,R1,R2,R3,P short,P1,P3\n[GHz],Ω,Ω,Ω,mW,µW,(mW)\n9.4,140,200,260,7.4,187,0.102",
    ],
)
def test_units_are_read_from_headings_from_a_row_of_their_own_or_from_cells(tmp_path, text):
    assert list(read(tmp_path, text).rows.values()) == [EXPECTED]


def test_dbm_and_per_cent(tmp_path):
    header = HEADER.replace("p_short_mw", "P short / dBm") + ";Power limit (%)"
    row = "9,4;140;200;260;−10;0,187;0,102;;0,1 %"
    (found,) = read(tmp_path, f"{header.replace(',', ';')}\n{row}").rows.values()
    assert (found.p_short_mw, found.power_limit_percent) == (pytest.approx(0.1), 0.1)


@pytest.fixture
def book():
    book = openpyxl.Workbook()
    book.active.append(["Mount", "cleaned on Monday"])
    sheet = book.create_sheet("Monday")
    sheet.append(["Readings"])
    sheet.append([*HEADER.split(","), "Power limit (%)"])
    for limit in (0.001, 0.1, "0.1 %"):
        sheet.append([9.4, 140, 200, "260", 7.4, 0.187, 0.102, None, limit])
    sheet["I3"].number_format, sheet["I4"].number_format = "0.0%", '0.0"%"'
    return book


def read_book(tmp_path, book, sheet=None):
    book.save(tmp_path / "readings.xlsx")
    return read_readings(tmp_path / "readings.xlsx", sheet)


def test_a_workbooks_per_cent_is_read_as_it_is_shown(tmp_path, book):
    expected = EXPECTED.model_copy(update={"power_limit_percent": 0.1})
    assert read_book(tmp_path, book).rows == dict.fromkeys((3, 4, 5), expected)


def test_one_of_several_sheets_must_be_chosen(tmp_path, book):
    book.copy_worksheet(book["Monday"]).title = "Tuesday"
    book["Tuesday"]["A3"] = 10
    with pytest.raises(BadInput, match=r"'Monday', 'Tuesday'.*--sheet"):
        read_book(tmp_path, book)
    assert read_book(tmp_path, book, "Tuesday").rows[3].frequency_ghz == 10


def test_a_formula_that_was_never_worked_out_is_not_taken_for_an_empty_cell(tmp_path, book):
    book["Monday"]["H3"] = "=F3+G3"
    with pytest.raises(BadInput, match="formulas with no stored value"):
        read_book(tmp_path, book)


def test_a_damaged_workbook_is_refused(tmp_path):
    assert "not a readable .xlsx" in refusal(tmp_path, "PK\x03\x04 and no more")
