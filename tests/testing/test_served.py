"""`autotune.testing`, used as a laboratory would use it."""

import anyio
import pytest

from actuators.sources import E8257D
from actuators.zaber import Zaber
from autotune import BadInput
from autotune.bench.load import parse_bench
from autotune.devices import MotionError
from autotune.sim import Simulation
from autotune.testing import ServedBench, connected, contracts
from autotune.testing.fixtures import served_bench, simulation  # noqa: F401
from tests.sim.rehearsal.files import own_bench, unlike_ours

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


async def test_the_fixture_strikes_faults_and_tells_the_state(served_bench):  # noqa: F811
    spec = parse_bench(served_bench.path.read_text(), "it").tuners["T_x"].probe.spec
    async with connected(Zaber, served_bench.address("motion")) as chain:
        axis = chain.axis(spec)
        await axis.home()
        served_bench.strike("stall,target=T_x.probe")
        with pytest.raises(MotionError, match="stalled"):
            await axis.move_to(4.0)
    assert served_bench.state()["positions"]["T_x.probe"] == pytest.approx(2.0)
    with pytest.raises(BadInput, match="Did you mean 'stall'"):
        served_bench.strike("stal")


async def test_a_laboratorys_own_bench_is_served_to_async_code(tmp_path):
    def by_hand(data):
        unlike_ours(data)
        data["mounts"]["Prüfling 7"]["by_hand"] = True

    own = Simulation(4, bench=own_bench(tmp_path / "bench.toml", by_hand))
    async with ServedBench(own) as bench:
        file = parse_bench(bench.path.read_text(encoding="utf-8"), "it")
        assert file.simulated and file.guide.band_ghz == (26.5, 40.0)
        assert bench.true_efficiency("Prüfling 7", 30e9) == own.true_efficiency("Prüfling 7", 30e9)
        await bench.operator("Prüfling 7")
        assert not own.world.harness.absent
        async with connected(E8257D, bench.address("source")) as source:
            await source.prepare(0.0)
            await source.set_frequency(30e9)
            await source.set_level(-10.0)
            assert bench.safe
            await source.rf_on()
        assert not bench.safe and not bench.harmed
    assert not bench.path.exists()
    with pytest.raises(RuntimeError, match="inside"):
        bench.state()


class Toggling:
    """A switch whose driver is wrong."""

    closed = False

    async def set(self, closed):
        self.closed = not self.closed


def test_a_contract_fails_a_driver_that_breaks_it():
    switch, contract = Toggling(), contracts.SwitchContract()
    with pytest.raises(AssertionError):
        anyio.run(contract.test_it_sets_and_never_toggles, lambda: switch.closed, switch)
    with pytest.raises(AssertionError):
        anyio.run(contract.test_it_waits_for_the_switch_to_settle, switch)
