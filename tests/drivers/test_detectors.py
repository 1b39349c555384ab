"""What every `PowerDetector` does, and the null detector."""

import math

import anyio
import pytest

from autotune.devices import BadReading, DeviceError, InstrumentError
from tests.drivers.lab import FREQUENCY_HZ, MESSAGE_S, Lab, withdraw_probes

pytestmark = pytest.mark.anyio

BOTH = ("detector_3", "detector_4")


@pytest.fixture(params=["n1914a", "nrp", "bridge-34401a", "bridge-34465a"])
def model(request: pytest.FixtureRequest) -> str:
    return request.param


async def zeroed(lab: Lab, name: str = "detector_3"):
    await withdraw_probes(lab.world)
    detector = await lab.power_detector(name)
    await detector.zero()
    return detector


async def null_detector(lab: Lab):
    lab.world.set_switch("null", True)
    await withdraw_probes(lab.world)
    detector = (await lab.driver("null_detector_3")).null_detector(0.1)
    await detector.prepare()
    await detector.set_frequency(FREQUENCY_HZ)
    return detector


@pytest.mark.parametrize("name", BOTH)
async def test_it_reads_its_own_arm(model, name):
    lab = Lab("ideal", detector=model)
    detector = await zeroed(lab, name)
    lab.shine()
    assert await detector.read_w() == pytest.approx(await lab.truth_w(name), rel=1e-5)


async def test_with_no_rf_it_reads_noise_of_either_sign(model):
    detector = await zeroed(Lab(detector=model))
    readings = [await detector.read_w() for _ in range(20)]
    assert -300e-9 < min(readings) < 0 < max(readings) < 300e-9


async def test_two_detectors_zero_together_and_read_the_same_interval(model):
    lab = Lab(detector=model)
    detectors = [await lab.power_detector(name) for name in BOTH]
    ends = []
    for sensor in lab.world.power_sensors.values():
        sensor.watts = sensor.bridge_volts = lambda power_w, time: ends.append(time) or 1.0
    start = anyio.current_time()
    async with anyio.create_task_group() as tasks:
        for detector in detectors:
            tasks.start_soon(detector.zero)
    assert 10 <= anyio.current_time() - start < 10.5
    ends.clear()
    async with anyio.create_task_group() as tasks:
        for detector in detectors:
            tasks.start_soon(detector.read_w)
    assert ends[0] == ends[1]


async def test_a_reading_owes_nothing_to_one_that_was_cancelled(model):
    lab = Lab(detector=model)
    detector = await zeroed(lab)
    lab.shine()
    with anyio.move_on_after(0.2):
        await detector.read_w()
    lab.world.set_source(FREQUENCY_HZ, 0.0, False)
    assert abs(await detector.read_w()) < 1e-6


async def test_a_reading_during_a_move_sees_the_moving_bench(model):
    lab = Lab("ideal", detector=model)
    detector, probe = await zeroed(lab), await lab.axis("T_x.probe")
    await probe.home()
    lab.shine(onto="matched_load")
    before = await detector.read_w()
    async with anyio.create_task_group() as tasks:
        tasks.start_soon(probe.move_to, 5.0)
        await anyio.sleep(4.0)
        during = [await detector.read_w(), await detector.read_w()]
    after = await detector.read_w()
    assert [before, *during, after] == sorted({before, *during, after}, reverse=after < before)


async def test_an_overload_is_an_error_and_passes(model):
    lab = Lab(detector=model)
    detector = await zeroed(lab)
    lab.world.power_sensors["detector_3"].overloaded_until = anyio.current_time() + 1
    with pytest.raises(BadReading):
        await detector.read_w()
    await anyio.sleep(1)
    assert abs(await detector.read_w()) < 1e-6


async def test_a_rebooted_instrument_gives_no_number_until_it_is_prepared(model):
    lab = Lab(detector=model)
    detector = await zeroed(lab)
    lab.shine()
    lab.taps[lab.file.detector_3.instrument].reboot()
    with pytest.raises(InstrumentError):
        await detector.read_w()
    await detector.prepare()
    assert await detector.read_w() == pytest.approx(await lab.truth_w("detector_3"), rel=0.01)


@pytest.mark.parametrize("glitch", ["late", "missing", "garbled", "unsolicited"])
async def test_a_spoilt_reply_fails_one_reading_only(model, glitch):
    lab = Lab(detector=model)
    detector = await zeroed(lab)
    lab.shine()
    lab.ports[lab.file.detector_3.instrument].glitch(glitch, 5.0)
    with pytest.raises(DeviceError):
        await detector.read_w()
    lab.world.set_source(FREQUENCY_HZ, 0.0, False)
    assert abs(await detector.read_w()) < 1e-6


async def test_a_bridge_gives_no_power_before_it_is_zeroed():
    detector = await Lab(detector="bridge-34465a").power_detector("detector_3")
    with pytest.raises(BadReading, match="zeroed"):
        await detector.read_w()


async def test_a_bridge_with_no_bias_left_is_overloaded():
    lab = Lab(detector="bridge-34465a")
    detector = await zeroed(lab, "detector_4")
    lab.shine(35.0)
    with pytest.raises(BadReading, match="overloaded"):
        await detector.read_w()


async def test_a_null_reading_takes_its_time_and_one_message():
    lab = Lab("ideal")
    detector = await null_detector(lab)
    lab.shine()
    start = anyio.current_time()
    watts = await detector.read_w()
    assert anyio.current_time() - start == pytest.approx(0.1 + MESSAGE_S, abs=1e-4)
    assert watts == pytest.approx(await lab.truth_w("null_detector_3"), rel=1e-6, abs=0)


async def test_an_overloaded_analyser_gives_no_number():
    lab = Lab()
    detector = await null_detector(lab)
    lab.world.null_sensors["null_detector_3"].overloaded_until = math.inf
    with pytest.raises(BadReading, match="overloaded"):
        await detector.read_w()


@pytest.mark.parametrize("meddling", ["*RST", "FREQ:CENT 9 GHz", "CALC:MARK:MODE OFF"])
async def test_an_analyser_that_looks_elsewhere_does_not_report_a_null(meddling):
    lab = Lab()
    detector = await null_detector(lab)
    await lab.tell("null_detector_3", meddling)
    with pytest.raises(DeviceError):
        await detector.read_w()
