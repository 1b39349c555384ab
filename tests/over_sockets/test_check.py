import os
import socket
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import tomli_w

from benches.served import finished


@pytest.fixture
def data(server):
    return tomllib.loads(server.bench.read_text("utf-8"))


def written(data, folder):
    path = folder / "bench.toml"
    path.write_text(tomli_w.dumps(data), "utf-8")
    return path


def address(held):
    return f"TCPIP0::127.0.0.1::{held.getsockname()[1]}::SOCKET"


def test_a_good_bench_passes_and_is_left_as_it_was(server, command):
    before = server.state()
    status, said = command("check", server.bench)
    assert status == 0, said
    assert "WRONG" not in said and "mW at detector 4" in said
    assert server.state() == before


@pytest.mark.parametrize("verb", ["check", "run"])
def test_absent_silent_and_wrong_instruments_are_named_before_anything_moves(
    server, data, tmp_path, out, one_point, command, verb
):
    before, entries = server.state(), data["instruments"]
    with socket.socket() as absent, socket.create_server(("127.0.0.1", 0)) as silent:
        absent.bind(("127.0.0.1", 0))
        entries["bias"]["address"] = entries["null_detector_x"]["address"]
        entries["null_detector_x"]["address"] = address(absent)
        entries["power_meter"] |= {"address": address(silent), "timeout_s": 0.3}
        status, said = command(verb, written(data, tmp_path), *one_point * (verb == "run"))
    assert status == 2
    for name, roles in [
        ("bias", "bias"),
        ("null_detector_x", "null_detector_x"),
        ("power_meter", "detector_3, detector_4"),
    ]:
        named = f"{name} ({roles}) at {entries[name]['address']}"
        (line,) = (line for line in said.splitlines() if named in line)
        assert verb == "run" or line.startswith("WRONG")
    assert "expected the model" in said
    assert server.state() == before
    assert not out.exists()


def test_a_laboratorys_own_driver_plugs_in(data, tmp_path, command):
    data["instruments"]["thermometer"]["model"] = "acme-thermometer"
    bench, site = written(data, tmp_path), tmp_path / "site"
    status, said = command("check", bench)
    assert status == 2 and "acme-thermometer" in said

    offline = ["--no-index", "--no-build-isolation", "--no-deps", "--disable-pip-version-check"]
    package = Path(__file__).with_name("acme")
    install = [sys.executable, "-m", "pip", "install", "--no-cache-dir", *offline]
    subprocess.run([*install, "--target", site, package], check=True)
    check = finished("check", bench, env=os.environ | {"PYTHONPATH": str(site)})
    assert check.returncode == 0, check
    assert "Acme's driver on LSCI" in check.stdout and " °C" in check.stdout
