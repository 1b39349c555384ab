"""All that is needed to build a simulated bench again."""

from collections.abc import Collection, Iterable
from typing import Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from autotune.bench.schema import Topology
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion
from autotune.sim.emulators.rack import Models
from autotune.sim.physics import mounts
from autotune.sim.physics.profiles import Profile
from autotune.sim.physics.sold import Sold

Rows = list[list[float]]
Band = tuple[float, float]


class Recipe(BaseModel):
    """Stored in a simulated run's journal. A Touchstone file is stored as its rows."""

    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1
    seed: int
    profile: str
    topology: Topology
    mounts: int
    mount_rows: Rows | None = None
    adaptor_rows: Rows | None = None
    quarter_wave: bool = False
    changer: bool = True
    faults: tuple[str, ...] = ()
    models: Models = Models()
    efficiencies: tuple[float, float] = (0.90, 0.995)
    reflections: tuple[float, float] = (0.0, 0.2)
    parts: tuple[str, ...] = ()
    """Parts as they are sold, beyond those that the profile has."""
    tuners: int = 5
    understated_scatter: float = 1.0
    """The bench file gives the connections' scatter as this many times less than it is."""
    element_ohm: float = 200.0
    """What every element is made to work at. The bench file still describes one of 200 Ω."""
    by_hand: tuple[str, ...] = ()
    """Mounts that the operator fits and plugs in."""
    couplings: dict[str, float] = {}
    """For axes that slip: the share of the shaft's travel that the part moves."""
    line: str | None = None
    """By its name. With none it is WR-90, unless the tuners are coaxial."""
    connector_vswr: float | None = None
    """Of every connector. With none, each has one of its own, as the line has them."""
    tuner_file: str | None = None
    """A Maury file, packed. Every tuner is the one that it describes."""
    bench: str | None = None
    """The text of a bench file to rehearse. It then decides what the bench is made of."""
    real: tuple[str, ...] = ()
    """Instruments of that file that are not simulated."""


def draw_mount(recipe: Recipe, profile: Profile, number: int, name: str) -> mounts.Mount:
    """The first is the Touchstone file's, if there is one."""
    rng = np.random.default_rng([recipe.seed, 1, number])
    barretter = mounts.Barretter(rng, profile, Sold(recipe.seed, profile.parts), name)
    if number == 1 and (rows := recipe.mount_rows):
        band_hz = _band(rows, profile.line.band_hz)
        return mounts.Mount(mounts.measured_two_port(rows), barretter, None, band_hz)
    return mounts.Mount(
        mounts.random_two_port(rng, recipe.efficiencies, recipe.reflections), barretter
    )


def adapt(bare: mounts.Mount, name: str, rows: Rows, band_hz: Band) -> mounts.Mount:
    """The mount called `name`, behind a measured adaptor."""
    both = mounts.cascade(mounts.measured_two_port(rows), bare.two_port)
    return mounts.Mount(both, bare.barretter, name, _band(rows, bare.band_hz or band_hz))


def check_names(what: str, names: Iterable[str], choices: Collection[str]) -> None:
    for name in names:
        if name not in choices:
            raise BadInput(f"unknown {what} {name!r}. {suggestion(name, choices)}")


def _band(rows: Rows, within: Band) -> Band:
    return max(rows[0][0], within[0]), min(rows[-1][0], within[1])
