"""What the drivers of receivers and lock-ins guard against, beyond their contracts."""

import anyio
import pytest

from autotune.control.tasks import together
from autotune.devices import BadReading, InstrumentError
from tests.drivers.lab import FREQUENCY_HZ, Lab, withdraw_probes

pytestmark = pytest.mark.anyio


async def lit(model, level_dbm, name="detector_3"):
    lab = Lab(detector=model)
    await withdraw_probes(lab.world)
    detector = await lab.power_detector(name)
    lab.shine(level_dbm)
    return lab, detector


async def test_the_analysers_source_goes_off_first_and_is_never_on_again():
    lab, states = Lab(detector="zna"), []
    analyser, tap = await lab.driver("receivers"), lab.taps["receivers"]
    obey = tap.inner.handle

    async def one_command_at_a_time(line):
        answers = []
        for command in line.split(";"):
            answers += await obey(command)
            states.append(lab.world.analyser_source_on)
        return [";".join(answers)]

    tap.inner.handle = one_command_at_a_time
    receiver = analyser.receiver(2, 3, 0.1, 10.0)
    for _ in range(2):
        await receiver.prepare()
        await receiver.set_frequency(FREQUENCY_HZ)
        await receiver.read_w()
    assert states[0]
    assert not any(states[1:])


@pytest.mark.parametrize("meddling", ["*RST", ":SYST:PRES", ":OUTP ON"])
async def test_a_reading_turns_off_a_source_that_somebody_turned_on(meddling):
    lab, receiver = await lit("zna", 20.0)
    await lab.tell("receivers", meddling)
    assert lab.world.analyser_source_on
    with pytest.raises(InstrumentError, match=r"preset|own source was on"):
        await receiver.read_w()
    assert not lab.world.analyser_source_on


async def test_receivers_that_are_read_together_share_one_sweep():
    lab, three = await lit("zna", 20.0)
    four = await lab.power_detector("detector_4")
    lab.taps["receivers"].heard.clear()
    await together(three.read_w(), four.read_w())
    await three.read_w()
    assert len(lab.taps["receivers"].heard) == 2


async def test_a_port_that_the_analyser_lacks_is_named():
    receiver = (await Lab(detector="znb").driver("receivers")).receiver(5, 2, 0.1, 0.0)
    with pytest.raises(InstrumentError, match="4 ports, and no 5"):
        await receiver.prepare()


@pytest.mark.parametrize(("model", "level_dbm"), [("zna", 42.0), ("sr830", 18.0), ("sr860", 18.0)])
async def test_an_overload_is_never_a_number(model, level_dbm):
    _, detector = await lit(model, level_dbm)
    with pytest.raises(BadReading, match="overloaded"):
        await detector.read_w()


@pytest.mark.parametrize("model", ["sr830", "sr860"])
async def test_a_lock_in_follows_50_db_down_and_up_again(model):
    lab, detector = await lit(model, 2.0)
    await anyio.sleep(1.0)
    top_w = await detector.read_w()
    for down_db, tolerance in ((50, 0.1), (0, 0.002), (18, 0.007)):
        lab.shine(2.0 - down_db)
        assert await detector.read_w() == pytest.approx(top_w / 10 ** (down_db / 10), rel=tolerance)


@pytest.mark.parametrize("model", ["sr830", "sr860"])
async def test_a_lock_in_notices_a_lost_reference_and_lost_settings(model):
    lab, detector = await lit(model, 2.0)
    lab.world.set_modulation(None)
    with pytest.raises(BadReading, match="no reference"):
        await detector.read_w()
    await lab.tell("detector_3", "*RST")
    with pytest.raises(InstrumentError, match="lost its settings"):
        await detector.read_w()
