"""The simulated bench that a laboratory's own bench file describes."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from autotune.inputs.errors import BadInput
from autotune.sim import tuners
from autotune.sim.emulators.base import Emulator
from autotune.sim.physics import mounts
from autotune.sim.physics.profiles import Profile
from autotune.sim.physics.world import World
from autotune.sim.recipe import Recipe, adapt, draw_mount
from autotune.sim.rehearsal import rack
from autotune.sim.rehearsal.sizes import sized_by
from autotune.sim.rehearsal.text import Rewritten

_ADAPTOR_EFFICIENCIES, _ADAPTOR_REFLECTIONS = (0.96, 0.995), (0.0, 0.05)
_THE_FILE_DECIDES = {
    "topology": ("figure6", "its topology"),
    "mounts": (1, "its mounts"),
    "tuners": (5, "its tuners"),
    "line": (None, "its line"),
    "connector_vswr": (None, "its connectors"),
    "quarter_wave": (False, "its standards"),
    "changer": (True, "whether it has a changer"),
    "by_hand": ((), "what is fitted by hand"),
    "models": (Recipe.model_fields["models"].default, "its instruments' models"),
    "understated_scatter": (1.0, "its connections' scatter"),
}


class Rehearsal:
    def __init__(self, recipe: Recipe, text: str, origin: str) -> None:
        for field, (default, what) in _THE_FILE_DECIDES.items():
            if getattr(recipe, field) != default:
                raise BadInput(f"in a rehearsal the bench file gives {what}: leave that option out")
        self._recipe, self._rewritten = recipe, Rewritten(text, recipe.real, origin)
        self.file, self.notes = self._rewritten.file, self._rewritten.notes
        self.timeouts_s = {name: entry.timeout_s for name, entry in self.file.instruments.items()}
        if recipe.adaptor_rows and not any(m.behind_adaptor for m in self.file.mounts.values()):
            raise BadInput(f"{origin} has no mount with behind_adaptor, for the adaptor to go on")

    def sized(self, profile: Profile) -> Profile:
        if self._recipe.tuner_file:
            if not self.file.guide.is_coaxial:
                raise BadInput("a Maury file's tuner is coaxial, and this bench's line is not")
            profile = replace(profile, measured=tuners.unpacked(self._recipe.tuner_file))
        return sized_by(self.file, profile)

    def world(self, profile: Profile, clock: Callable[[], float]) -> World:
        file, switches = self.file, rack.switch_names(self.file)
        world = World(
            self._recipe.seed,
            profile,
            file.topology,
            self._mounts(profile),
            clock,
            quarter_wave=file.quarter_wave_short is not None,
            has_changer=file.changer is not None,
            tuners=5 if "T_v" in file.tuners else 2,
            by_hand=[name for name, mount in file.mounts.items() if mount.by_hand and file.changer],
            relays={
                name: switches[rack.outlet(mount.bias_switch)]
                for name, mount in file.mounts.items()
                if mount.bias_switch
            },
        )
        world.switches = dict.fromkeys(switches.values(), False)
        return world

    def emulators(self, world: World) -> dict[str, Emulator]:
        return rack.emulators(world, self.file, self._recipe.real)

    def bench_text(self, world: World, addresses: Mapping[str, str]) -> str:
        return self._rewritten.text(addresses)

    def _mounts(self, profile: Profile) -> dict[str, mounts.Mount]:
        recipe, entries = self._recipe, self.file.mounts
        made: dict[str, mounts.Mount] = {}
        for number, name in enumerate((n for n in entries if not entries[n].behind_adaptor), 1):
            entry = entries[name]
            leads = profile  # Leads that the file does not mention are there all the same.
            if entry.model_fields_set & {"leads_ohm", "leads_limit_ohm"}:
                leads = replace(
                    profile, leads_ohm=entry.leads_ohm, leads_limit_ohm=entry.leads_limit_ohm
                )
            made[name] = draw_mount(recipe, leads, number, name)
        adapted = [(name, e.behind_adaptor) for name, e in entries.items() if e.behind_adaptor]
        for number, (name, bare) in enumerate(adapted, 1):
            if number == 1 and recipe.adaptor_rows:
                made[name] = adapt(made[bare], bare, recipe.adaptor_rows, profile.line.band_hz)
                continue
            rng = np.random.default_rng([recipe.seed, 4, number])
            adaptor = mounts.random_two_port(rng, _ADAPTOR_EFFICIENCIES, _ADAPTOR_REFLECTIONS)
            both = mounts.cascade(adaptor, made[bare].two_port)
            made[name] = replace(made[bare], two_port=both, behind_adaptor=bare)
        return {name: made[name] for name in entries}
