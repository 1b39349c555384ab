"""One measurement of one mount at one frequency, as it passes from stage to stage."""

from dataclasses import dataclass, field
from typing import Literal

from autotune.bench.law import reflection_of
from autotune.control.errors import Rejected
from autotune.control.positioner import Setting
from autotune.method.station import Station
from autotune.record.states import Converged
from autotune.theory.equations import Method, Resistances
from autotune.theory.readings import Series

OLDEST_STATE_S = 7200.0


class StaleState(Rejected):
    """A stage was handed no converged state for a tuner, or one that no longer holds."""


@dataclass(frozen=True)
class Alignment:
    """Steps 1 and 2, which serve every mount at one frequency."""

    states: dict[str, Converged]
    level_error_db: float
    """The measured RF level over the power budget's."""


@dataclass(frozen=True)
class Level:
    """The RF level that was settled on, which every later reading is taken at."""

    dial_dbm: float
    element_mw: float
    detector_4_w: float | None


@dataclass
class Work:
    mount: str
    frequency_hz: float
    method: Method | Literal["auto"]
    resistances: Resistances
    states: dict[str, Converged] = field(default_factory=dict)
    level_error_db: float = 0.0
    level: Level = field(init=False)
    short_positions_mm: tuple[float, ...] = ()
    short_at_null_detector_w: float = 0.0
    series: dict[str, Series] = field(default_factory=dict)

    def mismatch(self, station: Station) -> float:
        """Roughly |Γ2|: the reflection, by its nominal law, that T_x needed to match the mount."""
        return reflection_of(station.tuning.laws["T_x"].susceptance(self.states["T_x"].position[1]))

    def settings(self, station: Station, *, without: tuple[str, ...] = ()) -> dict[str, Setting]:
        """Where every tuner converged. Refuses states that are missing or stale."""
        now = station.stream.now()
        found: dict[str, Setting] = {}
        for name in (name for name in station.file.tuners if name not in without):
            state = self.states.get(name)
            if state is None or state.loop != name:
                raise StaleState(f"{name} has not converged")
            if state.frequency_hz != self.frequency_hz or state.mount not in (None, self.mount):
                raise StaleState(f"{name} converged at another frequency or for another mount")
            if state.at_s < station.homed_at_s:
                raise StaleState(f"{name} has been homed since it converged")
            if now - state.at_s > OLDEST_STATE_S:
                raise StaleState(f"{name} converged {(now - state.at_s) / 60:.0f} min ago")
            found[name] = state.position
        return found

    async def full_rf(self, station: Station) -> None:
        """Straight to the working level, for a connection that has no barretter to protect."""
        await station.set_rf(self.level.dial_dbm)
        self.watch_level(station)

    def watch_level(self, station: Station) -> None:
        if self.level.detector_4_w is not None:
            station.meters.steady_w = (self.level.dial_dbm, self.level.detector_4_w)
