"""One program to a folder and to a bench. The system frees a dead program's locks."""

import contextlib
import hashlib
import tempfile
from collections.abc import Iterator
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from autotune.bench.schema import BenchFile
from autotune.inputs.errors import BadInput

_FOLDER_LOCK = ".lock"
_GLANCE_S = 0.5
"""`status` holds a free lock for a moment, to see that it is free."""


def _lock(path: Path) -> BaseFileLock:
    return FileLock(path, mode=0o666, thread_local=False)


@contextlib.contextmanager
def _holding(path: Path, refusal: str) -> Iterator[None]:
    lock = _lock(path)
    try:
        lock.acquire(timeout=_GLANCE_S)
    except Timeout:
        raise BadInput(refusal) from None
    except OSError as error:
        raise BadInput(f"cannot write {path}: {error.strerror}") from error
    try:
        yield
    finally:
        lock.release()


def holding_folder(folder: Path) -> contextlib.AbstractContextManager[None]:
    return _holding(folder / _FOLDER_LOCK, f"another run is using {folder}")


def is_held(folder: Path) -> bool:
    if not (folder / _FOLDER_LOCK).exists():
        return False
    try:
        with _lock(folder / _FOLDER_LOCK).acquire(timeout=0):
            return False
    except OSError:  # A timeout is one; and who cannot open the lock cannot call the run dead.
        return True


@contextlib.contextmanager
def holding_bench(file: BenchFile) -> Iterator[None]:
    """Each address is locked, so two bench files that share an instrument exclude each other."""
    with contextlib.ExitStack() as stack:
        for name, entry in file.instruments.items():
            if not entry.address.startswith("memory:"):
                from autotune.links.visa import canonical

                key = hashlib.sha256(canonical(entry.address).encode()).hexdigest()[:20]
                path = Path(tempfile.gettempdir()) / f"autotune-{key}.lock"
                refusal = f"another run is using this bench: {name} at {entry.address}"
                stack.enter_context(_holding(path, refusal))
        yield
