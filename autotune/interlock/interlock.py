"""The one owner of the RF level, the bias and the axes' limits.

Its rules: the RF starts 20 dB down and rises only on a measurement; a mount takes RF only while
its bias is held; a connection changes only with both off; no limit is widened. Nothing here cleans
up after a failure: whoever catches one calls `make_safe` first of all.
"""

import contextlib
import math
from collections.abc import AsyncIterator, Awaitable, Callable

from autotune.bench.assembly import Bench
from autotune.bench.power import from_db, to_db
from autotune.bench.schema import SwitchEntry
from autotune.control.errors import Rejected
from autotune.control.tasks import beside, together
from autotune.devices import BiasSupply, InstrumentError, Modulating
from autotune.interlock import limits, warming
from autotune.interlock.errors import Forbidden, LevelOutOfLimits, WrongConnection
from autotune.interlock.holding import Holder, most_ohm_by_dc, supply_limits
from autotune.interlock.levels import Levels, Seen, check_chopped
from autotune.interlock.tail import Tail
from autotune.record.checks import Check

START_DOWN_DB = 20.0
"""A source would have to be 25 dB hot to burn an element at its first level."""
_STEP_DB, _BLIND_STEP_DB = 10.0, 5.0
"""With detector 4, and without. At 5 dB a step, an element that has no bias shows itself long
before it takes 10 mW."""
_STEP_MW = 2.5
"""What a step may add in a biased element before the DC gives way: a sixth of the room at R2."""
_LEAST_DELIVERED = 0.1
"""Of the power budget's RF. A mount of η = 0.5 that reflects 0.7 still takes a quarter."""
_OF_ROOM = 0.7
"""The room is found again before R3, from a warmer mount and another reading of the level."""
_SUBSTITUTION_MW = 0.05
"""Less than this is lost in the drift of an element that is still warming."""
_ABOVE_BUDGET_DB = 0.2
"""A low level is hardly made up for on the dial: it may be a sag, and come back at any time."""

ReadDetectors = Callable[[], Awaitable[tuple[float, float | None]]]


