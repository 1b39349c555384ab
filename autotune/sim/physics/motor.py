"""A stepper axis: what its controller believes, and where the part really is."""

import math
from collections.abc import Callable

import numpy as np

from autotune.sim.physics.profiles import Drive


class Motor:
    """Counts are in steps from home. Emulators see counts; only the physics sees `true_at`."""

    def __init__(
        self, drive: Drive, rng: np.random.Generator, advance: Callable[[], float]
    ) -> None:
        self.drive = drive
        self.min_count = math.ceil(drive.low / drive.step - 1e-9)
        self.max_count = math.floor(drive.travel / drive.step + 1e-9)
        self.homed = False
        self.stalled = False
        """Set when a move ends in a stall, and left for the controller to clear."""
        self.target = 0
        self.travelled = 0.0
        self.stall_next = False
        self.lose_next = 0.0
        self.jammed = False
        """The part does not follow the motor, and the controller cannot tell."""
        self.coupling = 1.0
        """The share of the shaft's travel from home that the part moves."""
        self.overtravelled = False
        """It was told to go past an end of its true travel, whether or not it went."""
        self._repeatability = drive.repeatability
        self._lead: tuple[float, float, float] | None = None
        self._advance = advance
        self._rng = rng
        self._backlash = rng.uniform(0, drive.backlash)
        self._part = rng.uniform(drive.low, drive.travel)
        self._from = self._to = self._part
        self._origin = self._part
        self._scatter = 0.0
        self._began = self.arrives_at = -math.inf
        self._on_arrival: Callable[[], None] | None = None

    @property
    def moving(self) -> bool:
        return self._now() < self.arrives_at

    @property
    def count(self) -> int:
        return round((self._shaft_at(self._now()) - self._origin) / self.drive.step)

    def wear(self, rng: np.random.Generator, repeatability: float, lead_error: float) -> None:
        """The lead screw's error comes round once a turn, and its pitch is 0.5 to 1 mm."""
        self._repeatability = max(repeatability, self._repeatability)
        self._lead = lead_error, math.tau / rng.uniform(0.5, 1.0), rng.uniform(0, math.tau)

    def asked_for(self, count: float) -> None:
        """A controller tells of each move that it is asked for, before it may refuse it."""
        self._now()
        # Steps that were lost are no fault of the command, so a homed axis goes by its count.
        goal = count * self.drive.step + (0.0 if self.homed else self._origin)
        if not self.drive.low - self.drive.step < goal < self.drive.travel + self.drive.step:
            self.overtravelled = True

    def move_to(self, count: int) -> None:
        self.asked_for(count)
        now = self._now()
        here = self._shaft_at(now)
        goal = self._origin + count * self.drive.step
        if self.lose_next and goal != here:
            lost = math.copysign(min(self.lose_next, abs(goal - here)), goal - here)
            self._origin -= lost
            goal -= lost
            self.lose_next = 0.0
        self.target = count
        self._start(now, goal, None)

    def home(self) -> None:
        now = self._now()
        self.homed = False
        self.target = 0
        self._start(now, 0.0, self._homed)

    def stop(self) -> None:
        now = self._now()
        if now < self.arrives_at:
            self._part = self._follow(now)
            self._from = self._to = self._shaft_at(now)
            self.arrives_at, self._on_arrival = now, None
            self.target = self.count

    def place(self, position: float, take_up: float = 0.0) -> None:
        """A real motor that stands for this one is at `position`, come from `take_up` below it."""
        now = self._now()
        if position == self._to:
            return
        self.stall_next = False  # Only the real motor can stall.
        for leg in (position - take_up, position) if position < self._to else (position,):
            self._start(now, leg, None)
            self.arrives_at = now
        self.homed, self._origin, self.target = True, 0.0, round(position / self.drive.step)

    def power_up(self) -> None:
        """Stop, and lose the home reference."""
        self.stop()
        self.homed = self.stalled = False
        self._origin, self.target = self._to, 0

    def true_at(self, time: float) -> float:
        """Where the part is at a time no earlier than the last command."""
        position = self._to
        if time < self.arrives_at or self.jammed:
            position = self._follow(time)
        elif self._part > position:
            position = min(self._part, position + self._backlash)
        if self._lead:
            size, per_unit, phase = self._lead
            position += size * math.sin(per_unit * position + phase)
        return self.coupling * position + self._scatter

    def _now(self) -> float:
        now = self._advance()
        if self._on_arrival and now >= self.arrives_at:
            arrived, self._on_arrival = self._on_arrival, None
            arrived()
        return now

    def _start(self, now: float, goal: float, on_arrival: Callable[[], None] | None) -> None:
        self._part = self._follow(now)
        self._from = self._shaft_at(now)
        self._to = min(max(goal, self.drive.low), self.drive.travel)
        # A shaft that is driven into an end stop slips, and the count carries on.
        self._origin += self._to - goal
        if self.stall_next:
            self.stall_next = False
            self._to = (self._from + self._to) / 2
            on_arrival = self._stall
        distance = abs(self._to - self._from)
        self.travelled += distance
        self._began = now + self.drive.settle_s / 2
        self.arrives_at = now + self.drive.settle_s + distance / self.drive.speed
        self._on_arrival = on_arrival
        self._scatter = self._rng.normal(0, self._repeatability)

    def _homed(self) -> None:
        self.homed, self._origin = True, 0.0

    def _stall(self) -> None:
        self.stalled = True

    def _shaft_at(self, time: float) -> float:
        if time >= self.arrives_at:
            return self._to
        gone = max(time - self._began, 0.0) * self.drive.speed
        return self._from + math.copysign(
            min(gone, abs(self._to - self._from)), self._to - self._from
        )

    def _follow(self, time: float) -> float:
        if self.jammed:
            return self._part
        shaft = self._to if time >= self.arrives_at else self._shaft_at(time)
        if self._part <= shaft:
            return shaft
        return min(self._part, shaft + self._backlash)
