"""One night on the default bench, through one trouble after another to a good point."""

import contextlib
import json
import resource
import shutil
import signal

import psutil
import pytest

from autotune.record.journal import Journal
from benches.served import ended, started


def others_may_look_but_not_touch(command, server, out):
    status, said = command("status", out, "--json")
    assert (status, json.loads(said)["status"]) == (0, "running")
    elsewhere = out.with_name("elsewhere")
    for rival, refusal in [
        (["resume", out], f"another run is using {out}"),
        (["run", server.bench, "--freq=9GHz", "--out", elsewhere], "using this bench"),
        (["check", server.bench], "using this bench"),
        (["characterise", server.bench, "--out", elsewhere], "using this bench"),
    ]:
        status, said = command(*rival)
        assert status == 2 and refusal in said
    assert server.state()["rf_on"]


def change_the_file_and_an_instrument(bench, out):
    bench.write_text(bench.read_text("utf-8").replace("max_dbm = 24.0", "max_dbm = 23.5"), "utf-8")
    # A served instrument cannot be swapped, so the journal is made to remember another.
    with contextlib.closing(Journal.open(out, write=True)) as journal:
        setup = journal.setup()
        identities = setup.identities | {"bias": "2450 OTHER"}
        journal.set_setup(setup.model_copy(update={"identities": identities}))


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs to limit a running process")
def test_a_night_outlives_a_full_disk_rivals_a_kill_and_a_changed_bench(
    server, tmp_path, out, one_point, freeze_while_powered, command
):
    bench = shutil.copy(server.bench, tmp_path / "bench.toml")
    with started("run", bench, *one_point, "--json") as process:
        freeze_while_powered(process)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, 0))
        process.send_signal(signal.SIGCONT)
        run = ended(process)
    assert run.returncode == 3, run
    assert "cannot be written down" in json.loads(run.stdout)["reason"]
    assert server.state()["safe"]

    with started("resume", out, "--no-report") as process:
        freeze_while_powered(process)
        others_may_look_but_not_touch(command, server, out)
        (guardian,) = psutil.Process(process.pid).children()
        guardian.kill()  # As a power cut would.
        process.kill()
    status, said = command("status", out)
    assert status == 0 and "interrupted" in said and "may still be on" in said
    assert not server.state()["safe"]

    change_the_file_and_an_instrument(bench, out)
    status, said = command("resume", out, "--no-report")
    assert status == 2
    assert "has changed (source)" in said and "bias was 2450 OTHER and is now" in said
    assert server.state()["safe"]

    status, said = command("resume", out, "--no-report", "--accept-changes")
    assert status == 0 and "accepting that" in said, said
    (point,) = json.loads((out / "result.json").read_bytes())["points"]
    assert abs(server.error_of(point)) < 0.003
