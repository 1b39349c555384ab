"""The contracts of the bias, and of the voltmeter that reads a bridge."""

import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable

import pytest

from autotune.devices import BiasBridge, BiasSupply, Compliance, DeviceError, Voltmeter


@pytest.mark.anyio
class BiasSupplyContract:
    """Give it `supply`, wired to a resistor of `load_ohm`, and if you can `is_on`, a function.

    It applies up to 1.2 times `volts`. Use a resistor, not a barretter.
    """

    load_ohm = 200.0
    volts = 0.2
    tolerance = 0.02

    @pytest.fixture
    def is_on(self) -> Callable[[], bool]:
        pytest.skip("there is no fixture is_on")

    @pytest.fixture
    async def ready(self, supply: BiasSupply) -> AsyncIterator[BiasSupply]:
        try:
            await supply.prepare(self.volts, 2 * self.volts / self.load_ohm)
            yield supply
        finally:
            await supply.off()

    async def test_it_reads_the_load_in_volts_and_amps(self, ready: BiasSupply) -> None:
        signs = (1, -1) if getattr(ready, "reversible", False) else (1,)
        for volts in (sign * self.volts for sign in signs):
            await ready.set_volts(volts)
            dc = await ready.read()
            assert dc.volts == pytest.approx(volts, rel=self.tolerance)
            assert dc.volts / dc.amps == pytest.approx(self.load_ohm, rel=self.tolerance)

    async def test_the_current_limit_is_an_error(self, ready: BiasSupply) -> None:
        await ready.prepare(self.volts, 0.5 * self.volts / self.load_ohm)
        await ready.set_volts(self.volts)
        with pytest.raises(Compliance):
            await ready.read()

    async def test_the_voltage_stays_under_its_limit(self, ready: BiasSupply) -> None:
        await ready.set_volts(self.volts / 2)
        with contextlib.suppress(DeviceError):
            await ready.set_volts(1.2 * self.volts)
        assert (await ready.read()).volts < 1.1 * self.volts

    async def test_off_and_prepare_both_turn_the_output_off(
        self, is_on: Callable[[], bool], ready: BiasSupply
    ) -> None:
        assert not is_on()
        await ready.set_volts(self.volts)
        assert is_on()
        await ready.off()
        assert not is_on()
        await ready.set_volts(self.volts)
        await ready.prepare(self.volts, 2 * self.volts / self.load_ohm)
        assert not is_on()

    async def test_turning_off_needs_no_preparing(
        self, is_on: Callable[[], bool], supply: BiasSupply
    ) -> None:
        await supply.off()
        assert not is_on()


@pytest.mark.anyio
class BiasBridgeContract:
    """Give it `bridge`, wired to an element that can be held at each of `resistors_ohm`, rising."""

    resistors_ohm: tuple[float, ...] = (153.85, 200.0)

    @pytest.fixture
    async def ready(self, bridge: BiasBridge) -> AsyncIterator[BiasBridge]:
        try:
            await bridge.prepare()
            yield bridge
        finally:
            await bridge.off()

    async def test_each_higher_resistance_takes_more_power(self, ready: BiasBridge) -> None:
        last_w = 0.0
        for ohm in self.resistors_ohm:
            await ready.balance_at(ohm)
            dc = await ready.read()
            assert dc.volts / dc.amps == pytest.approx(ohm, rel=0.01)
            assert dc.volts * dc.amps > 1.01 * last_w
            last_w = dc.volts * dc.amps

    async def test_a_resistance_that_it_does_not_have_is_refused(self, ready: BiasBridge) -> None:
        with pytest.raises(DeviceError):
            await ready.balance_at(0.987 * self.resistors_ohm[0])

    async def test_once_off_it_gives_no_reading(self, ready: BiasBridge) -> None:
        await ready.balance_at(self.resistors_ohm[0])
        await ready.off()
        with pytest.raises(DeviceError):
            await ready.read()


@pytest.mark.anyio
class VoltmeterContract:
    """Give it `voltmeter`, and `apply`, an async function.

    `apply(True)` puts a voltage at the input and `apply(False)` another. It returns that voltage.
    """

    reading_s = 0.1
    tolerance_volts = 0.001

    async def test_it_reads_volts_as_they_are_after_the_call(
        self, voltmeter: Voltmeter, apply: Callable[[bool], Awaitable[float]]
    ) -> None:
        await voltmeter.prepare()
        for which in (False, True, False):
            volts = await apply(which)
            read = await voltmeter.read_volts(self.reading_s)
            assert read == pytest.approx(volts, abs=self.tolerance_volts)
