"""`init`, then `run --sim` on the untouched file, for each kind of bench that `init` offers."""

import dataclasses
import itertools
import math
import tempfile
from pathlib import Path

import autotune
from autotune.bench import starter
from autotune.bench.load import parse_bench
from autotune.cli.sim import usual_frequency
from autotune.inputs.quantities import frequency_hz
from autotune.sim import Simulation
from benches import harness

_LAYOUT = ("topology", "tuners", "connections")
_MOUNTS = ("1", "3")


def kinds() -> list[starter.Kind]:
    """Every layout, every other choice alone, and the awkward ones together."""
    found = [
        starter.kind_of(dict(zip(_LAYOUT, layout, strict=True)))
        for layout in itertools.product(*map(starter.options, _LAYOUT))
    ]
    for field in (field for field in starter.QUESTIONS if field not in _LAYOUT):
        choices = _MOUNTS if field == "mounts" else starter.options(field)
        found += [starter.kind_of({field: choice}) for choice in choices]
    for connections, tuners in itertools.product(starter.options("connections"), "52"):
        together = {"mounts": "2", "adaptor": "yes", "bias": "bridge", "detector": "bridge"}
        found.append(starter.kind_of(together | {"connections": connections, "tuners": tuners}))
    return list(dict.fromkeys(found))


def errors_over_u(kind: starter.Kind, seed: int) -> list[float]:
    """Infinite for a point that failed, or for a bench that came to harm."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "bench.toml")
        path.write_text(starter.bench_text(kind), "utf-8")
        simulation = Simulation(seed, bench=path)
    band_ghz = parse_bench(simulation.bench_text(), "the rehearsal").guide.band_ghz
    result = harness.night(simulation, autotune.Plan([frequency_hz(usual_frequency(band_ghz))]))
    if result.exit_status or harness.harmed(simulation):
        print(f"{_name(kind)}, seed {seed}: {result.headline()}")
        return [math.inf]
    return [
        abs(p.efficiency - simulation.true_efficiency(p.mount, p.frequency_hz))
        / p.expanded_uncertainty
        for p in result.points
        if p.efficiency and p.expanded_uncertainty
    ]


def _name(kind: starter.Kind) -> str:
    usual = dataclasses.asdict(starter.Kind())
    return " ".join(f"--{k} {v}" for k, v in dataclasses.asdict(kind).items() if v != usual[k])


def main() -> None:
    first_seed = harness.options(__doc__).first_seed
    found = {kind: errors_over_u(kind, first_seed + n) for n, kind in enumerate(kinds(), 1)}
    good = {kind: max(each) for kind, each in found.items() if math.isfinite(max(each))}
    worst, failed = max(good, key=good.__getitem__), len(found) - len(good)
    table = harness.Table()
    table.row("Kinds; points", f"{len(found)}; {sum(map(len, found.values()))}")
    table.row("Kinds with a failed point, or harm", str(failed), "0", not failed)
    table.row("Largest error over U", f"{good[worst]:.2f} ({_name(worst)})", "2", good[worst] <= 2)
    table.finish()


if __name__ == "__main__":
    main()
