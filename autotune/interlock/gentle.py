"""The interlock for commissioning: one instrument at a time, at powers that can harm nothing.

It is never told what is connected, so the RF cannot rise from the level at which it starts.
"""

import copy

from autotune.devices import BiasSupply, DcReading
from autotune.interlock import limits, warming
from autotune.interlock.holding import COLD_VOLTS, read_element, supply_limits
from autotune.interlock.interlock import START_DOWN_DB, Interlock
from autotune.interlock.levels import Seen


class GentleInterlock(Interlock):
    async def prepare_bias(self) -> None:
        bias = self._bench.bias
        if isinstance(bias, BiasSupply):
            await bias.prepare(*supply_limits(self.file.barretter))
        else:
            await bias.prepare()

    async def prepare_axis(self, name: str) -> None:
        """Narrow its limits to the file's. The other axes may not even be wired yet."""
        alone = copy.copy(self._bench)
        alone.axes = {name: self._bench.axes[name]}
        await limits.narrow(alone)

    async def start_least_bias(self, *, backwards: bool = False) -> None:
        """Only a supply that is reversible goes `backwards`."""
        bias = self._bench.bias
        if isinstance(bias, BiasSupply):
            sign = -1 if backwards and getattr(bias, "reversible", False) else 1
            await bias.set_volts(sign * COLD_VOLTS)
        else:
            await warming.balance_at_least(bias, self.file)

    async def read_least_bias(self) -> DcReading:
        """Raises `BarretterOpen` if there is no element."""
        return await read_element(self._bench.bias, self.file.barretter)

    async def bias_off(self) -> None:
        await self._bench.bias.off()

    async def show_rf(self) -> None:
        """Switch on as `start_rf` does, but stay on at a level that is low.

        Probes that are not yet homed can reflect most of it, and it will not be raised.
        """
        await self._set_dial(min(self.budget.full_dbm, self.file.source.max_dbm) - START_DOWN_DB)
        assert self.level_dbm is not None
        seen = Seen(self.level_dbm, *await self._read())
        self.guard(seen.detector_3_w, seen.detector_4_w)
        if (self._levels.error_db(seen) or 0.0) >= 0:
            self._levels.check_budget(seen)
