"""Writing a file so that a reader, or a power cut, finds the old one or the new one, whole."""

import os
import time
from collections.abc import Iterable
from pathlib import Path, PureWindowsPath

from autotune.inputs.errors import BadInput


def require_local(folder: Path) -> None:
    """Refuse a network share, where SQLite's write-ahead log cannot work."""
    if _is_share(folder) or _is_share(folder.resolve()):  # A mapped drive resolves to its share.
        raise BadInput(
            f"{folder} is on a network share, and a run's folder must be on a local disk. "
            "Run there, and copy the folder to the share afterwards."
        )


def _is_share(folder: Path) -> bool:
    if folder.root == "//" and Path(*folder.parts[:2]).exists():
        return False  # To POSIX, that is one slash.
    drive = PureWindowsPath(folder).drive
    return drive.startswith("\\\\") and not drive.endswith(":")  # \\?\C: is a local disk.


def replace_text(path: Path, pieces: Iterable[str], *, encoding: str = "utf-8") -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        with draft.open("w", encoding=encoding, newline="") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        try:
            draft.replace(path)
        except PermissionError:
            # Windows refuses for as long as a reader or a virus scanner has the old file open.
            time.sleep(0.2)
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
