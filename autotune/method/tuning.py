"""Sets each loop up from the bench file and from experience, and writes down how it ended."""

import math
from collections.abc import Coroutine
from dataclasses import replace
from typing import Any, cast

import anyio

from autotune.bench.assembly import Bench
from autotune.bench.power import phase_per_mm
from autotune.bench.schema import AxisEntry, TunerEntry, TunerName
from autotune.bench.tuners import depth_law
from autotune.control.law import DepthLaw
from autotune.control.loop import Loop, model_search
from autotune.control.models import ArmModel, Model, Prior, TunerModel
from autotune.control.phased import PhasedSearch
from autotune.control.positioner import Grid, Positioner, Setting, Travel
from autotune.control.search import Search
from autotune.method.experience import Experience
from autotune.method.goals import goals, null_floors
from autotune.method.tally import Tally
from autotune.record import events
from autotune.record.states import Converged

_SIGNAL_PER_REFLECTION = {"T_v": 0.85, "T_u": 0.85, "T_z": 0.75, "T_x": 1.0, "T_y": 0.85}
"""The round trip from each tuner to where its signal is formed: 0.85 for each 10 dB coupler on
the way, with its guide. T_x's signal is relative to a short's, which has the same loss."""
_MATCH_LOOKING_BACK = {"T_v": 0.2, "T_u": 0.05, "T_z": 0.05, "T_x": 0.06, "T_y": 0.04}
"""The rms reflection on each tuner's observed side: the null detector's 10 dB for T_v, and for
the others a few parts of 25 to 32 dB."""
_PER_COMPONENT = 0.7
"""A reflection of unknown phase has 1/√2 of its size in each of its two parts."""


def travel(axis: AxisEntry) -> Travel:
    return Travel(axis.limits, axis.step, axis.speed, axis.settle_s, axis.take_up)


class Tuning:
    def __init__(self, bench: Bench, experience: Experience, stream: events.Stream) -> None:
        file = self._file = bench.file
        self._stream, self.experience = stream, experience
        self._axes, self._entries = bench.axes, dict(file.axes())
        self._by_probe = {
            axis: self._positioner(name, f"{name}.carriage", axis)
            for name in file.tuners
            for axis in (f"{name}.probe", f"{name}.high_probe")
            if axis in self._entries
        }
        self.positioners: dict[str, Positioner] = {
            **{name: self._by_probe[f"{name}.probe"] for name in file.tuners},
            "auxiliary": self._positioner("auxiliary", "attenuator", "phase_shifter"),
        }
        """A tuner's has the probe that `choose_probes` last chose."""
        self.goals = goals(file.loops, null_floors(file))
        self.tally = Tally()
        self._missed: set[str] = set()
        """The loops that last ended short of their aims."""

    def law(self, name: str, frequency_hz: float) -> DepthLaw:
        return depth_law(self._tuner(name), frequency_hz)

    def probe(self, name: str, frequency_hz: float) -> str:
        """The name of the axis that suits the frequency."""
        return f"{name}.{self._tuner(name).probe_key(frequency_hz)}"

    def choose_probes(self, frequency_hz: float) -> list[Coroutine[Any, Any, None]]:
        """Returns the moves that withdraw the others."""
        moves = []
        for axis, positioner in self._by_probe.items():
            if axis == self.probe(positioner.name, frequency_hz):
                self.positioners[positioner.name] = positioner
            else:
                positioner.forget()
                moves.append(self._axes[axis].move_to(self._entries[axis].limits[0]))
        return moves

    def _tuner(self, name: str) -> TunerEntry:
        return self._file.tuners[cast(TunerName, name)]

    def _positioner(self, name: str, first: str, second: str) -> Positioner:
        grid = Grid(travel(self._entries[first]), travel(self._entries[second]))
        return Positioner(name, grid, self._axes[first], self._axes[second])

    def tuner_model(
        self,
        name: str,
        mount: str | None,
        frequency_hz: float,
        *,
        prior: Prior | None = None,
        mismatch: float = 0.0,
    ) -> TunerModel:
        # T_u and T_z are seen from the load's side, and so is T_y in figure 4.
        toward = name in ("T_u", "T_z") or (name == "T_y" and self._file.topology == "figure4")
        turn = phase_per_mm(self._file.guide, frequency_hz)
        # Half of a tuner's own loss lies on the observer's side, and is met twice.
        loss_db = 0.0 if name == "T_x" else self._tuner(name).loss_db
        gain = _SIGNAL_PER_REFLECTION[name] * 10 ** (-loss_db / 20)
        return TunerModel(
            self._by_probe[self.probe(name, frequency_hz)].grid,
            self.law(name, frequency_hz),
            -turn if toward else turn,
            prior or self.experience.of_tuner(name, mount, frequency_hz, gain),
            math.hypot(_MATCH_LOOKING_BACK[name], _PER_COMPONENT * mismatch),
        )

    def arm_model(self, mount: str, frequency_hz: float, loss_db: float) -> ArmModel:
        nepers = loss_db * math.log(10) / 20
        prior, phase_width = self.experience.of_arm(mount, frequency_hz, nepers)
        return ArmModel(self.positioners["auxiliary"].grid, prior, phase_width)

    def start(self, name: str, model: Model) -> Setting:
        """Where a loop with this model takes its first reading."""
        return model.grid.snap(model.start(self.positioners[name].position))

    def make_search(self, name: str, model: Model, start: Setting) -> Search:
        goal, at_x = self.goals[name], self._file.null_detector_x
        detector = at_x if at_x and name == "T_v" else self._file.detector_3
        if goal.is_null and detector.receiver:
            return PhasedSearch(model, start, aim=goal.aim, enough=goal.accept)
        return model_search(goal, model, start)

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
                    loop=name,
                    number=loop.settings,
                    shown=loop.goal.show(loop.figures[-1]),
                    figure_db=20 * math.log10(max(loop.figures[-1], 1e-9)),
                )
            )

        search = self.make_search(name, model, start or self.start(name, model))
        goal = replace(self.goals[name], in_reach=name not in self._missed)
        return Loop(positioner, goal, model, search, report)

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
            lesson=loop.search.fitted(),
        )
        (self._missed.discard if state.met_aim else self._missed.add)(loop.name)
        self.experience.learn(state)
        self.tally.converged(state)
        self._stream.emit(events.LoopConverged(state=state))
        return state
