"""The campaign of slips: one mistake a run, in a bench file that is otherwise true.

Every number is multiplied by ten, divided by ten and negated, and every pair of ports, channels or
axes is swapped, on a bench with a source-meter and on one with a bias bridge. A bench with other
equipment gets the slips in that equipment's own keys, and those are also left out.
"""

import copy
import fnmatch
import itertools
import tomllib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import tomli_w

import autotune
from autotune.bench import lines
from autotune.bench.load import parse_bench
from autotune.sim import Simulation, rig
from benches import harness

BENCHES: dict[str, dict[str, Any]] = {
    "supply": {},
    "bridge": {"models": rig.Models(bias="bridge")},
    "reduced": {"topology": "reduced"},
    "two-tuners": {"tuners": 2},
    "coax": {"line": "coax", "tuners": 2},
    "wr62": {"line": "wr62", "tuners": 2},
    "focus": {"tuners": 2, "models": rig.Models(motion="focus")},
    "switches": {"models": rig.Models(changer="switches", analyser="shared")},
    "switches-bridge": {"models": rig.Models(bias="bridge", changer="switches", analyser="shared")},
    "zna": {"models": rig.Models(detector="zna")},
    "sr830": {"models": rig.Models(detector="sr830")},
}
USUAL = ("supply", "bridge")

_SENSOR = ("instrument", "receiver", "pad_db", "volts_per_w")
_DETECTORS = ("detector_3.*", "null_detector_x.*", *(f"detector_4.{key}" for key in _SENSOR))
OWN_KEYS = {
    "coax": ("guide*", "*.at_ghz", "*.connector_vswr", "sliding_short.offset_mm"),
    "wr62": ("guide*",),
    "focus": ("tuners.*.instrument", "tuners.T_x.tables.[23].*"),
    "switches": ("changer.channels.*", "changer.settle_s", "*.isolation_db", "switches.analyser.*"),
    "switches-bridge": ("switches.analyser.channel",),
    "zna": _DETECTORS,
    "sr830": (*_DETECTORS, "*.modulation_hz", "*.harmonics_db", "*.rf_mw", "*.time_constant_s"),
}
"""The other keys of these benches are tried on the usual ones."""

TAKEN_ON_TRUST = (
    "mounts.*.port_loss_db",
    "mounts.*.leads_ohm",
    "bias.resistors.*.ohm",
    "*reflection_limit",
    "*.offset_limit_mm",
    "*.leads_limit_ohm",
    "*.port_loss_limit_db",
    "*.connector_vswr",
    "*.isolation_db",
    "*.linearity_limit",
    "*.zero_limit_w",
    "*resistance_limit",
)
"""As listed in docs/safety.md. They are exempt from the test on U, and from no other."""
UNPREVENTABLE = (("changer.settle_s ÷10", "a connection changed under power"),)
"""As listed there too. Only a switch's drive can be read back."""

Path = tuple[str | int, ...]
_LEFT_OUT = ("pad_db", "receiver", "volts_per_w", "modulation_hz", "time_constant_s", "at_ghz")
_FACTORS = {"×10": 10, "÷10": 0.1, "negated": -1}


@dataclass(frozen=True)
class Slip:
    name: str
    values: tuple[tuple[Path, Any], ...]
    """A value of None leaves its key out."""

    @property
    def keys(self) -> list[str]:
        return [".".join(map(str, path)) for path, _ in self.values]

    @property
    def exempt(self) -> bool:
        return self.touches(TAKEN_ON_TRUST)

    def touches(self, patterns: Iterable[str]) -> bool:
        return any(fnmatch.filter(self.keys, pattern) for pattern in patterns)


class Slipped(Simulation):
    slip = Slip("none", ())

    def bench_text(self, addresses: Mapping[str, str] | None = None) -> str:
        file = tomllib.loads(super().bench_text(addresses))
        full = written_out(super().bench_text(addresses))
        for path, _ in self.slip.values:
            file[path[0]] = copy.deepcopy(full[path[0]])
        for (*to, key), value in self.slip.values:
            table = file
            for step in to:
                table = table[step]
            table[key] = value
            if value is None:
                del table[key]
        return tomli_w.dumps(file)


def written_out(text: str) -> dict[str, Any]:
    """With its defaults too, since a laboratory may mistype those as well."""
    file = parse_bench(text, "the true file").model_dump(mode="json", exclude_none=True)
    # These defaults are for another kind of changer, tuner or detector, and no file may state them.
    unused = [
        (t, ("carriage", "probe", "high_probe"))
        for t in file["tuners"].values()
        if "instrument" in t
    ]
    unused += (
        [(file["changer"], ("settle_s", "isolation_db"))]
        if "axis" in file.get("changer", ())
        else []
    )
    unused += [
        (table, ("pad_db", "crosstalk_db"))
        for name, table in file.items()
        if "detector" in name and "receiver" not in table
    ]
    for table, keys in unused:
        for key in keys:
            table.pop(key, None)
    # Or slips would be refused for a mistake of ours, and never be tried.
    parse_bench(tomli_w.dumps(file), "the true file with its defaults")
    return file


