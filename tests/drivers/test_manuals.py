"""What the manuals say that instruments do, and that a driver has to allow for."""

from dataclasses import replace

import anyio
import pytest

from autotune.bench import drivers
from autotune.devices import BadReading, InstrumentError, LinkError, MotionError, WrongInstrument
from autotune.sim.emulators.syntax import Refused
from tests.drivers.lab import FREQUENCY_HZ, Lab, withdraw_probes

pytestmark = pytest.mark.anyio


def rewire(lab, name, *, hears=lambda line: line, says=lambda reply: reply):
    inner = lab.taps[name].inner
    handle = inner.handle

    async def altered(line):
        return [says(reply) for reply in await handle(hears(line))]

    inner.handle = altered


def forget(lab, name, word):
    """Make the instrument one that lacks the commands with `word` in them."""
    rewire(lab, name, hears=lambda line: line.replace(word, "UNKNOWN"))


async def analyser(lab):
    detector = (await lab.driver("null_detector_3")).null_detector(0.1)
    await detector.prepare()
    await detector.set_frequency(FREQUENCY_HZ)
    return detector


@pytest.mark.parametrize("commands", [[":POW:SPELT 1"], ["*OPC?", ":POW:SPELT?"]])
async def test_an_unknown_command_is_blamed_and_the_next_is_not(commands):
    source = await Lab().driver("source")
    with pytest.raises(InstrumentError, match=r"-113 \(Undefined header\) after .*SPELT"):
        await source.ask(*commands)
    assert await source.ask("*OPC?") == ["1"]


async def test_a_missing_option_is_named_by_prepare():
    lab = Lab()
    forget(lab, "source", "ADJ")
    with pytest.raises(InstrumentError, match=r"Undefined header.*:POW:LIM:MAX:ADJ"):
        await lab.source()


async def test_a_switch_driver_names_its_newest_error():
    lab = Lab()
    await lab.tell("switches", ":ROUT:OPEN (@999)")
    forget(lab, "switches", "CLOS")
    with pytest.raises(InstrumentError, match="Undefined header"):
        await (await lab.driver("switches")).switch(101, 0.05).set(True)


async def test_an_error_whose_report_was_never_had_is_not_blamed_on_the_next_command():
    lab = Lab()
    source = await lab.driver("source")
    lab.ports["source"].glitch("missing")  # The identity, on the way to the error queue.
    with pytest.raises(LinkError):
        await source.ask(":POW:SPELT 1")
    assert await source.ask("*OPC?") == ["1"]


async def test_a_silent_instrument_costs_less_than_a_second_timeout():
    lab = Lab()
    source = await lab.driver("source")
    rewire(lab, "source", hears=lambda line: "")
    for longest_s in (3.0, 2.0):
        start = anyio.current_time()
        with pytest.raises(LinkError):
            await source.rf_off()
        assert anyio.current_time() - start == pytest.approx(longest_s, abs=0.05)


async def test_the_error_that_our_own_timeout_leaves_on_a_bus_is_no_refusal():
    lab = Lab()
    source = await lab.driver("source")
    rewire(lab, "source", says=lambda reply: reply.replace("-350", "-420"))
    lab.taps["source"].inner.report(Refused(-350))
    rewire(lab, "source", hears=lambda line: "" if "OPC" in line else line)
    with pytest.raises(LinkError, match="no reply"):
        await source.ask("*OPC?")


async def test_an_analyser_reads_on_when_its_alignment_has_run_out():
    detector = await analyser(Lab())
    await anyio.sleep(8 * 86400)
    assert await detector.read_w() > 0


async def test_an_analyser_that_cannot_silence_its_alerts_is_still_used():
    lab = Lab()
    forget(lab, "null_detector_3", "ALER")
    detector = await analyser(lab)
    assert await detector.read_w() > 0
    assert list((await lab.driver("null_detector_3")).declined) == [":CAL:AUTO:ALER NONE"]
    await anyio.sleep(8 * 86400)
    with pytest.raises(InstrumentError, match="Align Now"):
        await detector.read_w()


async def test_a_failed_zero_is_an_error_even_if_the_first_answer_about_it_is_lost():
    lab = Lab(detector="nrp")
    await withdraw_probes(lab.world)
    detector = await lab.power_detector("detector_3")
    lab.shine()
    lost = []

    def lose_one(line):
        if "QUES:CAL" in line and not lost:
            lost.append(line)
            return ""
        return line

    rewire(lab, "detector_3", hears=lose_one)
    with pytest.raises(BadReading, match="zero failed"):
        await detector.zero()
    assert lost
    lab.world.set_source(FREQUENCY_HZ, 0.0, False)
    await detector.zero()


async def test_a_sensor_without_the_calibration_register_zeroes_and_is_not_asked_again():
    lab = Lab(detector="nrp")
    forget(lab, "detector_3", "QUES")
    detector = await lab.power_detector("detector_3")
    await detector.zero()
    lab.taps["detector_3"].heard.clear()
    await detector.zero()
    assert not any("QUES" in line for line in lab.taps["detector_3"].heard)
    assert abs(await detector.read_w()) < 1e-6


async def test_an_esp_axis_may_have_a_positive_lower_limit():
    lab = Lab(motion="esp301")
    entry = lab.file.attenuator
    axis = (await lab.driver(entry.instrument)).axis(replace(entry.spec, minimum=3.0))
    await axis.prepare()
    await axis.home()
    await axis.move_to(3.0)
    assert await lab.tell(entry.instrument, f"{entry.axis}SL?") == ["0.00000"]
    with pytest.raises(MotionError, match="outside"):
        await axis.move_to(2.0)


@pytest.mark.parametrize(
    ("models", "name", "ours", "theirs", "known"),
    [
        ({}, "power_meter", "N1914A", "N1914B", True),
        ({}, "switches", "11713C", "11713D", True),
        ({"detector": "nrp"}, "detector_3", "NRP18SN", "NRP33SN-V", True),
        ({}, "source", "E8257D", "N5183B", False),
        ({}, "switches", "11713C", "L4490A", False),
        ({}, "bias", "MODEL 2450", "MODEL 2460", False),
        ({}, "thermometer", "MODEL336", "MODEL350", False),
        ({"motion": "esp301"}, "motion_1", "ESP301", "ESP302", False),
    ],
)
async def test_sister_models(models, name, ours, theirs, known):
    lab = Lab(**models)
    rewire(lab, name, says=lambda reply: reply.replace(ours, theirs))
    driver = drivers.driver(lab.file.instruments[name].model)(lab.ports[name].link())
    if not known:
        driver.accept_model(".*")
        with pytest.raises(WrongInstrument, match=f'accept_model = "{theirs}"'):
            await driver.connect()
        driver.accept_model(theirs.lower())
    assert theirs in await driver.connect()
