"""Other people's clients drive the emulators over loopback, and the physics responds."""

import math
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager

import anyio.from_thread
import pytest

from autotune.sim import rig
from autotune.sim.port import Port
from autotune.sim.server import serve
from tests.drivers.lab import FREQUENCY_HZ, make_world, withdraw_probes

# The clients are slow to import, so each is imported by the tests that use it.
pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")


class Served:
    """One instrument on a loopback port., served from a thread of its own."""

    def __init__(self, stack: ExitStack, name: str, models: rig.Models) -> None:
        self._stack = stack
        self.world = make_world(
            "quick", clock=time.monotonic, detector=models.detector, has_changer=False
        )
        self.world.connect("M1")
        self._emulator = rig.emulators(self.world, models)[name]
        portal = stack.enter_context(anyio.from_thread.start_blocking_portal("trio"))
        self.call = portal.call
        task, addresses = portal.start_task(serve, {name: self.call(Port, self._emulator, 0.0)})
        stack.callback(task.cancel)
        self.address = addresses[name]

    def adapter(self, write_termination: str = "\n"):
        from pymeasure.adapters import VISAAdapter

        adapter = VISAAdapter(
            self.address,
            visa_library="@py",
            read_termination=self._emulator.terminator,
            write_termination=write_termination,
        )
        self._stack.callback(adapter.connection.close)
        return adapter

    def qcodes(self, driver, **options):
        return self._stack.enter_context(
            closing(driver("instrument", self.address, visalib="@py", **options))
        )

    def shine(self, level_dbm: float = 20.0) -> None:
        self.call(withdraw_probes, self.world)
        self.call(self.world.connect, "reference_short")
        self.call(self.world.set_switch, "null", True)
        self.call(self.world.set_source, FREQUENCY_HZ, level_dbm, True)

    def errors(self) -> int:
        """The code of the first command that the emulator refused."""
        return int(self.call(self._emulator.handle, "SYST:ERR?")[0].split(",")[0])

    def element_ohm(self) -> float:
        element = self.world.mounts["M1"].barretter
        warming_k = self.call(self.world.room_celsius) - 23
        return element.resistance_ohm(element.heat_w, warming_k)


@contextmanager
def served(name: str, **models: str) -> Iterator[Served]:
    with ExitStack() as stack:
        yield Served(stack, name, rig.Models(**models))


def test_zaber_motion():
    from zaber_motion import MovementFailedException
    from zaber_motion.ascii import Connection

    with (
        served("motion") as bench,
        Connection.open_tcp("127.0.0.1", int(bench.address.split("::")[2])) as connection,
    ):
        axis, motor = connection.get_device(1).get_axis(1), bench.world.motors["sliding_short"]
        assert axis.warnings.get_flags() == {"WR"}
        axis.home()
        axis.move_absolute(12_000)
        assert axis.get_position() == 12_000
        assert motor.true_at(time.monotonic()) == pytest.approx(12.0)
        motor.stall_next = True
        with pytest.raises(MovementFailedException):
            axis.move_absolute(20_000)
        axis.stop()
        axis.warnings.clear_flags()
        assert axis.warnings.get_flags() == set()


def test_pymeasure_esp300():
    from pymeasure.instruments.newport import ESP300

    with served("motion_1", motion="esp301") as bench:
        controller = ESP300(bench.adapter("\r"))
        controller.x.enable()
        controller.x.home()
        controller.x.wait_for_stop(interval=0.01)
        controller.x.position = 12.5
        controller.x.wait_for_stop(interval=0.01)
        assert (controller.x.position, controller.errors) == (12.5, [])
        assert bench.world.motors["sliding_short"].true_at(time.monotonic()) == pytest.approx(12.5)
        controller.x.position = 99
        assert [error.error for error in controller.errors] == ["06"]


