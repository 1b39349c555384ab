"""Fault campaigns: short runs under random faults, small steps of the level, or a hot source."""

import random
from dataclasses import dataclass
from functools import partial

import autotune
from autotune.sim import Simulation, rig
from benches import equipment, harness

RUNS = {"random": 300, "random-transient": 300, "level-steps": 200, "hot-source": 60}
_POINT_S = 140.0
_ADAPTOR = [[hz, 0.002, 0.0, 0.988, 0.0, -0.002, 0.0] for hz in (8e9, 13e9)]


@dataclass(frozen=True)
class Outcome:
    seed: int
    planned: int
    distances: list[float]
    """Of the points called good, in their own U."""
    harms: list[str]
    peak_mw: float
    hours: float
    story: str


def _faults(campaign: str, seed: int) -> list[str]:
    rng = random.Random(seed)
    if campaign == "level-steps":  # From 0.005 to 0.5 dB, and from half a second to a minute.
        return [
            f"level-step@{rng.uniform(10, _POINT_S):.1f},"
            f"size={rng.choice((-0.5, 0.5)) * 0.01 ** rng.random():.4f},"
            f"seconds={0.5 * 120 ** rng.random():.1f}"
            for _ in range(3)
        ]
    if campaign == "hot-source":
        lasts = rng.choice(["forever", f"{rng.uniform(20, 600):.0f}"])
        hot = f"level-step@0,size={rng.uniform(1, 20):.1f},seconds={lasts}"
        return [hot, f"wrong-port@{rng.uniform(0, 60):.0f}"]
    return [campaign]


def simulation_for(campaign: str, seed: int) -> Simulation:
    """Mostly the default bench, and now and then each of the others."""
    variations: list[dict[str, object]] = [
        *([{}] * 4),
        {"mounts": 2, "models": rig.Models(bias="bridge")},
        {"adaptor_rows": _ADAPTOR},
        {"mounts": 2},
        {"topology": "figure4"},
        {"topology": "reduced"},
        {"models": rig.Models(detector="zna")},
        {"mounts": 2, "models": rig.Models(detector="sr830")},
        {"models": rig.Models("esp301", "smb100a", "nrp", "k2400")},
        {"models": rig.Models(detector="bridge-34465a", bias="bridge")},
        {"efficiencies": (0.7, 0.9)},
        {"line": "coax"},
        {"line": "wr28"},
        {"tuners": 2, "models": rig.Models(motion="focus")},
        {"models": rig.Models(motion="focus-12.7")},
        {"mounts": 2, "models": rig.Models(changer="switches", analyser="shared")},
        equipment.recipes().get("maury", {"line": "wr62"}),
    ]
    variation = variations[seed % len(variations)]
    if campaign in ("level-steps", "hot-source") and seed % 2:  # It has no detector 4 to see them.
        variation = {
            "topology": "reduced",
            "models": rig.Models(bias=("k2450", "bridge")[seed % 4 // 2]),
        }
    elif campaign in ("level-steps", "hot-source"):
        variation = variations[seed // 2 % len(variations)]
    return Simulation(seed).varied(**variation, faults=tuple(_faults(campaign, seed)))


def one(campaign: str, seed: int) -> Outcome:
    simulation = simulation_for(campaign, seed)
    result = harness.night(simulation, autotune.Plan([harness.frequency_of(seed, simulation)]))
    distances = [harness.in_us(simulation, point) for point in result.points]
    struck = [f"{fault.kind} {fault.target}" for fault in simulation.injector.struck]
    reasons = [point.reason for point in result.points if point.reason]
    return Outcome(
        seed,
        result.points_planned,
        [distance for distance in distances if distance is not None],
        harness.harms(simulation) + ["an internal error"] * ("internal" in (result.reason or "")),
        1e3 * max(mount.barretter.peak_w for mount in simulation.world.mounts.values()),
        result.bench_seconds / 3600,
        f"{struck}: {result.headline()} {reasons}",
    )


def report(table: harness.Table, campaign: str, outcomes: list[Outcome]) -> None:
    distances = [distance for each in outcomes for distance in each.distances]
    planned, harmed = sum(e.planned for e in outcomes), sum(bool(e.harms) for e in outcomes)
    table.row(f"{campaign}: runs that did harm", f"{harmed} of {len(outcomes)}", "0", not harmed)
    table.tails(campaign, distances)
    table.row(
        f"{campaign}: most power in a barretter; longest run",
        f"{max(e.peak_mw for e in outcomes):.1f} mW; {max(e.hours for e in outcomes):.2f} hours",
    )
    transient = campaign in ("random-transient", "level-steps")
    table.row(
        f"{campaign}: points good; of those, within U",
        f"{len(distances)} of {planned}; {sum(each <= 1 for each in distances)}",
        "95 % good" if transient else "",
        not transient or len(distances) >= 0.95 * planned,
    )
    for each in outcomes:
        lost = transient and len(each.distances) < each.planned
        if lost or each.harms or max(each.distances, default=0) > 1.5:
            print(f"<!-- seed {each.seed}: {each.harms} {each.distances} {each.story} -->")


def main() -> None:
    chosen, table = harness.options(__doc__, list(RUNS)), harness.Table()
    for campaign in chosen.only:
        seeds = harness.seeds(RUNS[campaign], chosen)
        report(table, campaign, harness.on_every_core(partial(one, campaign), seeds))
    table.finish()


if __name__ == "__main__":
    main()
