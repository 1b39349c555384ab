"""A bench with no changer. The operator's hands are the simulator's control channel."""

import contextlib
import json
import os
import re
import select

import pytest

from autotune.cli.sim import ask_simulator
from benches.served import DEADLINE_S, ended, served, started

WANTED = {
    "Take out P and T_y": "alignment",
    "Connect the mount M1": "M1",
    "Connect the sliding short": "sliding_short",
    "Connect the reference short": "reference_short",
    "Connect the matched load": "matched_load",
}


@pytest.fixture(scope="module")
def by_hand(tmp_path_factory):
    with served(tmp_path_factory.mktemp("served"), "--no-changer") as server:
        yield server


def lines_on(terminal):
    with contextlib.suppress(OSError):  # How a terminal says that its program has ended.
        while select.select([terminal], [], [], DEADLINE_S)[0] and (line := terminal.readline()):
            yield line.decode()


def test_asks_as_often_as_announced_and_once_more_after_a_mistake(by_hand, out, one_point):
    ours, theirs = os.openpty()
    shown, requests = "", []
    with (
        os.fdopen(ours, "rb", buffering=0) as terminal,
        started("run", by_hand.bench, *one_point, stdin=theirs, stdout=theirs) as process,
    ):
        os.close(theirs)
        for line in lines_on(terminal):
            shown += line
            if "press Enter" in line:
                assert by_hand.state()["safe"]
                (name,) = (name for words, name in WANTED.items() if words in line)
                slip = name == "reference_short" and name not in requests
                ask_simulator(by_hand.bench, f"connect {'matched_load' if slip else name}")
                requests.append(name)
                os.write(ours, b"\n")
        assert ended(process).returncode == 0, shown

    announced = int(re.search(r"asks for (\d+) connections", shown)[1])
    assert len(requests) == announced + 1
    assert requests.count("reference_short") == 2
    assert "That was not right" in shown
    (point,) = json.loads((out / "result.json").read_bytes())["points"]
    assert abs(by_hand.error_of(point)) < 0.003


def test_refuses_at_the_start_with_nobody_at_the_terminal(by_hand, out, one_point, command):
    before = by_hand.state()
    for arguments in (
        ["run", by_hand.bench, *one_point],
        ["characterise", by_hand.bench, "--out", out],
    ):
        status, said = command(*arguments)
        assert status == 2 and "nobody is at the terminal" in said
    assert by_hand.state() == before
    assert not out.exists()
