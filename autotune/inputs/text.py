"""The one place where a user's file becomes text."""

import codecs
import re
import stat
from pathlib import Path

from autotune.inputs.errors import BadInput

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_BINARY = re.compile(r"[\x00-\x08\x0e-\x1f]")
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path | str, *, max_bytes: int) -> str:
    """The file's text with plain line feeds, however an editor or a spreadsheet saved it."""
    text = _decode(_read_bytes(Path(path), max_bytes))
    if text is None or _BINARY.search(text):
        raise BadInput(f"{path} is not a text file. Save it as plain text, best as UTF-8.")
    return re.sub(r"\r+\n|\r", "\n", text)


def _read_bytes(path: Path, max_bytes: int) -> bytes:
    too_large = BadInput(f"{path} is larger than the limit of {max_bytes / 1e6:g} MB.")
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise BadInput(f"{path} is a folder, not a file.")
        if status.st_size > max_bytes:
            raise too_large
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)  # A pipe states no size.
    except FileNotFoundError:
        raise BadInput(f"{path} does not exist.") from None
    except OSError as error:
        raise BadInput(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > max_bytes:
        raise too_large
    return data


def _decode(data: bytes) -> str | None:
    for encoding in _encodings(data):
        try:
            return data.decode(encoding).lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
        except UnicodeDecodeError:
            continue
    return None


def _encodings(data: bytes) -> list[str]:
    """The encodings that `data` may be in, likeliest first."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" in data:
        # Our files are mostly ASCII, which a wrong width or byte order turns into something else.
        return [max(_WIDE, key=lambda encoding: _ascii_letters(data[:4096], encoding))]
    # Keys and numbers are ASCII in every code page, so a wrong guess can only misspell a name.
    return ["utf-8", "cp1252", "latin-1"]


def _ascii_letters(data: bytes, encoding: str) -> int:
    return sum(" " <= character <= "~" for character in data.decode(encoding, "replace"))
