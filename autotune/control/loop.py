"""The one loop behind every null and every flat sweep: move, read, tell the search, decide."""

import math
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass
from typing import Self

import anyio

from autotune.control.errors import NotConverged, Unresponsive
from autotune.control.models import Model
from autotune.control.positioner import Positioner, Setting
from autotune.control.progress import has_stalled
from autotune.control.search import GuardedSearch, Search
from autotune.control.tasks import together

_AS_GOOD = 1.3
"""A figure within 2 dB of the best is not worth a journey back, which would repeat no better."""
_WORTH_TUNING = 0.5
"""If the tuner could take no more than this share away, the rest is the short's own wander, and
would put the circle further off its centre at any other stretch of the travel."""


@dataclass(frozen=True)
class Goal:
    """`aim` and `accept` are amplitude ratios for a null, and (Pmax − Pmin)/Pav for a ripple."""

    is_null: bool
    aim: float
    accept: float
    settings: int = 80
    seconds: float = 1200.0
    in_reach: bool = True
    """False if the aim was missed last time. A near miss that gains nothing then ends the loop."""

    @classmethod
    def null(cls, aim_db: float, accept_db: float) -> Self:
        return cls(True, 10 ** (aim_db / 20), 10 ** (accept_db / 20))

    @classmethod
    def flat(cls, aim: float, accept: float) -> Self:
        return cls(False, aim, accept)

    def quoted(self, figure: float) -> float:
        """As it is reported: dB for a null."""
        return 20 * math.log10(max(figure, 1e-9)) if self.is_null else figure

    def show(self, figure: float) -> str:
        if self.is_null:
            return f"{self.quoted(figure):.1f} dB"
        # A ripple is fitted to logarithms, and a large one is no longer a share of the power.
        return "over 100% of ripple" if figure > 1 else f"{figure:.2%} of ripple"


def model_search(goal: Goal, model: Model, start: Setting) -> Search:
    # A ripple is four times its harmonic.
    per_signal = 1 if goal.is_null else 4
    return GuardedSearch(
        model,
        start,
        phased=not goal.is_null,
        aim=goal.aim / per_signal,
        enough=goal.accept / per_signal,
    )


@dataclass(frozen=True)
class Observation:
    signal: complex
    """What the search drives to zero: a null's amplitude, or a ripple's first harmonic."""
    figure: float
    tunable: float
    """How much of the figure the tuner could still take away."""
    responsive: bool
    """Whether the signal is known to answer the bench. A dead detector reads a perfect null."""


class Loop:
    """Decides, reading by reading, where one positioner goes next and when it is done."""

    def __init__(
        self,
        positioner: Positioner,
        goal: Goal,
        model: Model,
        search: Search,
        report: Callable[["Loop", bool], None] = lambda loop, is_new: None,
    ) -> None:
        self.name, self.goal = positioner.name, goal
        self.positioner, self.search = positioner, search
        self.figures: list[float] = []
        self.settings = 0
        self.began = anyio.current_time()
        self.next: Setting | None = search.ask()
        """None once the loop has converged."""
        self._model, self._report = model, report
        self._best: tuple[float, Setting] | None = None
        self._returning = self._responsive = self._was_done = False
        self.proving = False
        """Whether `next` is a detuned setting, to show that the signal answers the tuner."""

    def observe(self, seen: Observation) -> None:
        here, goal = self.next, self.goal
        assert here is not None
        is_new = self.positioner.note_trial()
        self.settings += is_new
        self.figures.append(seen.figure)
        self._report(self, is_new)
        self._responsive |= seen.responsive
        if self.proving and not self._responsive:
            what = "its detector is dead or switched out"
            if not goal.is_null:
                what = "the sliding short is not connected or does not move"
            raise Unresponsive(f"{self.name} reads the same when it is detuned: {what}")
        self.search.tell(here, seen.signal)

        acceptable = seen.figure <= goal.accept
        spent = seen.tunable <= max(goal.aim / 2, _WORTH_TUNING * seen.figure) or self._returning
        if seen.figure <= goal.aim or (acceptable and spent):
            self._best = (seen.figure, here)
            self._finish(here)
        elif self.proving and self._best and self._was_done:
            self.next, self.proving, self._returning = self._best[1], False, True
        elif not (self._responsive or goal.is_null):
            # Sweeps are slow, and a proof that comes last costs one more, on the way back.
            self._best, self.proving, self.next = (seen.figure, here), True, self._detune(here)
        else:
            self.proving = False
            self._carry_on(here, seen.figure)

    def _detune(self, here: Setting) -> Setting:
        return self.positioner.grid.snap(self._model.detuned(here))

    def _finish(self, here: Setting) -> None:
        self.proving, self._was_done = not self._responsive, True
        self.next = self._detune(here) if self.proving else None

    def _carry_on(self, here: Setting, figure: float) -> None:
        goal = self.goal
        if self._returning:
            self._best, self._returning = None, False
            self.search.change_tack()
        stalled = self._best is not None and has_stalled(self._best[0], figure, goal.aim)
        best, where = self._best = min(self._best or (figure, here), (figure, here))
        in_budget = len(self.figures) < goal.settings
        in_budget &= anyio.current_time() - self.began < goal.seconds
        futile = stalled and not goal.in_reach and best <= goal.accept
        self.next = self.search.ask() if in_budget and not futile else None
        if self.next is not None:
            return
        if figure <= min(goal.accept, _AS_GOOD * best):
            self._best = (figure, here)
            self._finish(here)
        elif best <= goal.accept:
            self.next, self._returning = where, True
        elif in_budget:
            self.search.change_tack()
            self.next = self.search.ask() or self._detune(here)
        else:
            raise NotConverged(
                f"{self.name} reached only {goal.show(best)} in {self.settings} settings and "
                f"{anyio.current_time() - self.began:.0f} s; it needs {goal.show(goal.accept)}"
            )


async def converge(
    loops: Sequence[Loop], observe: Callable[[], Awaitable[Sequence[Observation]]]
) -> None:
    """Run loops that share their readings, until each has converged or one has failed."""
    while any(loop.next for loop in loops):
        await together(*(loop.positioner.move_to(loop.next) for loop in loops if loop.next))
        for loop, seen in zip(loops, await observe(), strict=True):
            if loop.next:
                loop.observe(seen)
