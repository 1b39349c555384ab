"""Our searches against their fair peers: every loop from cold, one frequency a seed."""

import argparse
from functools import partial
from pathlib import Path

from benches import harness
from benches.race import plot, tables
from benches.race.course import STAGES, Course
from benches.race.entrants import OPTIMISERS, OURS, Entrant, Venue
from benches.race.referee import Run

_VENUES = ("standard", "workshop", "receiver", "measured")
_BEST_OPTIMISER = "COBYQA, given the law"


def race(seed: int, venue: Venue, *, everyone: bool) -> dict[tuple[str, Entrant], Run]:
    """General optimisers need the most settings, and so would take most of the race's time."""
    others = [each for each in OPTIMISERS if everyone or each.name == _BEST_OPTIMISER]
    if venue.name != "standard" or not (everyone or seed % 4 == 0):
        others = []
    course = Course(seed, venue)
    return {
        (loop, entrant): course.run(loop, entrant)
        for loop in STAGES
        if (peers := venue.fair_peers(loop))
        for entrant in (OURS, *peers, *others)
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="a share of the usual seeds")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=_VENUES, default=_VENUES)
    parser.add_argument("--tuner", type=Path, metavar="FILE", help="a Maury file, for `measured`")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw `standard`'s convergence")
    parser.add_argument(
        "--everyone", action="store_true", help="run every general optimiser, on every seed"
    )
    chosen = parser.parse_args()
    seeds, missed = harness.seeds(43, chosen), False
    print(f"Seeds {seeds[0]} to {seeds[-1]}. Each pair is the median / the 90th percentile.")
    for name in (name for name in chosen.only if name != "measured" or chosen.tuner):
        venue = Venue(name, chosen.tuner if name == "measured" else None)
        results: dict[str, dict[Entrant, list[Run]]] = {}
        job = partial(race, venue=venue, everyone=chosen.everyone)
        for of_seed in harness.on_every_core(job, seeds):
            for (loop, entrant), run in of_seed.items():
                results.setdefault(loop, {}).setdefault(entrant, []).append(run)
        print(f"\n## {name}\n")
        tables.print_runs(results)
        table = harness.Table()
        for loop, runs in results.items():
            tables.judge(table, venue, loop, runs)
        missed |= table.missed
        if chosen.plot and name == "standard":
            plot.draw(results, chosen.plot)
    raise SystemExit(int(missed))


if __name__ == "__main__":
    main()
