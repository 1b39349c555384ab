"""What every `BiasSupply` does, and the `BiasBridge`."""

import math

import pytest

from autotune.devices import Compliance, InstrumentError, LinkError
from autotune.sim.physics.sold import Sold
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


@pytest.mark.parametrize(
    ("asked", "limit", "offset"),
    [(0.0104, 0.0104, 6e-7), (0.01052, 0.0105, 6e-7), (0.0106, 0.0106, 6e-6), (0.02, 0.02, 6e-6)],
)
async def test_the_current_limit_is_never_above_what_was_asked(lab, supply, asked, limit, offset):
    await supply.prepare(2.85, asked)
    await supply.set_volts(1.0)
    assert lab.world.supply.limit == pytest.approx(limit)
    assert supply.accuracy().amps_offset == offset


async def test_the_limit_leaves_room_for_the_hungriest_element(lab, supply):
    await supply.prepare(2.85, 0.01052)
    await supply.set_volts(1.0)
    assert lab.world.supply.limit**2 * 260 > 0.0296 - 0.002


async def test_a_limit_that_the_instrument_has_moved_is_refused(lab, supply):
    lab.taps["bias"].inner._least_limit = 0.5
    with pytest.raises(InstrumentError, match="reads back as 50 mA"):
        await supply.prepare(3.0, 0.02)
    with pytest.raises(InstrumentError, match="prepare"):
        await supply.set_volts(1.0)


@pytest.mark.parametrize("refusal", ["silence", "error"])
async def test_an_instrument_that_cannot_tell_its_limit_is_still_prepared(lab, supply, refusal):
    tap = lab.taps["bias"]
    handle = tap.handle

    async def without_the_query(line):
        if "ILIM?" in line or "PROT?" in line:
            return (
                []
                if refusal == "silence"
                else await handle("NONSENSE") + await handle(":SYST:ERR?")
            )
        return await handle(line)

    tap.handle = without_the_query
    await supply.prepare(3.0, 0.02)
    await supply.set_volts(1.0)
    assert (await supply.read()).volts == pytest.approx(1.0)


async def test_reversal_cancels_offsets_that_are_within_the_data_sheet(lab):
    lab.world.sold = Sold(3, ["source-meter"])
    supply = await lab.driver("bias")
    await supply.prepare(2.85, 0.02)
    element, sheet, readings = lab.world.mounts["M1"].barretter, supply.accuracy(), []
    assert supply.reversible
    true_ohms = []
    for volts in (0.3, -0.3):
        await supply.set_volts(volts)
        readings.append(dc := await supply.read())
        true_volts = lab.world.supply.level
        true_ohms.append(true_ohm := element.resistance_ohm(element.heat_w, 0))
        assert 0 < abs(dc.volts - true_volts) < sheet.volts_gain * 0.3 + sheet.volts_offset
        assert (
            0 < abs(dc.amps - true_volts / true_ohm) < sheet.amps_gain * 0.003 + sheet.amps_offset
        )
    one, other = readings
    assert abs(one.volts / one.amps - other.volts / other.amps) > 1e-3 * true_ohm
    both = (one.volts - other.volts) / (one.amps - other.amps)
    assert both == pytest.approx(sum(true_ohms) / 2, rel=sheet.volts_gain + sheet.amps_gain)
