"""What every `BiasSupply` does, and the `BiasBridge`."""

import math

import pytest

from autotune.devices import Compliance, InstrumentError, LinkError
from tests.drivers.lab import Lab

pytestmark = pytest.mark.anyio


@pytest.fixture(params=["k2450", "k2400"])
async def lab(request: pytest.FixtureRequest) -> Lab:
    lab = Lab("ideal", bias=request.param)
    lab.world.connect("M1")
    return lab


@pytest.fixture
async def supply(lab: Lab):
    supply = await lab.driver("bias")
    await supply.prepare(3.0, 0.02)
    return supply


@pytest.fixture
async def bridged() -> Lab:
    lab = Lab("ideal", bias="bridge")
    lab.world.connect("M1")
    return lab


async def test_a_supply_reads_the_element_and_not_its_cable(lab, supply):
    assert lab.world.supply is None
    await supply.set_volts(1.7)
    dc, element = await supply.read(), lab.world.mounts["M1"].barretter
    assert dc.volts == pytest.approx(1.7)
    assert dc.volts / dc.amps == pytest.approx(element.resistance_ohm(element.heat_w, 0), rel=1e-6)


async def test_compliance_is_an_error(lab, supply):
    await supply.prepare(3.0, 0.005)
    await supply.set_volts(2.0)
    with pytest.raises(Compliance):
        await supply.read()
    assert lab.world.mounts["M1"].barretter.peak_w < 0.004


@pytest.mark.parametrize("volts", [3.01, -3.01, math.nan])
async def test_the_driver_holds_the_voltage_limit(lab, supply, volts):
    with pytest.raises(InstrumentError, match="limit of 3"):
        await supply.set_volts(volts)
    assert lab.world.supply is None


async def test_the_instrument_holds_the_range_too(lab, supply):
    await supply.prepare(2.0, 0.012)
    await supply.set_volts(1.0)
    await lab.tell("bias", ":SOUR:VOLT 2.5")
    assert lab.world.supply.level == 1.0


async def test_there_is_no_bias_without_limits(lab):
    with pytest.raises(InstrumentError, match="prepare"):
        await (await lab.driver("bias")).set_volts(1.0)
    assert lab.world.supply is None


async def test_an_output_that_is_off_gives_no_reading(supply):
    with pytest.raises(InstrumentError):
        await supply.read()


async def test_a_rebooted_supply_gives_no_reading_and_still_switches_off(lab, supply):
    lab.taps["bias"].reboot()
    with pytest.raises(InstrumentError, match="RSEN"):
        await supply.set_volts(2.0)
    with pytest.raises(InstrumentError, match="RSEN"):
        await supply.read()
    await supply.off()
    assert lab.world.supply is None
    assert lab.world.mounts["M1"].barretter.peak_w < 1e-5


async def test_old_errors_do_not_keep_the_bias_on(lab):
    for line in [":SOUR:VOLT 1;:OUTP ON", *["NONSENSE"] * 30]:
        await lab.tell("bias", line)
    await (await lab.driver("bias")).off()
    assert lab.world.supply is None


async def test_a_bridge_holds_each_resistor_and_never_lets_go_between(bridged):
    bridge, element = await bridged.bridge(), bridged.world.mounts["M1"].barretter
    await bridge.prepare()
    bridged.taps["switches"].heard.clear()
    for ohm in (200.0, 260.0, 153.85):
        await bridge.balance_at(ohm)
        dc = await bridge.read()
        assert element.resistance_ohm(element.heat_w, 0) == pytest.approx(ohm)
        assert dc.volts * dc.amps == pytest.approx(element.heat_w, rel=1e-6)
    verbs = [line[6:10] for line in bridged.taps["switches"].heard]
    assert verbs == ["CLOS", "OPEN", "OPEN", "OPEN", "CLOS", "OPEN", "CLOS", "OPEN"]
    await bridge.off()
    assert bridged.world.safe
    with pytest.raises(InstrumentError, match="one resistor"):
        await bridge.read()


async def test_a_bridge_has_only_its_own_resistors(bridged):
    with pytest.raises(InstrumentError, match="not 180"):
        await (await bridged.bridge()).balance_at(180.0)


async def test_an_open_barretter_drives_a_bridge_to_its_rail(bridged):
    bridge = await bridged.bridge()
    await bridge.prepare()
    await bridge.balance_at(200.0)
    bridged.world.mounts["M1"].barretter.open = True
    with pytest.raises(Compliance):
        await bridge.read()


async def test_a_stuck_switch_does_not_pass_for_a_bridge_that_is_off(bridged):
    bridge = await bridged.bridge()
    await bridge.balance_at(200.0)
    bridged.world.stuck["bridge:200"] = 1
    with pytest.raises(InstrumentError, match="every resistor open"):
        await bridge.off()
    await bridge.off()
    assert bridged.world.safe


async def test_one_failing_switch_does_not_keep_the_others_closed(bridged):
    bridge = await bridged.bridge()
    await bridge.balance_at(140.0)
    bridged.ports["switches"].glitch("missing")
    with pytest.raises(LinkError):
        await bridge.off()
    assert bridged.world.safe
