import json
import re
import shlex
import signal
import tomllib
from pathlib import Path

import pytest
import tomli_w

from benches.served import ended, served, started

GUIDE = (Path(__file__).parents[2] / "docs" / "new-bench.md").read_text("utf-8")


def quickened(table):
    """A laboratory's edits: here, to the speeds of a stand-in that keeps the test short."""
    if "speed" in table:
        table |= {"speed": 20_000 * table["speed"], "settle_s": 0.0}
    for name, inner in table.items():
        if "detector" in name or name == "bias":
            inner["reading_s"] = 0.001
        if name.startswith("detector"):
            inner["zero_s"] = 0.01
        if isinstance(inner, dict):
            quickened(inner)
    return table


def test_the_guide_leads_from_rehearsal_to_the_first_point(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    steps = re.search(r"```sh\n(.*?)```", GUIDE, re.DOTALL)[1].splitlines()
    init, rehearse, *rest = (shlex.split(line, comments=True)[1:] for line in steps)
    assert command(*init)[0] == command(*rehearse, "--no-report")[0] == 0

    path = Path("lab/bench.toml")
    data = quickened(tomllib.loads(path.read_text("utf-8")))
    path.write_text(tomli_w.dumps(data), "utf-8")
    with served(tmp_path, path, "--freq=9.4GHz") as stand_in:
        wired = tomllib.loads(stand_in.bench.read_text("utf-8"))["instruments"]
        for step in rest:
            # As in the guide, the motors have their address first.
            for name in wired if step[0] == "check" else ["motors"]:
                data["instruments"][name]["address"] = wired[name]["address"]
            path.write_text(tomli_w.dumps(data), "utf-8")
            status, said = command(*step, *["--no-report"] * (step[0] == "run"))
            assert status == 0, said
            state = stand_in.state()
            assert state["safe"] and not state["burnt"]
            if step[0] == "jog" and step[-1] != "home":
                assert state["positions"][step[2]] == pytest.approx(float(step[3]), abs=0.05)
    result = json.loads(Path("first/result.json").read_text("utf-8"))
    (point,) = result["points"]
    assert not result["simulated"]
    assert abs(stand_in.error_of(point)) < 2 * point["expanded_uncertainty"]


def test_read_shows_everything_and_ctrl_c_leaves_the_bench_safe(server):
    with started("read", server.bench, "--rf", "--json") as process:
        seen = json.loads(process.stdout.readline())
        assert server.state()["rf_on"]
        process.send_signal(signal.SIGINT)
        assert ended(process).returncode == 0
    # The power budget's is 117 µW, and probes that were never homed reflect some of it.
    assert 5e-6 < seen["detector_4"] < 150e-6
    assert seen["bias"]["volts"] / seen["bias"]["amps"] == pytest.approx(115, rel=0.1)
    assert 22 < seen["room"] < 24 and seen["null_detector_x"] is not None


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("T_x.probe 7.1", "from 0 to 7 mm"),
        ("T_x.probe -1", "from 0 to 7 mm"),
        ("T_x.probe nan", "no position"),
        ("attenuator 3mm", "1.5 dB"),
        ("Tx.probe home", "'T_x.probe'?"),
    ],
)
def test_jog_refuses_and_moves_nothing(server, command, words, cause):
    before = server.state()
    status, said = command("jog", server.bench, *words.split())
    assert status == 2 and cause in said
    assert server.state() == before


def test_an_axis_that_is_not_there_is_no_cause_for_alarm(server, command, tmp_path):
    tables = tomllib.loads(Path(server.bench).read_text("utf-8"))
    tables["tuners"]["T_x"]["probe"]["axis"] = 9
    (tmp_path / "wrong.toml").write_text(tomli_w.dumps(tables), "utf-8")
    status, said = command("jog", tmp_path / "wrong.toml", "T_x.probe", "1")
    assert status == 1 and "BADAXIS" in said and "NOT CONFIRMED SAFE" not in said
