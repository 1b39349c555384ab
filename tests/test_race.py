"""The race runs, is fair, and counts settings as the results do."""

import json
import threading
from pathlib import Path

import anyio
import pytest

import autotune
from autotune.sim import Simulation
from benches import harness
from benches.race import plot, tables
from benches.race.course import STAGES, Course
from benches.race.peers import PEERS


def test_a_small_race(tmp_path: Path, capsys: pytest.CaptureFixture[str]) -> None:
    threads = set(threading.enumerate())
    course = Course(3)
    peers = [peer for peer in PEERS if peer.optimiser == "COBYQA"]
    # Each loop meets one of the two, and T_y, whose table is printed, meets both.
    fields = {loop: [peers[n % 2]] for n, loop in enumerate(STAGES)} | {"T_y": peers}
    results = {
        loop: {entrant: [course.run(loop, entrant)] for entrant in (None, *field)}
        for loop, field in fields.items()
    }
    for runs in results.values():
        (ours,) = runs[None]
        for (run,) in runs.values():
            assert run.met_aim
            assert run.settings == len(run.figures)
            assert run.figures[0] == pytest.approx(ours.figures[0], rel=0.01), "the same start"
        assert all(ours.settings < runs[peer][0].settings for peer in runs if peer)
    for thread in set(threading.enumerate()) - threads:
        thread.join(10)
        assert not thread.is_alive()

    tables.print_loop("T_y", results["T_y"])
    tables.judge(harness.Table(), "T_y", results["T_y"])
    printed = capsys.readouterr().out
    assert f"| autotune | {results['T_y'][None][0].settings:.1f} / " in printed
    assert "| T_y: loops that missed the aim | 0 of 1 | 0 |  |" in printed
    plot.draw(results, tmp_path / "race.png")
    assert (tmp_path / "race.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("seed", [1, 2])
def test_the_result_counts_settings_as_the_simulator_does(seed: int, tmp_path: Path) -> None:
    simulation, plan = Simulation(seed), autotune.Plan([harness.frequency_of(seed)])
    anyio.run(lambda: autotune.run(simulation, plan, tmp_path, report=False))
    (point,) = json.loads((tmp_path / "result.json").read_text())["points"]
    counted = {
        name: loop["settings"] + loop["touch_up_settings"] for name, loop in point["loops"].items()
    }
    for name in simulation.world.circuit.tuners:
        assert counted[name] == simulation.world.settings[name], name
