"""Writing a file so that a reader, or a power cut, finds the old one or the new one, whole."""

import os
import time
from collections.abc import Iterable
from pathlib import Path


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
