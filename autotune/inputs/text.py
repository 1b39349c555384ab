"""The one place where a user's file becomes text."""

import codecs
import re
import stat
from pathlib import Path

from autotune.inputs.errors import BadInput

UNREADABLE = "\N{REPLACEMENT CHARACTER}"
UNREADABLE_ADVICE = "has letters in an unknown code page. Save the file as UTF-8."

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
# Western text has its accents one or two at a time, and hardly ever in a pair that is also UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2-\xdf][\x80-\xbf]")
_DOS_END_OF_FILE = "\x1a"


def read_text(path: Path | str, *, max_bytes: int) -> str:
    """The file's text with plain line feeds, however an editor or a spreadsheet saved it.

    What cannot be decoded without a guess becomes `UNREADABLE`. That does no harm in a comment or
    a title, and the caller refuses it in a name.
    """
    text = _decode(_read_bytes(Path(path), max_bytes)).lstrip("\ufeff").rstrip(_DOS_END_OF_FILE)
    if _BINARY.search(text):
        raise BadInput(f"{path} is not a text file. Save it as plain text, best as UTF-8.")
    return re.sub(r"\r{1,3}\n", "\n", text).replace("\r", "\n")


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


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding, "replace")
    for encoding in _WIDE:
        # Our files are mostly ASCII, which a wrong width or byte order turns into something else.
        sample = data[:4096].decode(encoding, "replace")
        if sum(" " <= character <= "~" for character in sample) > len(sample) / 2:
            return data.decode(encoding, "replace")
    return data.decode("utf-8" if _NOT_WESTERN.search(data) else "cp1252", "replace")