def test_pymeasure_2400():
    from pymeasure.instruments.keithley import Keithley2400

    with served("bias", bias="k2400") as bench:
        meter = Keithley2400(bench.adapter())
        meter.source_mode = "current"
        meter.compliance_voltage = 3
        meter.wires = 4
        meter.source_current = 0.008
        meter.enable_source()
        assert meter.voltage / 0.008 == pytest.approx(bench.element_ohm() + 0.1, abs=0.05)
        assert meter.check_errors() == []


def test_pymeasure_2450():
    from pymeasure.instruments.keithley import Keithley2450

    with served("bias") as bench:
        meter = Keithley2450(bench.adapter())
        meter.apply_current(compliance_voltage=3)
        meter.measure_voltage()
        meter.wires = 4
        meter.source_current = 0.008
        meter.enable_source()
        # This client sets four wires for the resistance function only, so the cable is in it.
        assert meter.voltage / 0.008 == pytest.approx(bench.element_ohm() + 0.6, abs=0.05)
        assert bench.errors() == 0


def test_qcodes_2400():
    from qcodes.instrument_drivers.Keithley import Keithley2400

    with served("bias", bias="k2400") as bench:
        meter = bench.qcodes(Keithley2400)
        meter.mode("CURR")
        meter.sense("VOLT")
        meter.compliancev(3)
        meter.curr(0.008)
        meter.output(True)
        assert meter.volt() / 0.008 == pytest.approx(bench.element_ohm() + 0.6, abs=0.05)
        assert bench.errors() == 0


def test_qcodes_2450():
    from qcodes.instrument_drivers.Keithley import Keithley2450

    with served("bias") as bench:
        meter = bench.qcodes(Keithley2450)
        meter.source.function("current")
        meter.sense.function("voltage")
        meter.sense.four_wire_measurement(True)
        meter.source.limit(3)
        meter.source.current(0.008)
        meter.output_enabled(True)
        assert meter.sense.voltage() / 0.008 == pytest.approx(bench.element_ohm() + 0.1, abs=0.05)
        assert not meter.source.limit_tripped()
        meter.source.limit(1)
        assert meter.sense.voltage() == pytest.approx(1, rel=1e-4)
        assert meter.source.limit_tripped()
        assert bench.errors() == 0


def assert_rf_displaces_dc(bench: Served, read_volts) -> None:
    assert read_volts() == pytest.approx(math.sqrt(200 * 0.030), rel=1e-4)
    bench.shine()
    assert read_volts() < 2.44
    assert bench.errors() == 0


def test_pymeasure_34401a():
    from pymeasure.instruments.hp import HP34401A

    with served("detector_4", detector="bridge-34401a") as bench:
        meter = HP34401A(bench.adapter())
        meter.function_ = "DCV"
        meter.nplc = 0.2
        meter.range_ = 10
        assert_rf_displaces_dc(bench, lambda: meter.reading)


def test_qcodes_34401a():
    from qcodes.instrument_drivers.agilent import Agilent34401A

    with served("detector_4", detector="bridge-34401a") as bench:
        meter = bench.qcodes(Agilent34401A)
        meter.NPLC(0.2)
        assert_rf_displaces_dc(bench, meter.volt)


def test_qcodes_34465a():
    from qcodes.instrument_drivers.Keysight import Keysight34465A

    with served("detector_4", detector="bridge-34465a") as bench:
        meter = bench.qcodes(Keysight34465A)
        meter.NPLC(0.2)
        assert_rf_displaces_dc(bench, meter.volt)


def test_pymeasure_8257d():
    from pymeasure.instruments.agilent import Agilent8257D

    with served("source") as bench:
        source = Agilent8257D(bench.adapter())
        bench.call(withdraw_probes, bench.world)
        source.frequency, source.power = FREQUENCY_HZ, 20
        source.enable()
        assert (source.frequency, source.is_enabled) == (FREQUENCY_HZ, True)
        time.sleep(0.01)
        assert bench.element_ohm() > 120
        assert bench.errors() == 0


