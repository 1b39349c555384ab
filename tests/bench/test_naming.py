import anyio
import pytest

from autotune.bench.naming import named
from autotune.devices import BadReading, BiasBridge, Voltmeter


class Theirs:
    """A driver with no base class, one of whose methods is not itself `async`."""

    async def prepare(self):
        float("not a number")

    def read_volts(self, reading_s):
        return self._read()

    async def _read(self):
        raise BadReading("overloaded")


def test_anybodys_driver_has_its_role_named_and_keeps_its_protocols():
    device = named(Theirs(), "detector_3", lambda: ("meter > READ?",))
    assert isinstance(device, Voltmeter) and not isinstance(device, BiasBridge)
    with pytest.raises(BadReading, match=r"^detector_3: overloaded$") as caught:
        anyio.run(device.read_volts, 0.3)
    assert caught.value.exchanges == ("meter > READ?",)
    with pytest.raises(ValueError, match="In the driver of detector_3\nmeter > READ"):
        anyio.run(device.prepare)