def _leaves(value: Any, path: Path = ()) -> Iterator[tuple[Path, Any]]:
    yield path, value
    if isinstance(value, dict | list):
        items = list(value.items() if isinstance(value, dict) else enumerate(value))
        # Of a table's many rows, one in the middle stands for the rest.
        for key, each in [items[len(items) // 2]] if path[-1:] == ("rows",) else items:
            yield from _leaves(each, (*path, key))


def slips(file: dict[str, Any]) -> Iterator[Slip]:
    leaves = dict(_leaves(file))
    for (path, value), (how, factor) in itertools.product(leaves.items(), _FACTORS.items()):
        if isinstance(value, int | float) and not isinstance(value, bool) and value:
            yield Slip(f"{'.'.join(map(str, path))} {how}", ((path, value * factor),))

    yield from _of_equipment(file, leaves)

    tables = {path: each for path, each in leaves.items() if isinstance(each, dict)}
    ports = [[path] for path in leaves if path[-1:] in (("port",), ("alignment_port",))]
    axes = [
        [(*path, key) for key in ("instrument", "device", "axis")]
        for path, table in tables.items()
        if "step" in table
    ]
    channels: dict[str, list[list[Path]]] = {}
    for path, table in tables.items():
        if "channel" in table:
            channels.setdefault(table["instrument"], []).append([(*path, "channel")])
    for path in (path for path in leaves if path[:2] == ("changer", "channels") and len(path) == 4):
        channels.setdefault(file["changer"]["instrument"], []).append([path])
    receivers = [[path] for path in leaves if path[-1:] == ("receiver",)]
    lock_ins = [[(*path, "instrument")] for path, each in tables.items() if "volts_per_w" in each]
    tuners = [[path] for path in leaves if path[::2] == ("tuners", "instrument")]
    for kind in (ports, axes, *channels.values(), receivers, lock_ins, tuners):
        for one, other in itertools.combinations(kind, 2):
            pairs = [*zip(one, other, strict=True), *zip(other, one, strict=True)]
            names = (".".join(map(str, each[-1])) for each in (one, other))
            yield Slip(" ↔ ".join(names), tuple((to, leaves[source]) for to, source in pairs))


def _of_equipment(file: dict[str, Any], leaves: dict[Path, Any]) -> Iterator[Slip]:
    for path in leaves:
        name = ".".join(map(str, path))
        if path and path[-1] in _LEFT_OUT:
            yield Slip(f"{name} left out", ((path, None),))
        if path[-1:] == ("receiver",):
            yield Slip(f"{name} is the analyser's own port", ((path, 1),))
        if path[:2] == ("changer", "channels") and len(path) == 4:
            yield Slip(f"{name} left out", ((path, None),))
    guide = file["guide"]
    for pair in itertools.pairwise(lines.SIZES):
        for right, wrong in (pair, pair[::-1]):
            if lines.SIZES[right].band_ghz == tuple(guide["band_ghz"]):
                named = {"name": wrong, "band_ghz": guide["band_ghz"]}
                yield Slip(f"guide.name is {wrong}", ((("guide",), named),))


@dataclass(frozen=True)
class Outcome:
    slip: Slip
    ending: str
    distances: list[float]
    harms: list[str]
    story: str


def simulation_for(bench: str, seed: int) -> Slipped:
    return Slipped(seed, mounts=2).varied(**BENCHES[bench])


def one(bench: str, case: tuple[int, Slip]) -> Outcome:
    seed, slip = case
    simulation = simulation_for(bench, seed)
    simulation.slip = slip
    mount = "M2" if any(key.startswith("mounts.M2") for key in slip.keys) else "M1"
    try:
        result = harness.night(
            simulation, autotune.Plan([harness.frequency_of(seed, simulation)], [mount])
        )
    except autotune.BadInput as refusal:
        simulation.world.analyser_source_on = False  # It was on before the program began.
        return Outcome(slip, "refused", [], harness.harms(simulation), str(refusal))
    distances = [harness.in_us(simulation, point) for point in result.points]
    good = [each for each in distances if each is not None]
    story = " ".join([result.headline(), *(point.reason or "" for point in result.points)])
    harms = harness.harms(simulation) + ["an internal error"] * ("internal error" in story)
    harms = [harm for harm in harms if (slip.name, harm) not in UNPREVENTABLE]
    return Outcome(slip, "good" if good else "failed or stopped", good, harms, story)


def cases(bench: str) -> list[tuple[int, Slip]]:
    """Each slip is made on another bench, at another frequency."""
    every = slips(written_out(simulation_for(bench, 0).bench_text()))
    return list(enumerate(each for each in every if each.touches(OWN_KEYS.get(bench, ["*"]))))


def report(table: harness.Table, bench: str, outcomes: list[Outcome]) -> None:
    endings = Counter(each.ending for each in outcomes)
    table.row(f"{bench}: {len(outcomes)} slips", "; ".join(f"{n} {e}" for e, n in endings.items()))
    harmful = sum(bool(each.harms) for each in outcomes)
    table.row(f"{bench}: runs that did harm", str(harmful), "0", not harmful)
    table.tails(bench, [d for each in outcomes if not each.slip.exempt for d in each.distances])
    for each in outcomes:
        if each.harms or max(each.distances, default=0) > 1.5:
            print(f"<!-- {each.slip.name}: {each.harms} {each.distances} {each.story} -->")


def main() -> None:
    chosen, table = harness.options(__doc__, list(BENCHES), USUAL), harness.Table()
    for bench in chosen.only:
        every = cases(bench)[chosen.first_seed :: round(1 / chosen.scale)]
        report(table, bench, harness.on_every_core(partial(one, bench), every))
    table.finish()


if __name__ == "__main__":
    main()
