import datetime
import tomllib

import anyio
import tomli_w

from autotune.bench.load import parse_bench
from autotune.commissioning.inspection import inspect
from autotune.runner.backends import opened
from autotune.runner.virtual_clock import run_in_virtual_time
from autotune.sim import Simulation

TODAY = datetime.date(2030, 6, 1)


def inspected(simulation, text, before=None):
    async def job():
        async with opened(parse_bench(text, "the test's bench"), simulation) as bench:
            await anyio.sleep(1)  # For faults to strike.
            if before:
                await before(bench)
            return (await inspect(bench, TODAY))[1]

    return run_in_virtual_time(job)


def details(findings, verdict):
    return {each.subject: each.detail for each in findings if each.verdict == verdict}


def test_rf_that_was_left_on_is_turned_off_and_mentioned():
    async def leave_rf_on(bench):
        await bench.instruments["source"].connect()
        await bench.source.prepare(10)
        await bench.source.set_frequency(9e9)
        await bench.source.set_level(0)
        await bench.source.rf_on()
        assert simulation.world.rf_on

    simulation = Simulation()
    findings = inspected(simulation, simulation.bench_text(), leave_rf_on)
    assert "has been turned off" in details(findings, "note")["RF"]
    assert not details(findings, "wrong")
    assert simulation.world.safe


def test_everything_that_is_wrong_is_found_at_once_and_nothing_moves():
    simulation = Simulation(faults=["room-step@0,size=3,seconds=600"])
    data = tomllib.loads(simulation.bench_text())
    data["source"]["max_dbm"] = 15
    data["tuners"]["T_x"]["probe"]["limits"] = [0, 9]
    data["attenuator"]["speed"] = 50
    data["reference_short"]["due"] = TODAY - datetime.timedelta(days=1)
    data["instruments"]["bias"]["due"] = TODAY
    findings = inspected(simulation, tomli_w.dumps(data))
    wrong = details(findings, "wrong")
    assert set(wrong) == {"power budget", "T_x.probe", "attenuator", "room", "certificate"}
    assert "reference_short" in wrong["certificate"]
    assert "bias" in details(findings, "ok")["certificate"]
    assert not any(motor.travelled for motor in simulation.world.motors.values())


def test_what_hangs_on_a_missing_instrument_is_not_called_right():
    missing = ("source", "motion", "thermometer")
    simulation = Simulation(faults=[f"disconnect@0,target={name},seconds=600" for name in missing])
    findings = inspected(simulation, simulation.bench_text())
    assert sum(each.verdict == "wrong" for each in findings) == len(missing)
    assert {"RF", "sliding_short", "room"} <= set(details(findings, "skipped"))
