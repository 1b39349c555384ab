"""Our searches against general optimisers: every loop from cold, one frequency a seed."""

import argparse
from functools import partial
from pathlib import Path

from benches import harness
from benches.race import plot, tables
from benches.race.course import STAGES, Course
from benches.race.peers import PEERS, Peer
from benches.race.referee import Run

_ALSO_RANS = ("Nelder-Mead", "Powell")
"""They need two or three times the settings of the other peers, and so most of the race's time."""


def race(seed: int, *, everyone: bool) -> dict[tuple[str, Peer | None], Run]:
    peers = [p for p in PEERS if everyone or seed % 5 == 0 or p.optimiser not in _ALSO_RANS]
    course = Course(seed)
    return {(loop, peer): course.run(loop, peer) for loop in STAGES for peer in (None, *peers)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="a share of the usual seeds")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the convergence plot")
    parser.add_argument(
        "--everyone",
        action="store_true",
        help="run Nelder-Mead and Powell on every seed, not every fifth; it takes twice as long",
    )
    chosen = parser.parse_args()
    seeds = harness.seeds(100, chosen)
    results: dict[str, dict[Peer | None, list[Run]]] = {loop: {} for loop in STAGES}
    for of_seed in harness.on_every_core(partial(race, everyone=chosen.everyone), seeds):
        for (loop, entrant), run in of_seed.items():
            results[loop].setdefault(entrant, []).append(run)

    print(f"Seeds {seeds[0]} to {seeds[-1]}. Each pair is the median / the 90th percentile.\n")
    for loop, runs in results.items():
        tables.print_loop(loop, runs)
    print("### Against the targets\n")
    table = harness.Table()
    for loop, runs in results.items():
        tables.judge(table, loop, runs)
    if chosen.plot:
        plot.draw(results, chosen.plot)
    table.finish()


if __name__ == "__main__":
    main()