class Interlock:
    def __init__(
        self,
        bench: Bench,
        read: ReadDetectors | None = None,
        on_change: Callable[[float], None] = lambda factor: None,
    ) -> None:
        """`read` gives detectors 3 and 4, for a caller that has checks of its own on them.

        `on_change` is told by what factor the RF power has changed, when it was on before.
        """
        self._on_change = on_change
        self._bench, self.file, self._read = bench, bench.file, read or self._read_detectors
        self._levels = Levels(bench.file)
        self.budget = self._levels.budget
        self.level_dbm: float | None = None
        """The source's dial; None while the RF is off."""
        self.connected: str | None = None
        """What is on the test port; None while that is not known."""
        self.level_error_db = 0.0
        """The level over the power budget's: by detector 4 as the RF came on, or by a short."""
        self.tuned_error_db = 0.0
        """The same as last found on a tuned bench, by whichever detector shows it."""
        self._seen: Seen | None = None
        self._holder: Holder | None = None
        self.tail = Tail()
        self._found_high_dbm = math.inf

    async def prepare(self) -> None:
        """From a safe bench in any state: set every instrument's own limits. Nothing moves."""
        bias = self._bench.bias
        self.level_dbm = self.connected = self._seen = self._holder = None
        await self.prepare_source()
        await together(
            bias.prepare(*supply_limits(self.file.barretter))
            if isinstance(bias, BiasSupply)
            else bias.prepare(),
            limits.narrow(self._bench),
        )

    async def prepare_source(self) -> None:
        source, entry, self.level_dbm = self._bench.source, self.file.source, None
        await source.prepare(entry.max_dbm)
        if entry.modulation_hz and isinstance(source, Modulating):
            await source.modulate(entry.modulation_hz)

    # The connection.

    async def power_down(self) -> None:
        await self.rf_off()
        self._holder = None
        await self._bench.bias.off()
        await self._silence_analysers()

    async def _silence_analysers(self) -> None:
        """A preset or a reboot turns a network analyser's own source on."""
        for analyser in self._bench.network_analysers.values():
            await analyser.source_off()

    @contextlib.asynccontextmanager
    async def connecting(self, name: str) -> AsyncIterator[None]:
        """The block puts `name` on the test port, after `power_down`."""
        self._require_powerless()
        self.connected = None
        yield
        await self._silence_analysers()  # An operator may have been at the bench.
        self.connected = name

    async def route_bias(self, wanted: SwitchEntry | None) -> None:
        """Open every mount's relay, and close the wanted one."""
        self._require_powerless()
        for switch in self._bench.bias_switches.values():
            await switch.set(False)
        if wanted:
            await self._bench.bias_switches[wanted].set(True)

    async def bias_is_open(self) -> bool:
        """With every relay open. A bridge would take two elements for one, and burn both."""
        await self.route_bias(None)
        return await warming.is_open(self._bench.bias, self.file)

    def _require_powerless(self) -> None:
        if self.level_dbm is not None or self._holder:
            raise Forbidden("a connection cannot change under RF or bias")

    # The bias.

    @contextlib.asynccontextmanager
    async def biased(self, resistance_ohm: float) -> AsyncIterator[Holder]:
        """Hold the connected mount, with the holder's watch running beside the block."""
        if self.level_dbm is not None or self.connected not in self.file.mounts:
            raise Forbidden("the bias comes on only for a mount, and with the RF off")
        holder = self._holder = await warming.warmed(self._bench.bias, self.file, resistance_ohm)
        holder.rereader = self._bench.rereader
        if self.file.detection == "audio" and holder.adjustable:
            holder.most_ohm = most_ohm_by_dc(self.file.barretter, holder.law)
        self._tell_unseen_rf()
        async with beside(holder.watch):
            yield holder
            vouched_mw, lit_mw = holder.unseen_rf_mw, holder.substituted_mw
            await self.rf_off()
            holder.expected_rf_mw = 0.0
            await holder.settle()
            holder.creep_mw = await holder.mean_rf_mw()
            await holder.release()
        await self.power_down()
        if vouched_mw:
            check_chopped(vouched_mw, lit_mw - holder.substituted_mw)

    # The RF.

    async def rf_off(self) -> None:
        await self._bench.source.rf_off()
        self._on_change(0.0)
        self.level_dbm = self._seen = None
        self._tell_unseen_rf()

    async def start_rf(self, toward_dbm: float | None = None) -> Seen:
        """Switch on 20 dB below a level, by default the working one, and measure.

        This much is safe whatever is connected. A level that is off the power budget raises.
        """
        toward_dbm = min(self.budget.full_dbm, math.inf if toward_dbm is None else toward_dbm)
        await self._set_dial(min(toward_dbm - START_DOWN_DB, self._found_high_dbm))
        seen = await self._measure()
        if (error_db := self._levels.error_db(seen)) is not None:
            self.level_error_db = error_db
        return seen

    def note_short(self, detector_3_w: float) -> None:
        """With no detector 4, a short's mean over a turn shows a level that is high."""
        self.level_error_db = max(to_db(detector_3_w / self.expected_w(self.budget.short)), 0.0)

    async def set_rf(self, level_dbm: float, *, most_mw: float | None = None) -> None:
        """Go to a level of the dial: down at once, and up by measured steps.

        A rise also ends once DC substitution finds `most_mw` in a biased element.
        """
        level_dbm = round(min(level_dbm, self._most_dbm), 2)
        starting = self.level_dbm is None
        if starting:
            await self.start_rf(level_dbm)
        assert self.level_dbm is not None
        if level_dbm < self.level_dbm:
            await self._set_dial(level_dbm)
        await self._rise(level_dbm, most_mw or self.file.barretter.rf_mw, starting=starting)

    async def set_working_rf(self) -> None:
        """From off, to the level that should put `rf_mw` into the mount."""
        await self.start_rf(self.budget.full_dbm - self.file.supervision.budget_limit_db)
        await self._rise(round(self.working_dbm, 2), self.file.barretter.rf_mw, starting=True)

    async def keep_to_rf_mw(self, hottest_ohm: float) -> float:
        """Lower the dial if the element takes more than `rf_mw`, or has room for. Returns it."""
        assert self._holder and self.level_dbm is not None
        await self._holder.settle()
        rf_mw, room_mw = self.file.barretter.rf_mw, _OF_ROOM * self._room_mw(hottest_ohm)
        if room_mw < min(_LEAST_DELIVERED * rf_mw, self._holder.rf_mw):
            raise self._no_room(hottest_ohm)
        if (over := self._holder.rf_mw / min(rf_mw, room_mw)) > 1:
            await self._set_dial(self.level_dbm - to_db(over))
        self._holder.expected_rf_mw = self._holder.rf_mw
        return self.level_dbm

    def check_room(self, hottest_ohm: float, rf_mw: float) -> None:
        """With no detector 4, a low level shows only after the RF has been settled."""
        if rf_mw > self._room_mw(hottest_ohm):
            raise self._no_room(hottest_ohm)

    def _no_room(self, hottest_ohm: float) -> Rejected:
        """The level is within its limits, so no suspension would wait for it."""
        assert self._holder
        law = self._holder.law
        return Rejected(
            f"this element takes {law.power_mw(hottest_ohm):.1f} mW at {hottest_ohm:g} Ω, and "
            f"would pass its ceiling of {law.ceiling_mw:g} mW (barretter.ceiling_mw) if the level "
            f"came back from {self.tuned_error_db:+.1f} dB to the power budget. If that is how "
            "this bench always reads, correct source.feed_loss_db",
            Check.BARRETTER_CEILING,
        )

    def _room_mw(self, hottest_ohm: float) -> float:
        assert self._holder
        return self._levels.most_rf_mw(self._holder.law.power_mw(hottest_ohm), self.tuned_error_db)

    @property
    def working_dbm(self) -> float:
        """The dial that should put `rf_mw` into the mount, by the level that was last found."""
        if self.file.detector_4 is None:
            return self._most_dbm - self.level_error_db
        return min(self.budget.full_dbm - self.level_error_db, self._most_dbm)

    def tuning_dbm(self, wanted_dbm: float) -> float:
        """The most, up to `wanted_dbm`, at which tuners may search with a short connected."""
        file, budget, over_db = self.file, self.budget, max(self.level_error_db, 0.0)
        aligning = self.connected not in file.standards()
        through_arm = budget.auxiliary - file.attenuator.limits[0]
        gains = [((through_arm if aligning else budget.short) + over_db, file.detector_3.rating_mw)]
        # Only in the alignment set-up, or in figure 4, does the short's wave come back to Q whole.
        if file.detector_4 and (aligning or file.topology == "figure4"):
            gains.append((budget.detector_4 + over_db, file.detector_4.rating_mw))
        return self._levels.tuning_dbm(wanted_dbm, *gains)

    def expected_w(self, gain_db: float) -> float:
        """A power by the power budget, at the present level."""
        assert self.level_dbm is not None
        return from_db(self.level_dbm + gain_db) / 1e3

    def guard(self, detector_3_w: float, detector_4_w: float | None) -> None:
        """Is told of every reading, and raises if a detector is past its rating."""
        if self.level_dbm is not None:
            self._seen = Seen(self.level_dbm, detector_3_w, detector_4_w, self.tail.left_w())
            self.tail.note(detector_3_w)
            self._levels.check_ratings(self._seen, self.level_dbm)

    @property
    def _most_dbm(self) -> float:
        return min(self.budget.full_dbm + _ABOVE_BUDGET_DB, self.file.source.max_dbm)

    async def _rise(self, level_dbm: float, most_mw: float, *, starting: bool) -> None:
        assert self.level_dbm is not None
        while self.level_dbm < level_dbm and (step_db := self._step_db(most_mw)) > 0:
            if self.connected is None or (self.connected in self.file.mounts and not self._holder):
                raise Forbidden("the RF rises only for a known connection, and a mount needs bias")
            await self._step_up(min(self.level_dbm + step_db, level_dbm), starting)

    def _step_db(self, most_mw: float) -> float:
        step_db = _STEP_DB if self.file.detector_4 else _BLIND_STEP_DB
        if not self._holder or self._holder.unseen_rf_mw is not None:
            return step_db
        rf_mw = max(self._holder.rf_mw, _SUBSTITUTION_MW)
        room_db = to_db(min(rf_mw + _STEP_MW, most_mw) / rf_mw)
        return min(room_db, step_db) if room_db > to_db(1.01) else 0.0

    async def _step_up(self, level_dbm: float, starting: bool) -> None:
        before, holder = self._seen, self._holder
        assert before is not None
        self._levels.check_ratings(before, level_dbm)
        self._levels.check_stray_mount(before, level_dbm)
        await self._set_dial(level_dbm)
        blind = starting and before.detector_4_w is None
        if blind or not holder:
            now = await self._measure()
            if blind:
                self._levels.check_proportion(before, now)
        if holder:
            least_mw = _LEAST_DELIVERED * 1e3 * self.expected_w(self.budget.mount)
            if holder.rf_mw < least_mw - _SUBSTITUTION_MW:
                raise WrongConnection("no RF reaches the mount's barretter", Check.MOUNT_CONNECTED)

    async def _set_dial(self, level_dbm: float) -> None:
        source, holder, level_dbm = self._bench.source, self._holder, round(level_dbm, 2)
        if holder:
            holder.expected_rf_mw = 0.0
        await source.set_level(level_dbm)
        if self.level_dbm is None:
            await source.rf_on()
        elif await source.is_on():
            self._on_change(from_db(level_dbm - self.level_dbm))
        else:
            raise InstrumentError("the source's output has gone off")
        self.level_dbm = level_dbm
        self._tell_unseen_rf()
        if holder:
            await holder.settle()
            holder.expected_rf_mw = max(holder.rf_mw, 0.0)

    def _tell_unseen_rf(self) -> None:
        """Audio detection's RF is lost in the element's drift, so detector 4 vouches for it."""
        if self._holder and self.file.detection == "audio":
            gain_db, on = self.budget.mount + self.level_error_db, self.level_dbm is not None
            self._holder.unseen_rf_mw = 1e3 * self.expected_w(gain_db) if on else 0.0

    async def _measure(self) -> Seen:
        assert self.level_dbm is not None
        level_dbm = self.level_dbm
        try:
            tail_w = self.tail.left_w()
            seen = Seen(level_dbm, *await self._read(), tail_w)
            self.guard(seen.detector_3_w, seen.detector_4_w)
            self._levels.check_budget(seen)
        except LevelOutOfLimits:
            self._found_high_dbm = min(self._found_high_dbm, level_dbm)
            await self.rf_off()
            raise
        self._found_high_dbm = math.inf
        return seen

    async def _read_detectors(self) -> tuple[float, float | None]:
        p3, *p4 = await together(*(each.read_w() for each in self._bench.power_detectors.values()))
        return p3, p4[0] if p4 else None
