import http.server
import json
import threading
from pathlib import Path

import pytest

from autotune.sim import Simulation
from tests.support import write_line

SIM = ("run", "--sim", "--no-report")


def test_the_demo_prints_plain_lines_and_the_truth(autotune):
    said = autotune(*SIM)
    assert said.status == 0 and "\x1b" not in said.out
    assert "aligning T_v" in said.out
    assert f"{Simulation().true_efficiency('M1', 9.4e9):.5f}" in said.out
    (log,) = Path("runs").glob("*/log.jsonl")
    lines = [json.loads(line) for line in log.read_text(encoding="utf-8").splitlines()]
    assert {"started", "trial", "converged", "point", "ended"} <= {line["event"] for line in lines}


def test_json_is_all_of_standard_output_and_is_the_result_file(autotune):
    said = autotune(*SIM, "--json", "--out", "a", "--freq", "9400 MHz", "--freq", "9.4e9")
    result = json.loads(said.out)
    assert result == json.loads(Path("a/result.json").read_text(encoding="utf-8"))
    assert result == json.loads(autotune("status", "a", "--json").out)
    assert (result["format"], result["simulated"], result["status"]) == (1, True, "complete")
    (point,) = result["points"]
    assert (point["mount"], point["frequency_hz"], point["status"]) == ("M1", 9.4e9, "ok")
    assert point["loops"]["T_x"].keys() >= {"settings", "touch_up_settings", "null_db"}
    assert point["loops"]["T_y"]["ripple"] <= 0.005 and "reason" not in point


def test_exit_statuses_of_a_failed_point_a_stop_and_a_resume(autotune):
    failed = autotune(*SIM, "--fault", "open-barretter@0")
    assert failed.status == 1 and "FAILED: the barretter is open" in failed.out
    stopped = autotune(*SIM, "--stop-by", "10s", "--out", "a")
    assert stopped.status == 3 and "autotune resume a" in stopped.out
    assert autotune("resume", "a", "--no-report").status == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--freq", "13GHz"], "13 GHz is outside the guide's band"),
        (["--freq", "9.4", "MHz"], "9.4 MHz is outside the guide's band"),
        (["--freq", "8.2-12.4"], "has no step"),
        (["--freq", "9.4furlongs"], "unknown unit"),
        (["--freq", "8.2:12.4:0.0001GHz"], "10,000"),
        (["--freq", "8.2:12.4:0.001GHz", "--sim-mounts", "3"], "limit is 10,000"),
        (["--resistances", "130,200,260"], "130 Ω is outside the element's rating"),
        (["--resistances", "140,200,260", "--method", "eq18"], "partner of 260 Ω is 153.85 Ω"),
        (["--resistances", "260,200,140"], "R3 = 140 Ω cannot be held"),
        (["--resistances", "140,260,200"], "leaves no room for the RF"),
        (["--stop-by", "99999999h"], "out of range"),
        (["--stop-by", "2001-01-01T06:00", "--dry-run"], "already passed"),
        (["--method", "exakt"], "exact"),
        (["--profile", "ruff"], "rough"),
        (["--topology", "figure5"], "unknown topology"),
        (["--seed", "-1"], "seed"),
        (["--repeats", "0"], "repeats"),
        (["--mount", "M9"], "no mount 'M9'"),
        (["--check-standard", "M9"], "no mount 'M9'"),
        (["--stop-by", "soon"], "no time to stop by"),
        (["--stop-by", "2001-01-01T06:00"], "already passed"),
        (["--sim-mount", "missing.s2p"], "missing.s2p"),
        (["--sim-mount", "narrow.s2p", "--freq", "11GHz"], "outside the range of the mount M1"),
        (["--sim-mount", "gain.s2p"], "passivity"),
        (["--plan", "missing.toml"], "missing.toml"),
        (["--states", "missing"], "missing"),
        (["--out", "gain.s2p/run"], "cannot write"),
        (["--real", "motion"], "--real needs a bench file and --sim"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_bad_input_is_one_message_and_leaves_no_run(autotune, arguments, cause):
    write_line(Path("narrow.s2p"), band_ghz=(9, 10))
    write_line(Path("gain.s2p"), loss_db=-1)
    said = autotune(*SIM, "--json", *arguments)
    assert (said.status, said.out) == (2, "")
    assert cause in said.err and said.err.count("autotune: ") == 1
    assert not Path("runs").exists()


PLAN = """\
# Tonight's work
frequencies = ["8.2:8.5:0.1GHz", 9.4e9]
mounts = ["M2", "M1"]
method = "exact"
repeats = 2
check_standard = "M3"
stop_by = 06:30:00
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_dry_run_reads_a_plan_file_which_flags_override(autotune, encoding):
    Path("plan.toml").write_text(PLAN.replace("'", "’"), encoding=encoding, newline="\r\n")
    arguments = (*SIM, "--sim-mounts", "3", "--plan", "plan.toml", "--repeats", "3", "--dry-run")
    plan = json.loads(autotune(*arguments, "--json").out)
    assert plan["frequencies_hz"] == [8.2e9, 8.3e9, 8.4e9, 8.5e9, 9.4e9]
    assert (plan["mounts"], plan["repeats"], plan["points"]) == (["M2", "M1"], 3, 10)
    assert plan["resistances_ohm"] == [140, 200, 260]
    assert "Length:       about 0:" in autotune(*arguments).out
    assert not Path("runs").exists()


def test_a_plans_mistakes_are_all_named_at_once(autotune):
    Path("plan.toml").write_text('frequency = "9GHz"\nrepeats = -1\n')
    said = autotune(*SIM, "--plan", "plan.toml")
    assert said.status == 2 and "frequencies" in said.err and "repeats" in said.err


def test_notifications_tell_of_a_suspension_and_the_end_and_keep_their_secret(
    autotune, monkeypatch
):
    told = []

    class Inbox(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            told.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(200 if len(told) > 1 else 500)
            self.end_headers()

        def log_message(self, *_):
            pass

    with http.server.HTTPServer(("127.0.0.1", 0), Inbox) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        monkeypatch.setenv("AUTOTUNE_NOTIFY", f"json://127.0.0.1:{server.server_port}/s3cr3t")
        said = autotune("run", "--sim", "--out", "a", "--fault", "room-step@20,size=3,seconds=30")
        server.shutdown()
    assert said.status == 0 and "1 notification(s) could not be delivered" in said.err
    assert [each["title"].split(": ")[1] for each in told] == ["suspended", "complete"]
    assert Path("a/report.html").exists()
    assert not any(b"s3cr3t" in path.read_bytes() for path in Path("a").iterdir())
    assert "s3cr3t" not in said.out + said.err


def test_a_dry_run_warns_of_a_plan_that_cannot_fit(autotune):
    plan = (*SIM, "--freq", "9:10:0.1GHz", "--dry-run", "--stop-by")
    assert "cannot fit" in autotune(*plan, "5min").err
    assert autotune(*plan, "5h").err == ""
