import pytest

from autotune.inputs.errors import BadInput
from autotune.inputs.text import UNREADABLE, read_text

TEXT = 'name = "Prüfstand – 23 °C"\nformat = 1\n'
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


def read(tmp_path, data, max_bytes=1000):
    path = tmp_path / "given.txt"
    path.write_bytes(data)
    return read_text(path, max_bytes=max_bytes)


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", UNICODE)
def test_unicode_with_and_without_a_mark(tmp_path, encoding, mark):
    assert read(tmp_path, (mark + TEXT).encode(encoding)) == TEXT


@pytest.mark.parametrize("ending", ["\r\n", "\r", "\r\r\n"])
def test_a_windows_code_page_and_other_line_endings(tmp_path, ending):
    assert read(tmp_path, TEXT.replace("\n", ending).encode("cp1252")) == TEXT


@pytest.mark.parametrize("data", [b"PK\x03\x04\x14\x00\x06\x00", bytes(64)])
def test_binary_is_refused(tmp_path, data):
    with pytest.raises(BadInput, match=r"given\.txt is not a text file"):
        read(tmp_path, data)


def test_the_size_limit_is_exact(tmp_path):
    assert read(tmp_path, b"a" * 1000) == "a" * 1000
    with pytest.raises(BadInput, match=r"given\.txt is larger than the limit"):
        read(tmp_path, b"a" * 1001)


def test_what_is_no_file_is_named(tmp_path):
    with pytest.raises(BadInput, match="absent does not exist"):
        read_text(tmp_path / "absent", max_bytes=10)
    with pytest.raises(BadInput, match="is a folder"):
        read_text(tmp_path, max_bytes=10)
    with pytest.raises(BadInput, match="xxx"):
        read_text(tmp_path / ("x" * 5000), max_bytes=10)


def test_another_code_page_is_not_taken_for_the_western_one(tmp_path):
    assert read(tmp_path, "# Стенд\nx = 1".encode("cp1251")) == f"# {5 * UNREADABLE}\nx = 1"
