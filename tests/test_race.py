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
from benches.race.entrants import CONE_FIT, OPTIMISERS, OURS, Venue


def test_a_small_race(tmp_path: Path, capsys: pytest.CaptureFixture[str]) -> None:
    threads = set(threading.enumerate())
    venue = Venue("standard")
    course, cobyqa = Course(3, venue), next(each for each in OPTIMISERS if "COBYQA" in each.name)
    fields = {loop: venue.fair_peers(loop) for loop in STAGES} | {"T_v": (CONE_FIT, cobyqa)}
    results = {
        loop: {entrant: [course.run(loop, entrant)] for entrant in (OURS, *field)}
        for loop, field in fields.items()
    }
    for runs in results.values():
        (ours,) = runs[OURS]
        for (run,) in runs.values():
            assert run.met_aim
            assert run.settings == len(run.figures) == len(run.read_at_s)
            assert run.figures[0] == pytest.approx(ours.figures[0], rel=0.1), "the same start"
    for thread in set(threading.enumerate()) - threads:
        thread.join(10)
        assert not thread.is_alive()

    stepped, gliding = (results["T_y"][peer][0] for peer in venue.fair_peers("T_y"))
    assert stepped.settings <= 5, "the secant is given the phase, and can use it"
    assert stepped.read_at_s[0] > 1.2 * gliding.read_at_s[0]

    tables.print_runs(results)
    tables.judge(harness.Table(), venue, "T_y", results["T_y"])
    printed = capsys.readouterr().out
    assert f"| T_y | autotune | {results['T_y'][OURS][0].settings:.1f} / " in printed
    assert "| 0 (0), 0 (0) |" in printed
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
