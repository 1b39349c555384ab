"""Sets each loop up from the bench file and from experience, and writes down how it ended."""

import math
from collections.abc import Callable

import anyio

from autotune.bench.assembly import Bench
from autotune.bench.law import DepthLaw
from autotune.bench.power import phase_per_mm
from autotune.control.experience import Experience
from autotune.control.loop import GOALS, Loop
from autotune.control.models import ArmModel, Belief, Model, TunerModel
from autotune.control.positioner import Grid, Positioner, Setting
from autotune.control.search import GuardedSearch, Search
from autotune.method.tally import Tally
from autotune.record import events
from autotune.record.states import Converged

_GAIN = {"T_v": 0.85, "T_u": 0.85, "T_z": 0.75, "T_x": 1.0, "T_y": 0.85}
_MATCH = {"T_v": 0.2, "T_u": 0.05, "T_z": 0.05, "T_x": 0.06, "T_y": 0.04}
_DETUNING = 0.02


def model_search(name: str, model: Model, start: Setting) -> Search:
    goal = GOALS[name]
    # A ripple is four times its harmonic.
    per_signal = 1 if goal.is_null else 4
    return GuardedSearch(
        model,
        start,
        phased=not goal.is_null,
        aim=goal.aim / per_signal,
        enough=goal.accept / per_signal,
    )


class Tuning:
    def __init__(self, bench: Bench, experience: Experience, stream: events.Stream) -> None:
        file = self._file = bench.file
        self._stream, self.experience = stream, experience
        self.laws: dict[str, DepthLaw] = {n: DepthLaw(entry) for n, entry in file.tuners.items()}
        pairs = {name: (f"{name}.carriage", f"{name}.probe") for name in self.laws}
        pairs["auxiliary"] = ("attenuator", "phase_shifter")
        entries = dict(file.axes())
        self.positioners = {
            name: Positioner(name, Grid(entries[a], entries[b]), bench.axes[a], bench.axes[b])
            for name, (a, b) in pairs.items()
        }
        self.make_search: Callable[[str, Model, Setting], Search] = model_search
        self.tally = Tally()

    def tuner_model(
        self,
        name: str,
        mount: str | None,
        frequency_hz: float,
        *,
        belief: Belief | None = None,
        mismatch: float = 0.0,
    ) -> TunerModel:
        # T_u and T_z are seen from the load's side, and so is T_y in figure 4.
        toward = name in ("T_u", "T_z") or (name == "T_y" and self._file.topology == "figure4")
        turn = phase_per_mm(self._file.guide, frequency_hz)
        return TunerModel(
            self.positioners[name].grid,
            self.laws[name],
            -turn if toward else turn,
            belief or self.experience.of_tuner(name, mount, frequency_hz, _GAIN[name]),
            math.hypot(_MATCH[name], 0.7 * mismatch),
        )

    def arm_model(self, mount: str, frequency_hz: float, loss_db: float) -> ArmModel:
        nepers = loss_db * math.log(10) / 20
        belief, phase_width = self.experience.of_arm(mount, frequency_hz, nepers)
        return ArmModel(self.positioners["auxiliary"].grid, belief, phase_width)

    def start(self, name: str, model: Model) -> Setting:
        """Where a loop with this model takes its first reading."""
        positioner = self.positioners[name]
        return positioner.grid.snap(model.start(positioner.position))

    def loop(
        self,
        name: str,
        mount: str | None,
        frequency_hz: float,
        model: Model,
        start: Setting | None = None,
    ) -> Loop:
        positioner = self.positioners[name]

        def report(loop: Loop, is_new: bool) -> None:
            self.tally.count(name, mount, frequency_hz, is_new)
            self._stream.emit(
                events.Trial(
                    loop=name, number=loop.settings, shown=loop.goal.show(loop.figures[-1])
                )
            )

        def detune(setting: Setting) -> Setting:
            if law := self.laws.get(name):
                b = law.susceptance(setting[1])
                return setting[0], law.depth_mm(b + _DETUNING * (1 + b * b / 4))
            return setting[0] + 0.1, setting[1]

        search = self.make_search(name, model, start or self.start(name, model))
        return Loop(positioner, search, lambda s: positioner.grid.snap(detune(s)), report)

    def conclude(self, loop: Loop, mount: str | None, frequency_hz: float) -> Converged:
        goal, figure, position = loop.goal, loop.figures[-1], loop.positioner.position
        assert loop.next is None and position is not None
        state = Converged(
            loop=loop.name,
            mount=mount,
            frequency_hz=frequency_hz,
            at_s=self._stream.now(),
            position=position,
            null_db=goal.quoted(figure) if goal.is_null else None,
            ripple=None if goal.is_null else figure,
            met_aim=figure <= goal.aim,
            settings=loop.settings,
            seconds=anyio.current_time() - loop.began,
            history=tuple(float(f"{goal.quoted(seen):.4g}") for seen in loop.figures),
            lesson=loop.search.lesson(),
        )
        self.experience.learn(state)
        self.tally.converged(state)
        self._stream.emit(events.LoopConverged(state=state))
        return state
