"""Which instruments stand in front of the simulated world, and the bench file that says so."""

import math
from collections.abc import Mapping

import tomli_w

from autotune.bench.lines import COAX
from autotune.bench.schema import FORMAT
from autotune.sim import tuners
from autotune.sim.emulators.base import Emulator
from autotune.sim.emulators.rack import IN_THE_RF_PATH, Models, Rack, Table
from autotune.sim.physics.changer import ALIGNMENT
from autotune.sim.physics.detection import AUDIO_SHARE, MODULATION_HZ
from autotune.sim.physics.profiles import COUPLER_LOSS_DB
from autotune.sim.physics.world import World

__all__ = ["Models", "bench_file", "emulators"]

_MAX_DBM = {"figure6": 24.0, "reduced": 23.0, "figure4": 14.0}
_COUPLERS = 5


def emulators(world: World, models: Models) -> dict[str, Emulator]:
    """By the names that the bench file gives the instruments."""
    return {name: emulator for name, (_, emulator) in Rack(world, models).instruments.items()}


def bench_file(
    world: World,
    models: Models,
    addresses: Mapping[str, str] | None = None,
    understated_scatter: float = 1.0,
) -> str:
    """What a laboratory would know of this bench: nominal values, and nothing hidden."""
    rack, profile = Rack(world, models), world.profile
    width_m = profile.line.width_m
    leeway_k = round(profile.room_swing_k + 0.7, 3)
    bench: Table = {
        "format": FORMAT,
        "name": "simulated bench",
        "simulated": True,
        "topology": world.topology,
        "guide": {
            **({"width_mm": round(width_m * 1e3, 6)} if width_m else {"name": COAX}),
            "band_ghz": [hz / 1e9 for hz in profile.line.band_hz],
            "loss_db_per_m": profile.line.loss_db_per_m,
        },
        "instruments": {
            name: {"model": model, "address": (addresses or {}).get(name, f"memory:{name}")}
            for name, (model, _) in rack.instruments.items()
        },
        "source": {"instrument": "source", "max_dbm": _MAX_DBM[world.topology]},
        **rack.detectors,
        "bias": rack.bias,
        "switches": {n: rack.switches[n] for n in IN_THE_RF_PATH if n in rack.switches},
        "tuners": {name: tuners.entry(profile, rack, name) for name in world.circuit.tuners},
        "attenuator": rack.axes["attenuator"],
        "phase_shifter": rack.axes["phase_shifter"],
        "connections": {"loss_rms_db": world.changer.connection_rms_db / understated_scatter},
        **_standards(world, rack),
        "mounts": {name: _mount(world, rack, name) for name in world.mounts},
        "barretter": {"rf_resistance_limit": 0.0},
        "thermometer": {"instrument": "thermometer"},
        "supervision": {"room_celsius": [profile.room_celsius + k for k in (-leeway_k, leeway_k)]},
    }
    if world.has_changer:
        ports = world.changer.ports
        bench["changer"] = {
            **({"alignment_port": ports[ALIGNMENT]} if ALIGNMENT in ports else {}),
            "port_loss_limit_db": profile.port_limit_db,
            **({} if "changer-ports" in profile.parts else {"port_reflection_limit": 0.0}),
            **rack.changer,
        }
    if profile.measured:
        bench["barretter"]["rf_mw"] = _rf_mw(world, bench["tuners"]["T_x"]["loss_db"])
    if profile.connector_vswr[1] > 1:
        bench["connections"]["connector_vswr"] = profile.connector_vswr[1]
    loss_db = sum(tuner.loss_db for tuner in world.circuit.tuners.values())
    if loss_db or profile.coupler_loss_db != COUPLER_LOSS_DB:
        # The power budget counts losses by the coupler, and a full bench has a tuner for each.
        bench["couplers"] = {"loss_db": round(profile.coupler_loss_db + loss_db / _COUPLERS, 3)}
    if profile.detection == "audio":
        bench["barretter"]["rf_mw"] = AUDIO_SHARE * bench["barretter"].get("rf_mw", 10.0)
        bench["barretter"]["time_constant_s"] = profile.element.time_constant_s
        bench["source"]["max_dbm"] += round(10 * math.log10(AUDIO_SHARE))
        bench["source"]["modulation_hz"] = MODULATION_HZ
    if profile.message_s == 0:
        # The quick profile runs in real time, where nobody would wait minutes for a room.
        bench["supervision"]["settling_s"] = 1.0
    return tomli_w.dumps(bench)


def _rf_mw(world: World, loss_db: float) -> float:
    """What is left of 10 mW behind the lossy tuners that lie between the source and the mount."""
    on_the_way = {"T_z", "T_u", "T_x", *["T_y"] * (world.topology == "figure4")}
    left_mw = 10 * 10 ** (-loss_db * len(on_the_way.intersection(world.circuit.tuners)) / 10)
    return float(math.floor(left_mw)) or round(left_mw, 2)


def _connected(world: World, name: str) -> Table:
    port = {"port": world.changer.ports[name]} if world.has_changer else {}
    return port | {"port_loss_db": world.changer.stated_loss_db[name]}


def _standards(world: World, rack: Rack) -> Table:
    profile = world.profile
    fixed = {
        "reflection": profile.reference_reflection,
        "reflection_limit": profile.reference_limit,
    }
    standards: dict[str, Table] = {
        "sliding_short": {
            "reflection": round(profile.sliding_reflection * world.changer.sliding_mean, 6),
            "reflection_limit": profile.sliding_limit,
            "offset_mm": profile.sliding_offset_mm,
            "offset_limit_mm": profile.sliding_offset_limit_mm,
            "axis": rack.axes["sliding_short"],
        },
        "reference_short": fixed,
        "quarter_wave_short": fixed,
        "matched_load": {"reflection_limit": profile.load_limit},
    }
    return {
        name: _connected(world, name) | entry
        for name, entry in standards.items()
        if name in world.changer.ports
    }


def _mount(world: World, rack: Rack, name: str) -> Table:
    mount, profile = world.mounts[name], world.profile
    entry = {
        "leads_ohm": profile.leads_ohm,
        "leads_limit_ohm": profile.leads_limit_ohm,
        "band_ghz": mount.band_hz and [hz / 1e9 for hz in mount.band_hz],
        "behind_adaptor": mount.behind_adaptor,
        "bias_switch": rack.switches.get(world.harness.relay(name) or ""),
        "by_hand": name in world.harness.by_hand or None,
    }
    return _connected(world, name) | {k: value for k, value in entry.items() if value is not None}
