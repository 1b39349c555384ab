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
    rows = ["9.4,140,,260,7.4,-0.187,0.102,", "", "9.4,140,200,260,7.4 mW,nan,1e-99,0"]
    assert refusal(tmp_path, "\n".join(["Title", HEADER, *rows])).splitlines()[1:] == [
        "  row 3, column r2_ohm: is empty. Fill it in.",
        "  row 3, column p_1_mw: should be greater than 0, not -0.187.",
        "  row 5, column p_short_mw: '7.4 mW' is not a number. Leave out units and grouping.",
        "  row 5, column p_1_mw: 'nan' is not a number. Leave out units and grouping.",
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
        (f"mount,{HEADER}\n\ufffd,{ROW}", "row 2, column mount: has letters in an unknown code"),
        (PLAIN.replace("r2_ohm,", ""), "row 1, column r2_ohm: is missing"),
        (PLAIN.replace("p_diff_mw", "p_1_mw"), "column p_1_mw: appears more than once"),
        (PLAIN.replace("p_1_mw", "p_1_uw"), "If it is p_1_mw"),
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
