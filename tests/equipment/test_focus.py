import contextlib

import anyio
import pytest

import autotune
from actuators.focus import FocusCcmt
from actuators.focus_config import parse_config
from autotune.bench.load import parse_bench
from autotune.bench.tuners import depth_law
from autotune.commissioning.survey import usual_frequencies
from autotune.devices import LinkError, MotionError, WrongInstrument
from autotune.inputs.errors import BadInput
from autotune.links.visa import VisaLink
from autotune.sim import Simulation, rig
from autotune.sim.server import serve
from autotune.testing import contracts
from tests import support

FIRMWARES = ["focus", "focus-12.7"]


def simulation(model="focus", **recipe):
    return Simulation(tuners=2).varied(models=rig.Models(motion=model), **recipe)


class Rig:
    def __init__(self, world, port):
        self.port, self.emulator, self.driver = port, port.emulator, FocusCcmt(port.link())
        self.motors = [world.motors[f"T_x.{n}"] for n in ("carriage", "probe", "high_probe")]

    async def carriage(self):
        axis = self.driver.axis(self.driver.describe().carriage)
        await axis.home()
        return axis


@pytest.fixture(params=FIRMWARES)
async def tuner(request):
    made = simulation(request.param)
    async with made.powered() as ports:
        found = Rig(made.world, ports["tuner_x"])
        await found.driver.connect()
        yield found


class TestInstrument(contracts.InstrumentContract):
    @pytest.fixture
    def instrument(self, tuner):
        return tuner.driver


class TestTuner(contracts.TunerContract):
    @pytest.fixture
    def tuner(self, tuner):
        return tuner.driver


class TestAxes(contracts.AxisContract):
    @pytest.fixture(params=["carriage", "high_probe"])
    def spec(self, request, tuner):
        return getattr(tuner.driver.describe(), request.param)

    @pytest.fixture
    def axis(self, tuner, spec):
        return tuner.driver.axis(spec)

    @pytest.fixture
    def true_position(self, tuner, spec):
        motor = tuner.motors[spec.number - 1]
        return lambda: motor.true_at(motor._now())


def test_travel_and_step_are_found_by_their_headings():
    text = (
        "CONFIG?\r\n\r\nModel: CCMT-1808\r\nSN#: 42\r\nStep Size = 25.40 um/step\r\n"
        "Fmin:800.0MHz,Fmax:18000.0MHz,CrossOver:3800.0MHz,CrossOverHigh:0.0MHz\r\n"
        "Axis#\tMotor#\tTop\tLimit\tCurrent\r\n#1\t0\t8000\t7380\t1200mA\r\n"
        "#3\t1\t8000\t7675\t1100mA\r\n#2\t2\t8000\t7415\t1100mA\r\n\r\n"
        "Axis#\tMotor#\tJerk\tStepOUT\r\n#1\t0\t40 \t25\r\nResult=0 ID#1034\r\n"
    )
    spec = parse_config(text).spec
    axes = (spec.carriage, spec.probe, spec.high_probe)
    assert [round(axis.maximum / axis.step) for axis in axes] == [7380, 7415, 7675]
    assert (spec.carriage.step, spec.band_hz, spec.crossover_hz) == (0.0254, (8e8, 18e9), 3.8e9)
    assert parse_config(text.replace("#3\t1\t8000\t7675\t1100mA\r\n", "")).spec.high_probe is None
    assert parse_config(text.replace("Limit", "Other")) is None


@pytest.mark.anyio
@pytest.mark.parametrize("notice", ["JOB 7 completed\r\n", "\r\nJOB 7 completed\r\nCCMT->"])
@pytest.mark.parametrize("shape", ["{notice}{reply}", "{reply}{notice}", "{reply}CCMT-> {notice}"])
async def test_a_notice_may_land_in_any_exchange(tuner, notice, shape):
    handle = tuner.emulator.handle

    async def with_notice(line):
        return [shape.format(notice=notice, reply=each) for each in await handle(line)]

    tuner.emulator.handle = with_notice
    await (await tuner.carriage()).move_to(25.4)
    assert tuner.motors[0].count * tuner.motors[0].drive.step == pytest.approx(25.4)


@pytest.mark.anyio
async def test_a_prompt_may_wait_for_the_end_of_the_move(tuner):
    handle = tuner.emulator.handle

    async def holding(line):
        while any(motor.moving for motor in tuner.motors):  # noqa: ASYNC110
            await anyio.sleep(0.5)
        return await handle(line)

    tuner.emulator.handle = holding
    await (await tuner.carriage()).move_to(127.0)
    assert tuner.motors[0].count * tuner.motors[0].drive.step == pytest.approx(127.0)


@pytest.mark.anyio
async def test_a_refusal_and_a_stall_are_errors(tuner):
    with pytest.raises(MotionError, match=r"refused 'POS 1 .*Result=-3"):
        await tuner.driver.axis(tuner.driver.describe().carriage).move_to(20.0)
    axis = await tuner.carriage()
    tuner.motors[0].stall_next = True
    with pytest.raises(MotionError, match="came to rest at step"):
        await axis.move_to(20.0)


