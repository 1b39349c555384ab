"""`autotune characterise`, with the simulator in memory standing in for the instruments."""

import tomllib
from functools import partial

import anyio
import pytest
import typer

from autotune.bench.load import parse_bench
from autotune.cli.characterise import characterise
from autotune.inputs.errors import BadInput
from autotune.runner import commissioning
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation


@pytest.fixture
def bench(tmp_path, monkeypatch):
    simulation, real = Simulation(), commissioning.characterise

    async def in_memory(*arguments):
        job = partial(real, *arguments, simulation)
        return await anyio.to_thread.run_sync(run_in_virtual_time, job)

    monkeypatch.setattr(commissioning, "characterise", in_memory)
    path = tmp_path / "bench.toml"
    path.write_text(f"# Room 12\n{simulation.bench_text()}", "utf-8")
    return path


def test_writes_a_new_bench_file_in_which_only_the_chosen_tuner_differs(bench, tmp_path):
    with pytest.raises(typer.Exit) as ending:
        characterise(bench, tmp_path / "new.toml", ["T_x"], ["9.4GHz"])
    assert ending.value.exit_code == 0
    text = (tmp_path / "new.toml").read_text("utf-8")
    assert text.startswith("# Room 12\n") and "at 9.4 GHz" in text
    assert parse_bench(text, "the new file").tuners["T_x"].table
    old, new = tomllib.loads(bench.read_text("utf-8")), tomllib.loads(text)
    del old["tuners"]["T_x"]["law"], new["tuners"]["T_x"]["table"]
    assert set(new.pop("characterised")["axes"]) == {"T_x.carriage", "T_x.probe"}
    assert new == old


@pytest.mark.parametrize(
    ("out", "tuners", "frequency", "refusal"),
    [
        ("bench.toml", None, None, "already exists"),
        ("nowhere/new.toml", None, None, "cannot be written"),
        ("new.toml", ["Tx"], None, "Did you mean 'T_x'"),
        ("new.toml", None, "15GHz", "outside the guide's band"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(bench, out, tuners, frequency, refusal):
    before = bench.read_bytes()
    with pytest.raises(BadInput, match=refusal):
        characterise(bench, bench.parent / out, tuners, frequency and [frequency])
    assert list(bench.parent.iterdir()) == [bench] and bench.read_bytes() == before
