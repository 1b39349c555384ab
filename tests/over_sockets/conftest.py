import signal
import sys
import time

import pytest

from autotune.cli import main
from benches.served import served, wait_until

# These drive real processes with POSIX signals, limits and terminals.
collect_ignore_glob = ["test_*.py"] if sys.platform == "win32" else []


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory):
    with served(tmp_path_factory.mktemp("served")) as server:
        yield server


@pytest.fixture
def server(shared_server):
    """The default bench. It is slow to start, so tests share it, and each must leave it safe."""
    yield shared_server
    state = shared_server.state()
    assert state["safe"] and not state["burnt"]


@pytest.fixture
def out(tmp_path):
    return tmp_path / "run"


@pytest.fixture
def one_point(out):
    return ["--freq", "9.4GHz", "--out", out, "--no-report"]


@pytest.fixture
def command(monkeypatch, capsys):
    """The command in this process, which saves a second. Returns its status and what it said."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["autotune", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, "".join(capsys.readouterr())

    return call


@pytest.fixture
def freeze_while_powered(server):
    """Suspend a run while RF and bias are on, so that what follows is not a race."""

    def powered():
        state = server.state()
        return state["rf_on"] and state["bias_on"]

    def freeze(process):
        while True:
            wait_until(powered, process)
            process.send_signal(signal.SIGSTOP)
            time.sleep(0.05)  # For a command that was already on its way.
            if powered():
                return
            process.send_signal(signal.SIGCONT)

    return freeze
