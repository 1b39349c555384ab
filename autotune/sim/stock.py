"""The simulator's own bench, which a recipe describes by its options."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from autotune.bench.lines import COAX, line_name
from autotune.inputs.errors import BadInput
from autotune.sim import rig, tuners
from autotune.sim.emulators.base import Emulator
from autotune.sim.emulators.detectors import DETECTIONS
from autotune.sim.emulators.rack import FOCUS_STEP_MM, Rack
from autotune.sim.physics.commercial import with_focus, with_measured
from autotune.sim.physics.detection import detecting
from autotune.sim.physics.lines import on_line
from autotune.sim.physics.profiles import Profile
from autotune.sim.physics.selector import Switched
from autotune.sim.physics.world import World
from autotune.sim.recipe import Recipe, adapt, check_names, draw_mount

MOST_MOUNTS = 8
ADAPTED = "M1+adaptor"


class Stock:
    def __init__(self, recipe: Recipe) -> None:
        if not 1 <= recipe.mounts <= MOST_MOUNTS:
            raise BadInput(
                f"the simulated changer takes 1 to {MOST_MOUNTS} mounts, not {recipe.mounts}"
            )
        if recipe.tuners not in (2, 5):
            raise BadInput(f"the simulated bench has 2 or 5 tuners, not {recipe.tuners}")
        if recipe.real:
            raise BadInput("a real instrument needs a bench file, which gives its address")
        focus = recipe.models.motion in FOCUS_STEP_MM
        try:
            self._line = line_name(recipe.line or (COAX if focus or recipe.tuner_file else "WR-90"))
        except ValueError as error:
            raise BadInput(str(error)) from None
        if recipe.tuner_file and (focus or self._line != COAX):
            raise BadInput("a Maury file's tuner goes only with coax, and not with motion=focus")
        self._detection = DETECTIONS.get(recipe.models.detector, "power")
        if recipe.topology == "reduced" and self._detection != "power":
            raise BadInput(f"{recipe.models.detector} needs detector 4, and reduced has none")
        self._recipe = recipe
        self.timeouts_s: Mapping[str, float] = {}
        self.notes: list[str] = []

    def sized(self, profile: Profile) -> Profile:
        recipe = self._recipe
        profile = on_line(profile, self._line)
        if step_mm := FOCUS_STEP_MM.get(recipe.models.motion):
            profile = with_focus(profile, step_mm)
        if recipe.tuner_file:
            profile = with_measured(profile, tuners.unpacked(recipe.tuner_file))
        if vswr := recipe.connector_vswr:
            profile = replace(profile, connector_vswr=(vswr, vswr))
        if recipe.models.changer == "switches":
            # One throw to break and one to make take as long as the motor does.
            profile = replace(profile, switched=Switched(throw_s=profile.changer.settle_s / 2))
        return detecting(profile, self._detection, recipe.topology)

    def world(self, profile: Profile, clock: Callable[[], float]) -> World:
        recipe = self._recipe
        fitted = {
            f"M{n}": draw_mount(recipe, profile, n, f"M{n}") for n in range(1, recipe.mounts + 1)
        }
        if recipe.adaptor_rows:
            fitted[ADAPTED] = adapt(fitted["M1"], "M1", recipe.adaptor_rows, profile.line.band_hz)
        check_names("mount", recipe.by_hand, fitted)
        world = World(
            recipe.seed,
            profile,
            recipe.topology,
            fitted,
            clock,
            quarter_wave=recipe.quarter_wave,
            has_changer=recipe.changer,
            tuners=recipe.tuners,
            by_hand=recipe.by_hand,
        )
        world.switches = dict.fromkeys(Rack(world, recipe.models).switches, False)
        world.switches |= dict.fromkeys(world.selector.switches if world.selector else (), False)
        return world

    def emulators(self, world: World) -> dict[str, Emulator]:
        return rig.emulators(world, self._recipe.models)

    def bench_text(self, world: World, addresses: Mapping[str, str]) -> str:
        recipe = self._recipe
        return rig.bench_file(world, recipe.models, addresses, recipe.understated_scatter)
