"""The command line."""

import contextlib
import io
import os
import sys


def main() -> None:
    # The matrices are tiny, and a pool of threads only gets in their way.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        _dispatch()
    except KeyboardInterrupt:  # While no instrument is open; otherwise the signal is ours.
        sys.exit(130)
    finally:
        for stream in (sys.stdout, sys.stderr):
            try:
                stream.flush()
            except (OSError, ValueError):
                # Nobody is reading. Python's own last flush would fail too, and change the status.
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _dispatch() -> None:
    from autotune.cli.app import app_for
    from autotune.inputs.arguments import rejoined
    from autotune.inputs.errors import BadInput

    try:
        app_for(sys.argv[1:])(rejoined(sys.argv[1:]))
    except BadInput as error:
        with contextlib.suppress(OSError):
            print(f"autotune: {error}", file=sys.stderr)
        sys.exit(2)
