"""A laboratory's program, written against the first release (commit 2d2f5b2) and its docs.

It passes on that commit too. Never adapt it to a later one: mend the product instead.
"""

import asyncio
import contextlib
import datetime
import json
import sqlite3
import tomllib

import anyio
import pytest
import tomli_w
import typer

import autotune
from actuators.axis import Setup, Status, SteppedAxis
from autotune import devices
from autotune.cli.app import app_for
from autotune.links.scpi import ScpiInstrument, number
from autotune.links.visa import VisaLink
from autotune.sim import Simulation
from autotune.sim.port import Port
from autotune.sim.server import serve

SIM = "--seed --profile --topology --sim-mount --sim-mounts --sim-adaptor --sim-model --fault"
FLAGS = {
    "run": f"{SIM} --sim-quarter-wave --sim --freq --mount --method --resistances --repeats "
    "--check-standard --stop-by --plan --states --out --dry-run --report --no-report --json",
    "resume": "--bench --accept-changes --stop-by --report --no-report --json",
    "status": "--json",
    "characterise": "--out --tuner --freq",
    "reduce": "--json --bench",
    "sim serve": f"{SIM} --sim-quarter-wave --write-bench --changer --no-changer --pty --host "
    "--freq",
    **dict.fromkeys(["report", "init", "check", "sim fault", "sim connect", "sim state"], ""),
}
DEVICES = """Analyser Axis AxisSpec BadReading BiasBridge BiasSupply Compliance DcReading Detector
    DeviceError Dialect Instrument InstrumentError Link LinkError MotionController MotionError
    PowerDetector PowerMeter Source Switch SwitchDriver TemperatureMonitor Thermometer Voltmeter
    WrongInstrument"""
RESULT_KEYS = "format simulated status bench_seconds points_planned points unsafe adaptors note"
POINT_KEYS = """mount frequency_hz status method resistances_ohm efficiency expanded_uncertainty
    coverage_factor reflection vswr calibration_factor budget loops repeats attempts at_s"""


class Supply(ScpiInstrument):
    """Has the role's four methods and no more, and sources positive voltages only."""

    model = "MODEL 2450"

    async def prepare(self, max_volts, max_amps):
        await self.configure("*RST", f":SOUR:VOLT:ILIM {max_amps:.6g}", ":SENS:CURR:RSEN ON")

    async def set_volts(self, volts):
        assert volts >= 0
        await self.ask(f":SOUR:VOLT {volts:.7f}", ":OUTP ON")

    async def read(self):
        (reading,) = await self.ask(':READ? "defbuffer1",SOUR,READ', expect={":OUTP?": 1})
        return devices.DcReading(*map(number, reading.split(",")))

    async def off(self):
        await self.insist(":OUTP OFF", expect={":OUTP?": 0})


class Stage(SteppedAxis):
    def __init__(self, link, spec):
        super().__init__(spec, "our stage")
        self.link, self.prefix = link, f"/{spec.device} {spec.number}"

    async def say(self, command):
        return (await self.link.query(f"{self.prefix} {command}")).split()

    async def _set_limits(self, low, high):
        await self.say(f"set limit.max {high}")

    async def _setup(self):
        high, speed = [int((await self.say(f"get {n}"))[-1]) for n in ("limit.max", "maxspeed")]
        return Setup(0, high, speed / 1.6384)

    async def _clear_faults(self):
        await self.say("warnings clear")

    async def _start_homing(self):
        await self.say("home")

    async def _start_move(self, count):
        await self.say(f"move abs {count}")

    async def _start_stopping(self):
        await self.say("stop")

    async def _status(self):
        reply = await self.say("get pos")
        return Status(reply[3] == "BUSY", int(reply[-1]))


class Controller:
    def __init__(self, link):
        self.link = link

    async def connect(self):
        await self.link.open(devices.Dialect("/1 0 get system.serial", lambda s: s[:1] == "@"))
        return "our controller"

    def axis(self, spec):
        return Stage(self.link, spec)


class OwnPhysics:
    """The four things that `autotune.run` asks of what it is given in place of a bench file."""

    def __init__(self, recipe="3"):
        self.inner, self.asked = Simulation(int(recipe)).varied(changer=False), []

    def bench_text(self):
        bench = tomllib.loads(self.inner.bench_text()) | {"format": 1}
        bench["barretter"] = {"rf_resistance_limit": 0.0}
        bench["instruments"]["bias"]["model"] = "our-supply"
        bench["instruments"]["motion"]["model"] = "our-controller"
        return tomli_w.dumps(bench)

    def recipe(self):
        return "3"

    @contextlib.asynccontextmanager
    async def linked(self, elapsed_s):
        async with self.inner.linked(elapsed_s) as links:
            yield links

    async def operator(self, name, request):
        self.asked.append(name)
        await self.inner.operator(name, request)


