import os
import re
import tomllib
from pathlib import Path

import anyio
import numpy as np
import pytest
import tomli_w

import autotune
from autotune.bench.load import parse_bench, read_bench
from autotune.bench.power import power_budget
from autotune.bench.tuners import depth_law
from autotune.inputs.errors import BadInput
from autotune.inputs.maury import parse_tuner
from autotune.night.plan import checked
from autotune.record.journal import Setup
from autotune.runner import resuming
from autotune.sim import Simulation
from autotune.sim.physics.measured import Measured
from autotune.sim.physics.nominal import Line
from tests import support
from tests.equipment import maury_files as made
from tests.sim.rehearsal.files import own_bench

TUN, TUNX = made.tun(), made.tunx()
REAL = Path(os.environ.get("AUTOTUNE_TUNER_FILE", "none"))


@pytest.mark.parametrize("text", [TUN, TUNX], ids=["tun", "tunx"])
@pytest.mark.parametrize(
    "saved",
    [str, lambda t: t.replace(" ", "\t") + "\n\n", lambda t: re.sub(r"(?<=\d)\.(?=\d)", ",", t)],
    ids=["plain", "tabs", "decimal-commas"],
)
def test_both_kinds_give_the_tuner_back(text, saved):
    file = parse_tuner(saved(text), "a file")
    sweep = next(each for each in file.sweeps if each.frequency_hz == 8e9)
    assert (file.model, file.withdrawn, file.probe_of(sweep)) == ("MT982AU06", 5000, 2)
    assert tuple(file.by_depth(sweep)) == made.DEPTHS
    expected = [made.s_parameters(8.0, x, 5000 - high) for x, _, high in sweep.counts]
    assert np.abs(sweep.s - expected).max() < 2e-5


@pytest.mark.parametrize("text", [TUN, TUNX], ids=["tun", "tunx"])
def test_a_file_that_is_cut_short_is_refused_with_its_last_line(text):
    for length in range(60, len(text) - 12, 997):
        cut = text[:length]
        with pytest.raises(BadInput, match="cut short") as caught:
            parse_tuner(cut, "it.tun")
        assert f"it.tun, line {len(cut.rstrip().splitlines())}:" in str(caught.value)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("# GHz S MA R 50\n8 0 0 1 0 1 0 0 0", "line 1: this is no Maury tuner file"),
        ("", "line 1: the file is cut short"),
        (TUNX.replace("1 carriage", "2 carriages"), "line 6: only a tuner with one carriage"),
        (TUNX.replace("0.891251", "nan", 1), "line 12: a frequency and 8 numbers"),
        (TUNX.replace("0.891251", "-21.3", 1), "line 12: these are not the linear"),
        (TUNX.replace("Posn 2:", "Posn 2: 7"), "line 15: position 2 of"),
        (f"{TUN}\n{TUN}", f"line {len(TUN.splitlines()) + 1}: the file goes on"),
    ],
    ids=range(7),
)
def test_another_kind_of_file_is_refused_with_its_line(text, complaint):
    with pytest.raises(BadInput, match=complaint):
        parse_tuner(text, "it")


def bench_with(folder, text, band_ghz, **keys):
    (folder / "it.tun").write_text(text, encoding="utf-16")

    def change(data):
        data["guide"]["band_ghz"], data["barretter"]["rf_mw"] = band_ghz, 7.0
        for number, tuner in enumerate(data["tuners"].values(), 1):
            del tuner["law"]
            tuner["probe"] |= {"step": 0.0015, "limits": [0.0, 7.5]}
            tuner |= {"file": "it.tun", **keys}
            if keys:
                tuner["high_probe"] = tuner["probe"] | {"device": 9, "axis": number}

    return own_bench(folder / "bench.toml", change, line="coax", tuners=2)


def parsed(path):
    return parse_bench(Simulation(bench=path).bench_text(), "bench.toml")


def test_a_file_gives_the_probes_own_law_and_the_loss(tmp_path):
    file = parsed(bench_with(tmp_path, TUN, [4.0, 9.0], crossover_ghz=5.5))
    tuner = file.tuners["T_x"]
    assert tuner.loss_db == made.LOSS_DB and tuner.read_from == "it.tun"
    for ghz in (4.0, 4.6, 5.4, 5.5, 7.0):
        found = depth_law(tuner, ghz * 1e9).susceptance(3200 * 0.0015)
        assert found == pytest.approx(made.susceptance(ghz, 3200), rel=0.01)
    lossless = {name: each.model_copy(update={"loss_db": 0}) for name, each in file.tuners.items()}
    before, now = power_budget(file.model_copy(update={"tuners": lossless})), power_budget(file)
    assert (before.mount - now.mount, before.short - now.short) == pytest.approx((1, 3))
    with pytest.raises(BadInput, match=r"8\.5 GHz is outside what T_x's tables reach, 4 to 8"):
        checked(autotune.Plan([8.5e9]), file)