def test_qcodes_8257d():
    from qcodes.instrument_drivers.agilent import AgilentE8257D

    with served("source") as bench:
        source = bench.qcodes(AgilentE8257D)
        source.frequency(FREQUENCY_HZ)
        source.power(10)
        source.output_enabled(True)
        assert source.output_enabled()
        world = bench.world
        assert (world.frequency_hz, world.level_dbm, world.rf_on) == (FREQUENCY_HZ, 10, True)
        assert bench.errors() == 0


def test_qcodes_n9030b():
    from qcodes.instrument_drivers.Keysight import KeysightN9030B

    with served("null_detector_3") as bench:
        analyser = bench.qcodes(KeysightN9030B)
        bench.shine()
        analyser.sa.span(1e6)
        levels_dbm = []
        for centre_hz in (FREQUENCY_HZ, 9e9):
            analyser.sa.center(centre_hz)
            assert analyser.sa.start() == centre_hz - 0.5e6
            # This client has no markers of its own.
            levels_dbm.append(float(analyser.ask(":CALC:MARK:MODE POS;:INIT;:CALC:MARK:Y?")))
        assert levels_dbm[0] > levels_dbm[1] + 30
        assert bench.errors() == 0


def test_pymeasure_11713a():
    from pymeasure.instruments.hp import HP11713A

    with served("switches") as bench:
        driver = HP11713A(bench.adapter())
        driver.deactivate_all()
        driver.ch_1.enabled = True
        assert driver.ask("*OPC?") == "1"
        assert bench.world.switches == {"auxiliary": True}


def test_qcodes_reads_the_ratio_of_two_receivers_in_cw():
    from qcodes.instrument_drivers.rohde_schwarz import RohdeSchwarzZNB20

    class OverSocket(RohdeSchwarzZNB20):
        def ask_raw(self, cmd):
            return super().ask_raw(cmd) + "\n"  # It expects VXI-11, which leaves the newline on.

        def write_raw(self, cmd):
            super().write_raw(cmd.strip())

    with served("receivers", detector="znb") as rack:
        rack.shine()
        analyser = rack.qcodes(OverSocket, init_s_params=False, terminator="\n")
        assert not analyser.rf_power()
        assert not rack.world.analyser_source_on
        analyser.add_channel("ratio", vna_parameter="B2D1/B3D1")
        analyser.ref_osc_source("EXT")
        analyser.ratio.setup_cw_sweep()
        analyser.ratio.cw_frequency(FREQUENCY_HZ)
        analyser.ratio.npts(2)
        size, _ = analyser.ratio.point_fixed_frequency_mag_phase()
        assert analyser.ref_osc_PLL_locked()
        assert rack.errors() == 0
        p3, p4 = rack.world._detected_w(["detector_3", "detector_4"], time.monotonic(), 1.0)
    assert size**2 == pytest.approx(p3 / p4, rel=0.1)  # Each receiver's gain is good to 0.2 dB.


@pytest.mark.parametrize("model", ["sr830", "sr860"])
def test_pymeasure_reads_a_lock_in(model):
    from pymeasure.instruments.srs import SR830, SR860

    with served("detector_3", detector=model) as rack:
        rack.shine(2.0)
        rack.call(rack.world.set_modulation, 1000.0)
        if model == "sr830":
            lock_in = SR830(rack.adapter())
            lock_in.write("OUTX 0")
            lock_in.reference_source, lock_in.sensitivity = "External", 0.5
        else:
            lock_in = SR860(rack.adapter())
            lock_in.reference_source, lock_in.input_range = "EXT", "1V"
        lock_in.time_constant = 1e-3
        assert lock_in.time_constant == 1e-3
        time.sleep(0.03)
        volts = math.hypot(*lock_in.snap("X", "Y"))
        assert lock_in.ask("*ESR?").strip() == "0"
        (watts,) = rack.world._detected_w(["detector_3"], time.monotonic(), 1.0)
    assert volts == pytest.approx(2000 * watts * math.sqrt(2) / math.pi, rel=0.06)
