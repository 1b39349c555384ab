import signal
import sys
from typing import NamedTuple

import pytest

from autotune.cli import main


class Said(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def autotune(monkeypatch, capsys, tmp_path):
    """The command, in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("AUTOTUNE_NOTIFY", raising=False)
    handler = signal.getsignal(signal.SIGINT)

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["autotune", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        assert signal.getsignal(signal.SIGINT) == handler
        return Said(ended.value.code, *capsys.readouterr())

    return call
