import datetime
from contextlib import closing

import pytest

from autotune.inputs.errors import BadInput
from autotune.record.journal import Journal
from autotune.runner import locks

LONG_AGO = {"due": datetime.date(2020, 1, 5)}
FAILED = {"status": "failed", "efficiency": None, "expanded_uncertainty": None, "budget": None}


@pytest.mark.parametrize(
    ("key", "fault", "words"),
    [
        ("failed_points", {"point": FAILED}, "failed at 9.5 GHz"),
        ("check_standard", {"check_standard": {"agrees": False}}, "check standard does not agree"),
        ("overdue", {"bench": {"reference_short": LONG_AGO}}, "standard reference_short was used"),
        ("overdue", {"bench": {"mounts.M2": LONG_AGO}}, "mount M2 was used"),
        ("incomplete", {"ending": {"status": "stopped"}}, "run was not completed"),
    ],
)
def test_a_fault_is_refused_unless_accepted_and_then_is_stated(
    certified, alter, tmp_path, key, fault, words
):
    alter(**fault)
    with pytest.raises(BadInput, match=rf'(?s){words}.*accept = \["partial_budget", "{key}"\]'):
        certified(accept=["partial_budget"])
    assert not (tmp_path / "out").exists()
    issued = certified(accept=[key])
    assert issued.says(words)
    assert words in issued.pages[0]
    assert len(issued.numbers) == (1 if key == "failed_points" else 2)


def test_a_mounts_own_due_date_and_anothers_failure_do_not_count(certified, alter):
    alter(point=FAILED, bench={"mounts.M2": LONG_AGO})
    assert "reservations" not in certified(mounts=["M2"], stem="M2").text


def test_a_mount_whose_serial_changed_during_the_run_is_named_by_the_job(certified, alter, copy):
    alter(bench={"mounts.M1": {"serial": "A-1"}})
    with closing(Journal.open(copy)) as journal:
        first = {"until_s": journal.result().points[0].at_s, "bench": journal.setup().bench}
    alter(bench={"mounts.M1": {"serial": "B-2"}}, setup={"earlier": [first | {"identities": {}}]})
    with pytest.raises(BadInput, match="has had 'A-1' and 'B-2' as M1"):
        certified()
    assert certified(items={"M1": {"serial": "A-1"}}).says("A-1")


def test_a_run_that_is_going_on_is_refused(certified, alter, copy):
    alter(ending={"status": "running"})
    with locks.holding_folder(copy), pytest.raises(BadInput, match="still going on"):
        certified(accept=["incomplete"])


def test_blank_traceability_gets_a_warning(certified, alter, capsys):
    alter(bench={"reference_short": {"certificate": "C-17"}})
    assert certified().says("C-17")
    warnings = capsys.readouterr().err
    assert "no statement of traceability" in warnings
    assert "no certificate for sliding_short" in warnings
    assert "reference_short" not in warnings


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"mounts": ["M3"]}, "no mount 'M3'"),
        ({"items": {"m1": {}}}, "Did you mean 'M1'"),
        ({"replaces": "2027-001"}, "Give a new one"),
        ({"amendment": "A slip."}, "replaces: is missing"),
        ({"mounts": [], "items": {"M1": {"number": "2027-001/M2"}}}, "same number"),
        ({"issued": datetime.date(2020, 1, 1)}, "issued: is before"),
        ({"received": datetime.date(2999, 1, 1)}, "received: is after"),
        ({"laboratory": {"country": "UK"}}, "no country code"),
        ({"authorised_by": " "}, "is empty"),
        ({"remarks": "a\x1bb"}, r"U\+001B"),
        ({"accept": ["all"]}, "failed_points"),
    ],
)
def test_mistakes_in_the_job_are_named(certified, keys, cause):
    with pytest.raises(BadInput, match=cause):
        certified(**keys)


def test_nothing_is_overwritten_and_nothing_is_half_issued(certified, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "M2.xml").write_text("issued")
    with pytest.raises(BadInput, match=r"M2\.xml already exists"):
        certified(mounts=[])
    assert {p.name: p.read_text() for p in (tmp_path / "out").iterdir()} == {"M2.xml": "issued"}


def test_a_full_disk_leaves_no_part_of_a_certificate(certified, tmp_path, monkeypatch):
    def fsync(_):
        if (tmp_path / "out" / "M1.xml").exists():
            raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", fsync)
    with pytest.raises(BadInput, match="No space left"):
        certified()
    assert list((tmp_path / "out").iterdir()) == []
