"""Our drivers, put through the contracts that a laboratory runs on its own."""

import anyio
import pytest

from autotune.testing import contracts
from tests.drivers.lab import FREQUENCY_HZ, Lab, withdraw_probes


class TestInstruments(contracts.InstrumentContract):
    @pytest.fixture(params=["source", "motion", "switches", "bias", "thermometer"])
    async def instrument(self, request):
        return await Lab().driver(request.param)


class TestAxes(contracts.AxisContract):
    @pytest.fixture(params=["zaber", "esp301"])
    async def lab(self, request):
        return Lab(motion=request.param)

    @pytest.fixture
    def spec(self, lab):
        return lab.file.tuners["T_x"].carriage.spec

    @pytest.fixture
    async def axis(self, lab, spec):
        return (await lab.driver(lab.file.tuners["T_x"].carriage.instrument)).axis(spec)

    @pytest.fixture
    def true_position(self, lab):
        return lambda: lab.world.motors["T_x.carriage"].true_at(lab.world.advance())


class TestSwitch(contracts.SwitchContract):
    @pytest.fixture
    async def lab(self):
        return Lab()

    @pytest.fixture
    async def switch(self, lab):
        return (await lab.driver("switches")).switch(lab.file.switches.null.channel, self.settle_s)

    @pytest.fixture
    def is_closed(self, lab):
        return lambda: lab.world.switches.get("null", False)


class TestThermometer(contracts.ThermometerContract):
    @pytest.fixture
    async def thermometer(self):
        return (await Lab().driver("thermometer")).thermometer("A")


class TestSources(contracts.SourceContract):
    @pytest.fixture(params=["e8257d", "smb100a"])
    async def lab(self, request):
        return Lab(source=request.param)

    @pytest.fixture
    async def source(self, lab):
        return await lab.driver("source")

    @pytest.fixture
    def true_output(self, lab):
        world = lab.world
        return lambda: (world.frequency_hz, world.level_dbm) if world.rf_on else None

    @pytest.fixture
    def true_modulation(self, lab):
        return lambda: lab.world.modulation_hz


class Shining:
    level_dbm = 20.0

    @pytest.fixture
    def shine(self, lab):
        async def shine(on):
            lab.world.connect("reference_short")
            lab.world.set_source(FREQUENCY_HZ, self.level_dbm, on)
            return lab.world._detected_w([self.name], anyio.current_time(), 1.0)[0]

        return shine


class TestPowerDetectors(Shining, contracts.PowerDetectorContract):
    name = "detector_3"

    @pytest.fixture(params=["n1914a", "nrp", "bridge-34401a", "bridge-34465a"])
    async def lab(self, request):
        return Lab(detector=request.param)

    @pytest.fixture
    async def detector(self, lab):
        await withdraw_probes(lab.world)
        return await lab.power_detector(self.name)


class TestReceiver(Shining, contracts.ReceiverContract):
    name, dark_w = "detector_3", 1e-11

    @pytest.fixture(params=["zna", "znb"])
    async def lab(self, request):
        return Lab(detector=request.param)

    @pytest.fixture
    async def analyser(self, lab):
        return await lab.driver("receivers")

    @pytest.fixture
    async def detector(self, lab):
        await withdraw_probes(lab.world)
        return await lab.power_detector(self.name)

    @pytest.fixture
    def own_source_is_on(self, lab):
        return lambda: lab.world.analyser_source_on


class TestLockIns(Shining, contracts.PowerDetectorContract):
    name, dark_w, level_dbm = "detector_3", 1e-10, 2.0

    @pytest.fixture(params=["sr830", "sr860"])
    async def lab(self, request):
        return Lab(detector=request.param)

    @pytest.fixture
    async def detector(self, lab):
        await withdraw_probes(lab.world)
        return await lab.power_detector(self.name)


class TestNullDetector(Shining, contracts.DetectorContract):
    name = "null_detector_3"
    tolerance = 0.3  # Its gain is known to 1 dB.

    @pytest.fixture
    async def lab(self):
        return Lab()

    @pytest.fixture
    async def detector(self, lab):
        lab.world.set_switch("null", True)
        await withdraw_probes(lab.world)
        return (await lab.driver(self.name)).null_detector(self.reading_s)


class TestSupplies(contracts.BiasSupplyContract):
    load_ohm, volts, tolerance = 116.0, 0.1, 0.03  # So little power leaves the element cold.

    @pytest.fixture(params=["k2450", "k2400"])
    async def lab(self, request):
        lab = Lab(bias=request.param)
        lab.world.connect("M1")
        return lab

    @pytest.fixture
    async def supply(self, lab):
        return await lab.driver("bias")

    @pytest.fixture
    def is_on(self, lab):
        return lambda: lab.world.biased


class TestBridge(contracts.BiasBridgeContract):
    @pytest.fixture
    async def bridge(self):
        lab = Lab(bias="bridge")
        lab.world.connect("M1")
        return await lab.bridge()


class TestVoltmeters(contracts.VoltmeterContract):
    @pytest.fixture(params=["bridge-34401a", "bridge-34465a"])
    async def lab(self, request):
        return Lab(detector=request.param)

    @pytest.fixture
    async def voltmeter(self, lab):
        return await lab.driver("detector_3")

    @pytest.fixture
    def apply(self, lab):
        async def apply(which):
            lab.world.power_sensors["detector_3"].bridge_volts = lambda *_: 1.0 + which
            return 1.0 + which

        return apply
