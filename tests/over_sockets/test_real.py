"""A rehearsal with real motors and switches. A served simulator stands in for the hardware."""

import contextlib
import re
import tomllib

import anyio
import pytest

import autotune
from autotune.bench.load import parse_bench
from autotune.cli.sim import ask_simulator
from autotune.record.journal import Journal
from autotune.sim import Simulation
from benches.served import served
from tests.sim.rehearsal.test_rehearsal import assert_within_2_u


def test_the_stand_ins_motors_make_every_move_and_its_bias_stays_off(tmp_path):
    with served(tmp_path, "--seed=5", models="bridge") as stand_in:
        simulation = Simulation(2, "quick", bench=stand_in.bench, real=["motion", "switches"])
        # At power-up the motors are anywhere, and the first homing takes them from there.
        homing = sum(motor.true_at(0.0) for motor in Simulation(5, "quick").world.motors.values())
        ask_simulator(stand_in.bench, "fault stall,target=T_x.probe")
        plan, out = autotune.Plan([9.4e9]), tmp_path / "run"
        result = anyio.run(lambda: autotune.run(simulation, plan, out, report=False, trace=True))
        state = stand_in.state()

    assert_within_2_u(simulation, result)
    with contextlib.closing(Journal.open(out)) as journal:
        assert any("T_x.probe stalled" in event.message for _, event in journal.events("fault"))
    assert state["safe"] and not any(state["peak_w"].values())
    motors = simulation.world.motors
    assert state["positions"] == {
        n: pytest.approx(m.count * m.drive.step) for n, m in motors.items()
    }

    trace = (out / "trace.log").read_text(encoding="utf-8")
    file = tomllib.loads(stand_in.bench.read_text(encoding="utf-8"))
    closed, opened = (
        set(map(int, re.findall(rf"switches > :ROUT:{verb} \(@(\d+)\)", trace)))
        for verb in ("CLOS", "OPEN")
    )
    assert closed == {entry["channel"] for entry in file["switches"].values()}
    assert opened >= {entry["channel"] for entry in file["bias"]["resistors"]}

    steps = {(e.device, e.axis): e.step for _, e in parse_bench(simulation.bench_text(), "").axes()}
    at, commanded = dict.fromkeys(steps, 0), 0.0
    for *place, count in re.findall(r"motion > /(\d+) (\d) \d+ (?:home|move abs (\d+))", trace):
        axis, goal = tuple(map(int, place)), int(count or 0)
        commanded += abs(goal - at[axis]) * steps[axis]
        at[axis] = goal
    # The stall cuts the first homing short, so part of that is counted twice.
    assert 100 < commanded <= state["travelled"] - homing + 0.01 < commanded + homing
