"""Bench time, wall time, memory and disk of the real command: one point, 43 and 430 (POSIX)."""

import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from benches import harness

BAND = "8.2:12.4:0.1GHz"
TENFOLD = "8.2:12.061:0.009GHz"


@dataclass(frozen=True)
class Cost:
    good: int
    bench_s: float
    wall_s: float
    cpu_s: float
    peak_mb: float
    """Of the run or of its report's process, whichever is more."""
    disk_mb: float


def run(folder: Path, *arguments: str) -> Cost:
    command = [sys.executable, "-m", "autotune", "run", "--sim", "--out", str(folder), *arguments]
    began = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    *_, usage = os.wait4(process.pid, 0)
    wall_s = time.perf_counter() - began
    result = json.loads((folder / "result.json").read_text(encoding="utf-8"))
    return Cost(
        sum(point["status"] == "ok" for point in result["points"]),
        result["bench_seconds"],
        wall_s,
        usage.ru_utime + usage.ru_stime,
        usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3),
        sum(path.stat().st_size for path in folder.iterdir()) / 1e6,
    )


def one_point(table: harness.Table, folder: Path, seeds: range) -> None:
    costs = [run(folder / f"point{seed}", "--seed", str(seed)) for seed in seeds]
    wall_s, peak_mb = max(c.wall_s for c in costs), max(c.peak_mb for c in costs)
    table.row("One point with its report: most wall time", f"{wall_s:.1f} s", "5 s", wall_s <= 5)
    cpu_s = max(c.cpu_s for c in costs)
    table.row("One point with its report: most CPU time", f"{cpu_s:.1f} s")
    table.row("One point: most memory", f"{peak_mb:.0f} MB", "250 MB", peak_mb < 250)
    for arguments in (["--help"], ["status", str(folder / f"point{seeds[0]}")]):
        cpu_s = min(cpu_seconds(*arguments) for _ in range(3))
        table.row(f"CPU time of {arguments[0]}", f"{cpu_s:.2f} s", "0.4 s", cpu_s <= 0.4)


def cpu_seconds(*arguments: str) -> float:
    command = [sys.executable, "-m", "autotune", *arguments]
    *_, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    return usage.ru_utime + usage.ru_stime


def whole_band(table: harness.Table, folder: Path, seeds: range) -> None:
    costs = [run(folder / f"band{seed}", "--seed", str(seed), "--freq", BAND) for seed in seeds]
    minutes, walls = sorted(c.bench_s / 60 for c in costs), sorted(c.wall_s for c in costs)
    good = sum(c.good for c in costs)
    table.row(f"43 points, {len(costs)} seeds: good", str(good), "all", good == 43 * len(costs))
    span = f"{minutes[0]:.0f} to {minutes[-1]:.0f} min"
    table.row("43 points: bench time", span, "45 min", minutes[-1] <= 45)
    table.row(
        "43 points: wall time", f"{walls[0]:.0f} to {walls[-1]:.0f} s", "30 s", walls[-1] <= 30
    )
    table.row("43 points: most CPU time", f"{max(c.cpu_s for c in costs):.0f} s")
    earlier = str(folder / f"band{seeds[0]}")
    warm = run(folder / "warm", "--seed", str(seeds[0]), "--freq", BAND, "--states", earlier)
    table.row("43 points from an earlier night's states", f"{warm.bench_s / 60:.0f} min")


def tenfold(table: harness.Table, folder: Path) -> None:
    short, long = run(folder / "43", "--freq", BAND), run(folder / "430", "--freq", TENFOLD)
    table.row("43 points, then 430: good", f"{short.good}, {long.good}", "all", long.good == 430)
    table.row(
        "43 points, then 430: peak memory",
        f"{short.peak_mb:.0f} MB, {long.peak_mb:.0f} MB",
        "300 MB, and within 20 %",
        long.peak_mb < min(300, 1.2 * short.peak_mb),
    )
    for figure, unit, one, other in (
        ("wall time", "s", short.wall_s, long.wall_s),
        ("disk", "MB", short.disk_mb, long.disk_mb),
    ):
        both = f"{one:.1f} {unit}, {other:.1f} {unit}"
        table.row(f"43 points, then 430: {figure}", both, "in proportion", other < 12 * one)


def main() -> None:
    chosen, table = harness.options(__doc__, ("point", "band", "tenfold")), harness.Table()
    with tempfile.TemporaryDirectory() as name:
        if "point" in chosen.only:
            one_point(table, Path(name), harness.seeds(5, chosen))
        if "band" in chosen.only:
            whole_band(table, Path(name), harness.seeds(5, chosen))
        if "tenfold" in chosen.only:
            tenfold(table, Path(name))
    table.finish()


if __name__ == "__main__":
    main()