@pytest.mark.parametrize(
    ("text", "band_ghz", "keys", "complaint"),
    [
        (TUN, [4.0, 8.0], {}, "uses both probes"),
        (TUN, [4.0, 8.0], {"crossover_ghz": 7.0}, "at 6 GHz it uses another probe"),
        (TUNX, [2.0, 7.0], {}, "covers 8 to 12 GHz"),
        (TUNX, [8.0, 12.0], {"crossover_ghz": 5.5, "file_step_mm": 0.001}, "fully in .* at 5 mm"),
        (TUNX[:3000], [8.0, 12.0], {}, r"it\.tun, line \d+: the file is cut short"),
    ],
    ids=range(5),
)
def test_a_file_that_does_not_suit_the_bench_is_refused(tmp_path, text, band_ghz, keys, complaint):
    with pytest.raises(BadInput, match=rf"tuners\.T_x\.file: .*{complaint}"):
        read_bench(bench_with(tmp_path, text, band_ghz, **keys))


@pytest.mark.parametrize("fate", ["gone", "changed"])
def test_a_resumed_run_keeps_the_tables_that_it_began_with(tmp_path, fate):
    path = bench_with(tmp_path, TUNX, [8.0, 12.0])
    data = tomllib.loads(path.read_text()) | {"simulated": True}
    for name, entry in data["instruments"].items():
        entry["address"] = f"memory:{name}"
    path.write_text(tomli_w.dumps(data))
    setup = Setup.model_construct(bench=read_bench(path), bench_path=str(path), simulation=None)
    (tmp_path / "it.tun").unlink()
    if fate == "changed":
        (tmp_path / "it.tun").write_text(made.tunx((8.0, 9.0, 12.0)))
    text, _, changes = resuming._bench_now(setup, resuming.ResumeOptions())
    assert (text, changes) == (setup.bench, [])


def test_the_simulated_tuner_follows_the_file_between_and_beyond_its_positions():
    tuner = Measured(parse_tuner(TUNX, "it"), "it")
    assert tuner.step_mm == pytest.approx(made.STEP_MM, rel=1e-3)
    for ghz, carriage, depth in ((8.0, 288, 3200), (10.0, 777, 3500), (12.0, 2900, 4500)):
        s11, s21, s12, s22 = made.s_parameters(ghz, carriage, depth)
        s = tuner.at(Line(None).propagation(ghz * 1e9, 0).imag, carriage, (depth,))
        assert np.abs(s - [[s22, s21], [s12, s11]]).max() < 0.01


@pytest.mark.skipif(not REAL.exists(), reason="AUTOTUNE_TUNER_FILE names no measured tuner")
def test_a_real_tuner_is_simulated_as_measured_wherever_that_is_passive():
    file = parse_tuner(REAL.read_text(), "it")
    tuner, sweep = Measured(file, "it"), file.sweeps[20]
    beta = Line(None).propagation(sweep.frequency_hz, 0).imag
    for (carriage, _, high), (s11, s21, s12, s22) in zip(sweep.counts, sweep.s, strict=True):
        s, measured = tuner.at(beta, carriage, (5000 - high,)), np.array([[s22, s21], [s12, s11]])
        assert np.linalg.norm(s, 2) < 1 + 1e-9
        assert np.abs(s - measured).max() < max(np.linalg.norm(measured, 2) - 1, 0) + 1e-9


def test_a_run_on_a_measured_tuner_needs_its_file_no_more(tmp_path):
    (path := tmp_path / "it.tun").write_text(TUN)
    simulation, folder = Simulation(2, tuners=2, tuner_file=path), tmp_path / "run"

    def stop(event, control):
        if event.kind == "step" and event.frequency_hz == 7e9:
            control.ask_to_stop("the test")

    assert len(support.run(folder, simulation, (4.4e9, 7e9), on_event=stop).result.points) == 1
    path.unlink()
    result = anyio.run(
        lambda: autotune.resume(folder, simulator=Simulation.from_recipe, report=False)
    )
    assert len(result.points) == 2
    for point in result.points:
        truth = simulation.true_efficiency("M1", point.frequency_hz)
        assert abs(point.efficiency - truth) < 1.5 * point.expanded_uncertainty < 0.006


def test_a_bench_with_a_file_is_rehearsed_with_its_loss_and_both_probes(tmp_path):
    path = bench_with(tmp_path, TUN, [4.0, 8.0], crossover_ghz=5.5)
    ran = support.run(tmp_path / "run", Simulation(bench=path), (6.5e9,))
    motors = ran.simulation.world.motors
    assert ran.error() < 0.003
    assert motors["T_x.probe"].count == 0 < motors["T_x.high_probe"].count
    assert 0.5 < ran.simulation.world.peak_w["detector_3"] / 3.3e-3 < 2
