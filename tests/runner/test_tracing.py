import gzip
import json
import re
from pathlib import Path

import anyio
import pytest

import autotune
from autotune.links.traffic import Traffic
from autotune.runner import tracing
from autotune.sim import Simulation
from tests.links.rig import DIALECT, IDENTITY


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("traced") / "run"
    faults = ["stall@30,target=T_x.probe", "disconnect@100,target=power_meter,seconds=20"]

    async def run():
        plan = autotune.Plan([9.4e9])
        return await autotune.run(Simulation(faults=faults), plan, out, report=False, trace=True)

    assert anyio.run(run).exit_status == 0
    return out


def test_a_fault_names_the_role_and_keeps_that_instruments_last_exchanges(folder):
    logged = map(json.loads, (folder / "log.jsonl").read_text("utf-8").splitlines())
    faults = {each["error"]: each for each in logged if each["event"] == "fault"}
    stall, lost = faults["MotionError"], faults["LinkError"]
    assert re.fullmatch(r"T_x\.probe stalled \(FS\) \[Zaber device \d axis \d]", stall["message"])
    assert all(" motion " in line for line in stall["exchanges"])
    assert any(" FS " in line for line in stall["exchanges"])
    assert all(" power_meter " in line for line in lost["exchanges"])
    assert " ! " in lost["exchanges"][-1]


def test_the_trace_runs_from_the_first_identity_to_the_last_stop(folder):
    lines = (folder / "trace.log").read_text("utf-8").splitlines()
    rows = [re.fullmatch(r"\d{4}-\S+ (-?[\d.]+) (\w+) ([<>!]) (.*)", line) for line in lines]
    seconds = [float(row[1]) for row in rows]
    assert seconds == sorted(seconds)
    assert seconds[-1] == pytest.approx(autotune.status(folder).bench_seconds, abs=0.01)
    assert next(row[4] for row in rows if row[2] == "source") == "*IDN?"
    assert any(row[4].endswith(" stop") for row in rows[-60:])


class TheirLink:
    address = "theirs"

    async def open(self, dialect):
        return IDENTITY

    async def query(self, text, *, extra_s=0.0):
        return f"{text}\0"


def traced(path, queries):
    async def talk():
        traffic, warnings = Traffic(), []
        link = traffic.watch("meter", TheirLink())
        await link.open(DIALECT)
        with tracing.tracing(traffic, path, 0.0, warnings.append):
            for n in range(queries):
                await link.query(f"Q{n}?")
        return warnings

    return anyio.run(talk)


def test_the_oldest_parts_make_room_for_the_newest(tmp_path, monkeypatch):
    monkeypatch.setattr(tracing, "PART_BYTES", 100_000)
    monkeypatch.setattr(tracing, "OLD_PARTS", 2)
    assert traced(tmp_path / "trace.log", 10_000) == []
    assert sorted(p.name for p in tmp_path.iterdir()) == [
        "trace.log",
        "trace.log.1.gz",
        "trace.log.2.gz",
    ]
    old = [gzip.decompress((tmp_path / f"trace.log.{n}.gz").read_bytes()) for n in (2, 1)]
    parts = [*old, (tmp_path / "trace.log").read_bytes()]
    assert max(map(len, parts)) <= 100_000
    kept = [int(n) for n in re.findall(rb"< Q(\d+)\?\\x00\\n", b"".join(parts))]
    assert kept == list(range(kept[0], 10_000))


def test_a_trace_that_cannot_be_written_is_only_a_warning(tmp_path):
    (warning,) = traced(tmp_path, 3)
    assert "could not be written" in warning


@pytest.mark.parametrize("share", [r"\\server\share\run", r"\\?\UNC\server\share\run"])
def test_a_folder_on_a_network_share_is_refused_for_what_it_is(share):
    with pytest.raises(autotune.BadInput, match="must be on a local disk"):
        autotune.status(share)
    with pytest.raises(autotune.BadInput, match="must be on a local disk"):
        anyio.run(autotune.run, Simulation(), autotune.Plan([9.4e9]), share)


def test_a_long_path_on_a_local_disk_is_no_share():
    with pytest.raises(autotune.BadInput, match="holds no run"):
        autotune.status(Path(r"\\?\C:\runs\first"))