@pytest.fixture
def own_drivers(monkeypatch):
    """In place of installing a package that names them in its entry points."""
    from importlib.metadata import EntryPoint

    from autotune.bench import drivers

    for model, driver in (("our-supply", Supply), ("our-controller", Controller)):
        point = type("Point", (EntryPoint,), {"load": lambda self, driver=driver: driver})
        installed = drivers._installed("autotune.drivers")
        monkeypatch.setitem(installed, model, point(model, "ours:Driver", "autotune.drivers"))


def test_own_physics_and_own_drivers_run_stop_and_resume(tmp_path, own_drivers):
    physics, seen = OwnPhysics(), []
    plan = autotune.Plan([9.4e9], ["M1"], "auto", None, 1, None, datetime.timedelta(seconds=1))
    hooks = {"on_point": seen.append, "operator": None, "notify": [], "report": False}
    stopped = asyncio.run(autotune.run(physics, plan, tmp_path, states=None, **hooks))
    assert (stopped.status, stopped.exit_status, seen) == ("stopped", 3, [])

    options = {"bench": None, "accept_changes": False, "stop_by": None}
    resumed = autotune.resume(tmp_path, simulator=lambda _: physics, **options, **hooks)
    result = asyncio.run(resumed)
    (point,) = result.points
    assert isinstance(result, autotune.Result) and isinstance(point, autotune.Point)
    assert seen == [point] and autotune.status(tmp_path).points == (point,)
    truth = physics.inner.true_efficiency("M1", 9.4e9)
    assert abs(point.efficiency - truth) < 2 * point.expanded_uncertainty < 0.01
    standards = {"alignment", "sliding_short", "reference_short", "matched_load"}
    assert set(physics.asked) == {"M1", *standards}

    stored = json.loads((tmp_path / "result.json").read_text("utf-8"))
    assert stored.keys() >= set(RESULT_KEYS.split())
    (point,) = stored["points"]
    assert point.keys() >= set(POINT_KEYS.split())
    assert point["budget"].keys() >= {"standard_uncertainty", "components", "corrections"}
    assert point["loops"]["T_x"].keys() >= {"settings", "touch_up_settings", "null_db", "met_aim"}
    state = json.loads((tmp_path / "states.json").read_text("utf-8"))["states"][0]
    assert state["lesson"].keys() >= {"root", "log_gain", "gain_phase", "law", "mirrored"}
    with contextlib.closing(sqlite3.connect(tmp_path / "journal.sqlite")) as journal:
        for table in ("run", "events", "measurements", "points"):
            assert json.loads(journal.execute(f"SELECT body FROM {table}").fetchone()[0])


def test_the_simulation_and_its_refusals():
    made = Simulation(
        7, "rough", "figure4", mounts=2, mount_file=None, adaptor_file=None, faults=[]
    )
    again = Simulation.from_recipe(made.recipe())
    assert again.true_efficiency("M2", 9.4e9) == made.true_efficiency("M2", 9.4e9)
    with pytest.raises(autotune.BadInput):
        Simulation(profile="polished")


@pytest.mark.parametrize("served", [False, True])
def test_the_links(served):
    class Echo:
        terminator, serial = "\n", False

        async def handle(self, line):
            return ["ACME,ECHO,1,1" if line == "*IDN?" else line]

        def reboot(self):
            pass

    async def main():
        port = Port(Echo(), 0.0)
        async with anyio.create_task_group() as tasks:
            link = port.link()
            if served:
                link = VisaLink((await tasks.start(serve, {"echo": port}))["echo"], timeout_s=2.0)
            await link.open(devices.Dialect("*IDN?", lambda line: line.startswith("ACME")))
            port.glitch("garbled", 0.0)
            replies = [await link.query("1.5"), await link.query("2.5", extra_s=1.0)]
            port.disconnect(60.0, False)
            with pytest.raises(devices.LinkError):
                await link.query("3.5")
            await link.aclose()
            tasks.cancel_scope.cancel()
        return replies

    assert anyio.run(main) == ["~~~", "2.5"]


def test_the_names_in_devices():
    assert set(devices.__all__) >= set(DEVICES.split())


@pytest.mark.parametrize("words", FLAGS)
def test_every_flag(words):
    command = typer.main.get_command(app_for(words.split()))
    for word in words.split():
        command = command.get_command(None, word)
    flags = {flag for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    assert flags >= set(FLAGS[words].split())
