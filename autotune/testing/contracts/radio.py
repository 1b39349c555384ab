"""The contracts of a source and of detectors."""

import cmath
import contextlib
from collections.abc import AsyncIterator, Awaitable, Callable

import anyio
import pytest

from autotune.devices import (
    CoherentDetector,
    Detector,
    DeviceError,
    Modulating,
    NetworkAnalyser,
    PowerDetector,
    Source,
)

Output = Callable[[], tuple[float, float] | None]
"""The frequency in Hz and the level in dBm, or None while the RF is off."""

Shine = Callable[[bool], Awaitable[float]]
"""Turns RF at the detector on or off, and returns the watts that then reach it."""


@pytest.mark.anyio
class SourceContract:
    """Give it `source`, and if you can `true_output`, a function that is an `Output`.

    It turns the RF on, at up to 1 dB above `level_dbm`: terminate the output.
    """

    frequency_hz = 9.4e9
    level_dbm = -10.0

    @pytest.fixture
    def true_output(self) -> Output:
        pytest.skip("there is no fixture true_output")

    @pytest.fixture
    def true_modulation(self) -> Callable[[], float | None]:
        pytest.skip("there is no fixture true_modulation")

    @pytest.fixture
    async def on(self, source: Source) -> AsyncIterator[Source]:
        try:
            await source.prepare(self.level_dbm)
            await source.set_frequency(self.frequency_hz)
            await source.set_level(self.level_dbm - 3)
            assert not await source.is_on()
            await source.rf_on()
            yield source
        finally:
            await source.rf_off()

    async def test_turning_off_needs_no_preparing(self, source: Source) -> None:
        await source.rf_off()
        assert not await source.is_on()

    async def test_it_knows_whether_it_is_on(self, on: Source) -> None:
        assert await on.is_on()
        await on.rf_off()
        assert not await on.is_on()

    async def test_preparing_turns_the_rf_off(self, on: Source) -> None:
        await on.prepare(self.level_dbm)
        assert not await on.is_on()

    async def test_the_bench_gets_what_was_set(self, true_output: Output, on: Source) -> None:
        output = true_output()
        assert output is not None
        assert output[0] == pytest.approx(self.frequency_hz, rel=1e-6)
        assert output[1] == pytest.approx(self.level_dbm - 3, abs=0.5)
        await on.rf_off()
        assert true_output() is None

    async def test_modulation_lasts_until_it_is_prepared_again(
        self, true_modulation: Callable[[], float | None], source: Source
    ) -> None:
        if not isinstance(source, Modulating):
            pytest.skip("it has no modulation")
        await source.prepare(self.level_dbm)
        await source.modulate(1000.0)
        assert true_modulation() == pytest.approx(1000.0)
        assert not await source.is_on()
        await source.prepare(self.level_dbm)
        assert true_modulation() is None

    async def test_the_level_stays_under_the_ceiling(self, true_output: Output, on: Source) -> None:
        with contextlib.suppress(DeviceError):
            await on.set_level(self.level_dbm + 1)
        output = true_output()
        assert output is None or output[1] < self.level_dbm + 0.5


@pytest.mark.anyio
class DetectorContract:
    """Give it `detector`, with no RF at it, and if you can `shine`, which is a `Shine`."""

    frequency_hz = 9.4e9
    reading_s = 0.1
    """What the detector was made with."""
    dark_w = 1e-6
    """More than it reads with no RF, and far less than `shine` gives it."""
    tolerance = 0.05

    @pytest.fixture
    def shine(self) -> Shine:
        pytest.skip("there is no fixture shine")

    @pytest.fixture
    async def ready(self, detector: Detector) -> Detector:
        await detector.prepare()
        await detector.set_frequency(self.frequency_hz)
        return detector

    async def test_with_no_rf_it_reads_next_to_nothing(self, ready: Detector) -> None:
        assert abs(await ready.read_w()) < self.dark_w

    async def test_it_reads_watts_as_they_are_after_the_call(
        self, shine: Shine, ready: Detector
    ) -> None:
        try:
            await ready.read_w()
            watts = await shine(True)
            assert await ready.read_w() == pytest.approx(watts, rel=self.tolerance)
        finally:
            await shine(False)
        assert abs(await ready.read_w()) < self.tolerance * watts

    async def test_a_reading_owes_nothing_to_one_that_was_cancelled(
        self, shine: Shine, ready: Detector
    ) -> None:
        try:
            watts = await shine(True)
            with anyio.move_on_after(0.7 * self.reading_s):
                await ready.read_w()
        finally:
            await shine(False)
        assert abs(await ready.read_w()) < self.tolerance * watts


class PowerDetectorContract(DetectorContract):
    """The same for a detector that is zeroed."""

    reading_s = 0.3

    @pytest.fixture
    async def ready(self, detector: PowerDetector) -> Detector:
        await detector.prepare()
        await detector.set_frequency(self.frequency_hz)
        await detector.zero()
        return detector

    async def test_noise_is_not_clipped_at_zero(self, ready: Detector) -> None:
        """Clipping would bias every small power. A zero's own error may hide one sign."""
        readings = [await ready.read_w() for _ in range(20)]
        assert readings.count(0.0) < len(readings) // 4


class ReceiverContract(PowerDetectorContract):
    """The same for a network analyser's receiver. Give it the `analyser` too, and if you can
    `own_source_is_on`, a function that tells."""

    reading_s = 0.1
    radians = 0.02
    """How well a steady wave's phase repeats."""

    @pytest.fixture
    def own_source_is_on(self) -> Callable[[], bool]:
        pytest.skip("there is no fixture own_source_is_on")

    async def test_a_wave_has_the_power_and_a_steady_phase(
        self, shine: Shine, ready: CoherentDetector
    ) -> None:
        try:
            watts = await shine(True)
            first, *others = [await ready.read_wave() for _ in range(4)]
        finally:
            await shine(False)
        assert abs(first) ** 2 == pytest.approx(watts, rel=self.tolerance)
        assert max(abs(cmath.phase(wave / first)) for wave in others) < self.radians

    async def test_turning_its_source_off_needs_no_preparing(
        self, own_source_is_on: Callable[[], bool], analyser: NetworkAnalyser
    ) -> None:
        await analyser.source_off()
        assert not own_source_is_on()

    async def test_its_source_stays_off(
        self, own_source_is_on: Callable[[], bool], ready: Detector
    ) -> None:
        await ready.read_w()
        assert not own_source_is_on()
