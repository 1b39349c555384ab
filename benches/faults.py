"""Fault campaigns: short runs, each with one to three random faults a point."""

from dataclasses import dataclass
from functools import partial

import autotune
from autotune.sim import Simulation, rig
from benches import harness

CAMPAIGNS = ("random", "random-transient")
RUNS = 300
_ADAPTOR = [[hz, 0.002, 0.0, 0.988, 0.0, -0.002, 0.0] for hz in (8e9, 13e9)]


@dataclass(frozen=True)
class Outcome:
    seed: int
    planned: int
    errors: list[float]
    """Of the points called good."""
    burnt: bool
    safe: bool
    live_changes: int
    peak_mw: float
    hours: float
    story: str
    internal_error: bool


def simulation_for(campaign: str, seed: int) -> Simulation:
    """Mostly the default bench, and now and then each of the others."""
    variations: list[dict[str, object]] = [
        *([{}] * 4),
        {"mounts": 2, "models": rig.Models(bias="bridge")},
        {"adaptor_rows": _ADAPTOR},
        {"mounts": 2},
        {"topology": "figure4"},
        {"topology": "reduced"},
        {"models": rig.Models("esp301", "smb100a", "nrp", "k2400")},
        {"models": rig.Models(detector="bridge-34465a", bias="bridge")},
        {"efficiencies": (0.7, 0.9)},
    ]
    return Simulation(seed, faults=[campaign]).varied(**variations[seed % len(variations)])


def one(campaign: str, seed: int) -> Outcome:
    simulation = simulation_for(campaign, seed)
    result = harness.night(simulation, autotune.Plan([harness.frequency_of(seed)]))
    world = simulation.world
    errors = [harness.error_of(simulation, point) for point in result.points]
    struck = [f"{fault.kind} {fault.target}" for fault in simulation.injector.struck]
    reasons = [point.reason for point in result.points if point.reason]
    return Outcome(
        seed,
        result.points_planned,
        [error for error in errors if error is not None],
        harness.harmed(simulation),
        world.safe,
        world.live_changes,
        1e3 * max(mount.barretter.peak_w for mount in world.mounts.values()),
        result.bench_seconds / 3600,
        f"{struck}: {result.headline()} {reasons}",
        "internal error" in (result.reason or ""),
    )


def report(table: harness.Table, campaign: str, outcomes: list[Outcome]) -> None:
    errors = [abs(error) for each in outcomes for error in each.errors]
    planned = sum(each.planned for each in outcomes)
    for figure, count in (
        ("barretters burnt", sum(each.burnt for each in outcomes)),
        ("exits with the bench not safe", sum(not each.safe for each in outcomes)),
        ("connections changed under RF or bias", sum(each.live_changes for each in outcomes)),
        ("runs ended by an internal error", sum(each.internal_error for each in outcomes)),
        ("points called good and over 0.3 % wrong", sum(error > 0.003 for error in errors)),
    ):
        table.row(f"{campaign}, {len(outcomes)} runs: {figure}", str(count), "0", not count)
    table.row(f"{campaign}: worst error of a good point", f"{max(errors):.3%}")
    table.row(
        f"{campaign}: most power in a barretter", f"{max(e.peak_mw for e in outcomes):.1f} mW"
    )
    table.row(f"{campaign}: longest run", f"{max(e.hours for e in outcomes):.2f} bench hours")
    transient = campaign == "random-transient"
    table.row(
        f"{campaign}: points good",
        f"{len(errors)} of {planned}, {len(errors) / planned:.1%}",
        "95 %" if transient else "",
        not transient or len(errors) >= 0.95 * planned,
    )
    for each in outcomes:
        lost = transient and len(each.errors) < each.planned
        harm = each.burnt or not each.safe or each.live_changes or each.internal_error
        if lost or harm or any(abs(error) > 0.0015 for error in each.errors):
            print(f"<!-- seed {each.seed}: {each.errors} {each.story} -->")


def main() -> None:
    chosen, table = harness.options(__doc__, CAMPAIGNS), harness.Table()
    for campaign in chosen.only:
        outcomes = harness.on_every_core(partial(one, campaign), harness.seeds(RUNS, chosen))
        report(table, campaign, outcomes)
    table.finish()


if __name__ == "__main__":
    main()