@pytest.mark.anyio
@pytest.mark.parametrize("glitch", ["late", "split", "missing", "garbled", "unsolicited"])
async def test_a_spoilt_reply_gives_an_error_and_then_the_truth(tuner, glitch):
    await (await tuner.carriage()).move_to(25.4)
    truth = await tuner.driver.counts()
    tuner.port.glitch(glitch, 3.0)
    with pytest.raises(LinkError):
        await tuner.driver.counts()
    assert await tuner.driver.counts() == truth


@pytest.mark.anyio
async def test_a_tuner_that_has_homed_itself_is_noticed(tuner):
    await (await tuner.carriage()).move_to(25.4)
    await tuner.driver.confirm()
    tuner.emulator.reboot()
    await anyio.sleep(1.0)
    with pytest.raises(MotionError, match="has left step"):
        await tuner.driver.confirm()


@pytest.mark.anyio
async def test_another_tuner_at_the_address_is_noticed(tuner):
    tuner.port.disconnect(0.0)
    tuner.emulator._serial = "another"
    with contextlib.suppress(LinkError):
        await tuner.driver.counts()
    with pytest.raises(WrongInstrument):
        await tuner.driver.counts()


@pytest.mark.parametrize("model", FIRMWARES)
def test_over_a_socket_it_greets_and_announces_and_the_driver_copes(model):
    async def job():
        made = simulation(model, profile="quick")
        async with made.powered() as ports, anyio.create_task_group() as tasks:
            address = (await tasks.start(serve, {"it": ports["tuner_x"]}))["it"]
            async with await anyio.connect_tcp("127.0.0.1", int(address.split("::")[2])) as raw:
                heard = await raw.receive()
                await raw.send(b"init 1\r")
                while b"completed" not in heard:
                    heard += await raw.receive()
            driver = FocusCcmt(link := VisaLink(address, timeout_s=5.0, backend="@py"))
            await driver.connect()
            await driver.axis(spec := driver.describe().carriage).move_to(500 * spec.step)
            await anyio.sleep(0.05)
            counts = await driver.counts()
            await link.aclose()
            tasks.cancel_scope.cancel()
        return heard, counts[1]

    heard, count = anyio.run(job, backend="trio")
    assert heard.startswith(b"Focus") and count == 500


def test_each_frequency_gets_its_probe_and_the_other_is_withdrawn(tmp_path):
    made, seen = simulation(), {}

    def look(event, control):
        if event.kind == "step" and "circle" in event.name:
            motors = made.world.motors
            seen[event.frequency_hz] = [
                motors[f"T_x.{n}"].count > 0 for n in ("probe", "high_probe")
            ]

    ran = support.run(tmp_path, made, (3.7e9, 3.8e9), on_event=look)
    assert seen == {3.7e9: [True, False], 3.8e9: [False, True]}
    assert max(map(ran.error, ran.result.points)) < 0.003
    assert not any(motor.overtravelled for motor in made.world.motors.values())


def test_a_frequency_beyond_the_probes_is_refused_before_anything_moves(tmp_path):
    made = simulation(line="wr28")
    with pytest.raises(BadInput, match=r"30 GHz is outside what T_x's probes reach, 0\.8 to 18"):
        anyio.run(lambda: autotune.run(made, autotune.Plan([30e9]), tmp_path / "run"))
    assert not any(motor.travelled for motor in made.world.motors.values())
    assert not (tmp_path / "run").exists()


def test_tables_are_not_mixed_across_the_crossover():
    file = parse_bench(simulation().bench_text(), "it")
    tuner = file.tuners["T_x"].model_copy(update={"crossover_ghz": 3.8})
    below, above = (depth_law(tuner, hz).susceptance(5.0) for hz in (3.79e9, 3.8e9))
    assert below / above == pytest.approx(3.0, rel=0.01)
    assert usual_frequencies(file) == pytest.approx([2e9, 4.16e9, 8.65e9, 18e9])


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("[tuners.T_x]", "[tuners.T_x]\nband_ghz = [1, 2]", "tells its own. Remove band_ghz"),
        ('instrument = "tuner_x"', 'instrument = "motion"', "is not a tuner that tells"),
        ('instrument = "tuner_x"', 'instrument = "tuner_y"', "is taken by tuners.T_x"),
        ('[attenuator]\ninstrument = "motion"', '[attenuator]\ninstrument = "tuner_x"', "own axes"),
        ("ghz = 2.0\n", "ghz = 20.0\n", "in order of rising frequency"),
    ],
)
def test_a_slip_in_its_entry_is_named(old, new, complaint):
    with pytest.raises(BadInput, match=complaint):
        parse_bench(simulation().bench_text().replace(old, new), "it")
