"""A general optimiser as a `Search`, with the restarts that a careful user would give it."""

import contextlib
import threading
from dataclasses import dataclass
from queue import SimpleQueue

import numpy as np

from autotune.control.fitting import Floats
from autotune.control.model_fit import ModelFit
from autotune.control.models import Model, TunerModel
from autotune.control.positioner import Setting
from benches.race.optimisers import OPTIMISERS
from benches.race.spaces import space_for

_MOST_REPEATS = 30
_SMALLEST_STEP = 1e-4


@dataclass(frozen=True)
class Peer:
    optimiser: str
    given_law: bool
    tuner_step: float
    arm_step: float
    patience: int
    """How many settings without a gain of a tenth call for a restart."""

    @property
    def name(self) -> str:
        return f"{self.optimiser}, {'given the law' if self.given_law else 'motor axes'}"


# Each has the first steps and patience that served it best on seeds from 1000 on.
PEERS = (
    Peer("Nelder-Mead", False, 0.5, 0.5, 12),
    Peer("Powell", False, 0.5, 0.5, 20),
    Peer("COBYQA", False, 1.0, 0.5, 12),
    Peer("Py-BOBYQA", False, 1.0, 0.5, 12),
    Peer("Nelder-Mead", True, 0.05, 0.5, 12),
    Peer("Powell", True, 0.05, 0.5, 20),
    Peer("COBYQA", True, 0.1, 0.5, 12),
    Peer("Py-BOBYQA", True, 0.05, 0.5, 12),
)


class _Stalled(Exception):
    pass


class _Dismissed(Exception):
    pass


class PeerSearch:
    """The optimiser calls its function itself, so it runs in a thread that waits for readings."""

    def __init__(self, peer: Peer, model: Model, start: Setting) -> None:
        self._peer, self._model, self._here = peer, model, start
        self._space = space_for(model, start, given_law=peer.given_law)
        self._read: dict[Setting, float] = {}
        self._idle = self._repeats = 0
        self._wanted: SimpleQueue[Setting | Exception] = SimpleQueue()
        self._resume: SimpleQueue[bool] = SimpleQueue()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def ask(self) -> Setting | None:
        if not self._read:
            return self._here
        if self._thread.ident is None:
            self._thread.start()
        else:
            self._resume.put(True)
        wanted = self._wanted.get()
        if isinstance(wanted, Exception):
            raise wanted
        return wanted

    def tell(self, setting: Setting, signal: complex) -> None:
        gained = not self._read or abs(signal) < 0.9 * min(self._read.values())
        self._idle = 0 if gained else self._idle + 1
        self._read[setting], self._here = abs(signal), setting

    def change_tack(self) -> None:
        self._idle = self._peer.patience

    def fitted(self) -> ModelFit:
        return self._model.fitted(self._model.prior()[0])

    def close(self) -> None:
        self._resume.put(False)

    def _run(self) -> None:
        peer, space, rng = self._peer, self._space, np.random.default_rng(0)
        point = space.point(self._here)
        step = peer.tuner_step if isinstance(self._model, TunerModel) else peer.arm_step
        try:
            while True:
                self._idle = self._repeats = 0
                before = min(self._read.values())
                with contextlib.suppress(_Stalled):
                    OPTIMISERS[peer.optimiser](self._function, point, step, space.bounds)
                best = min(self._read, key=self._read.__getitem__)
                point, step = space.restart(best, self._read[best])
                step = max(step, _SMALLEST_STEP)
                if self._read[best] > 0.9 * before:
                    # The same restart would go the same way again.
                    point = np.clip(point + step * rng.normal(size=2), *space.bounds)
        except Exception as error:  # It is raised again by `ask`, in the loop's own thread.
            self._wanted.put(error)

    def _function(self, point: Floats) -> float:
        """A setting that has been read before costs the peer nothing."""
        if self._idle >= self._peer.patience or self._repeats >= _MOST_REPEATS:
            raise _Stalled
        setting = self._model.grid.snap(self._space.setting(point, self._here))
        self._repeats = self._repeats + 1 if setting in self._read else 0
        while setting not in self._read:
            self._wanted.put(setting)
            if not self._resume.get():
                raise _Dismissed
        # Power is a smooth bowl where amplitude is a cone, and no peer did better on amplitude.
        # The factor keeps it clear of any optimiser's absolute tolerances.
        return (1e3 * self._read[setting]) ** 2
