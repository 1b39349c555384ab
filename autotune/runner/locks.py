"""One program to a folder and to a bench. The system frees a dead program's locks."""

from __future__ import annotations

import contextlib
import hashlib
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from filelock import BaseFileLock, FileLock, Timeout

from autotune.inputs.errors import BadInput

if TYPE_CHECKING:  # `status` needs the locks, and should not wait for this.
    from autotune.bench.schema import BenchFile

_FOLDER_LOCK = _BENCH_LOCK = ".lock"
_GUARD_LOCK = ".guard"
_GUARDIAN_S = 180.0
"""A guardian gives way after one round of making safe, which silent instruments draw out."""
_GLANCE_S = 0.5
"""`status` holds a free lock for a moment, to see that it is free."""


def _lock(path: Path) -> BaseFileLock:
    return FileLock(path, mode=0o666, thread_local=False)


@contextlib.contextmanager
def _holding(path: Path, refusal: str, wait_s: float = _GLANCE_S) -> Iterator[None]:
    lock = _lock(path)
    try:
        lock.acquire(timeout=wait_s)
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
    return _is_locked(folder / _FOLDER_LOCK)


def _is_locked(path: Path) -> bool:
    if not path.exists():
        return False
    try:
        with _lock(path).acquire(timeout=0.02, poll_interval=0.005):  # Past another's glance.
            return False
    except OSError:  # A timeout is one; and who cannot open the lock cannot call the run dead.
        return True


def real_instruments(file: BenchFile) -> list[str]:
    """Those that outlive this program, as a simulator's own do not."""
    entries = file.instruments.items()
    return [name for name, entry in entries if not entry.address.startswith("memory:")]


def _paths(file: BenchFile, suffix: str) -> dict[Path, str]:
    """Each address is locked, so two bench files that share an instrument exclude each other."""
    from autotune.links.address import canonical

    paths = {}
    for name in real_instruments(file):
        address = file.instruments[name].address
        key = hashlib.sha256(canonical(address).encode()).hexdigest()[:20]
        paths[Path(tempfile.gettempdir()) / f"autotune-{key}{suffix}"] = f"{name} at {address}"
    return paths


@contextlib.contextmanager
def holding_bench(file: BenchFile) -> Iterator[None]:
    """If a dead program's guardian is making the bench safe, this waits until it has done."""
    with contextlib.ExitStack() as stack:
        for path, instrument in _paths(file, _BENCH_LOCK).items():
            stack.enter_context(_holding(path, f"another run is using this bench: {instrument}"))
        for path, instrument in _paths(file, _GUARD_LOCK).items():
            refusal = f"the guardian of an earlier run is still using {instrument}"
            with _holding(path, refusal, _GUARDIAN_S):
                pass
        yield


@contextlib.contextmanager
def guarding_bench(file: BenchFile) -> Iterator[None]:
    """A guardian's, from before its engine powers anything until its own work is done."""
    with contextlib.ExitStack() as stack:
        for path, instrument in _paths(file, _GUARD_LOCK).items():
            stack.enter_context(_holding(path, f"another guardian has {instrument}"))
        yield


def is_wanted(file: BenchFile) -> bool:
    """Whether a living program holds any of the bench."""
    return any(map(_is_locked, _paths(file, _BENCH_LOCK)))
