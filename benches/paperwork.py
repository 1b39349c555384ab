"""How long `certify` and `reduce` take as commands, and how near eq (1) comes to the truth.

It measures 43 simulated points first. Name a run's folder to certify that instead.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import anyio
import numpy as np
import openpyxl

import autotune
from autotune.sim import Simulation
from benches.harness import BAND_HZ, Table

JOB = """format = 1
number = "1"
authorised_by = "A name"
laboratory = {name = "A laboratory", address = "Its address", country = "DE"}
customer = {name = "A customer", address = "Its address"}
"""
HEADER = "frequency_ghz,r1_ohm,r2_ohm,r3_ohm,p_short_mw,p_1_mw,p_3_mw,power_limit_percent"
ROW = "9.4,140,200,260,7.412,0.2081,0.1149,0.1"
OHMS = (140, 200, 260)
MOUNTS = 10_000


def timed(status: int, *arguments: object) -> tuple[float, str]:
    """Processor seconds, which are the wall time of a computer with nothing else to do."""
    began, command = _children_s(), [sys.executable, "-m", "autotune", *map(str, arguments)]
    ended = subprocess.run(command, capture_output=True, text=True, check=False)
    if ended.returncode != status:
        raise SystemExit(f"{arguments} ended with {ended.returncode}: {ended.stderr}")
    return _children_s() - began, ended.stdout


def _children_s() -> float:
    times = os.times()
    return times.children_user + times.children_system if os.name == "posix" else time.monotonic()


def worst_error_of_eq_1(folder: Path) -> float:
    """A different random passive mount at each frequency of one sweep."""
    random = np.random.default_rng(0)
    turns = np.exp(2j * np.pi * random.random((3, MOUNTS)))
    eta, s11 = random.uniform(0.1, 1, MOUNTS), random.uniform(0, 0.9, MOUNTS) * turns[0]
    through = eta * (1 - abs(s11) ** 2) * turns[1]
    s22 = (1 - eta) * random.random(MOUNTS) * turns[2] - s11.conj() * eta * turns[1]
    arguments = ["reduce", "--json", "--resistances", ",".join(map(str, OHMS))]
    for ohm in OHMS:
        g = (ohm - OHMS[1]) / (ohm + OHMS[1])
        gamma = s11 + through * g / (1 - s22 * g)
        table = np.column_stack([np.linspace(8.2, 12.4, MOUNTS), gamma.real, gamma.imag])
        np.savetxt(folder / f"{ohm}.s1p", table, header="GHz S RI R 50")
        arguments += ["--s1p", str(folder / f"{ohm}.s1p")]
    points = json.loads(timed(0, *arguments)[1])["points"]
    return float(abs(np.array([point["efficiency"] for point in points]) - eta).max())


def large_files(folder: Path) -> dict[str, tuple[int, list[object]]]:
    """Each with the exit status that it should have."""
    (folder / "most.csv").write_text("\n".join([HEADER, *[ROW] * 10_000]))
    (folder / "more.csv").write_text("\n".join([HEADER, *[ROW] * 237_000]))
    (folder / "key.toml").write_text("a." * 100_000 + "a = 1")
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for cells in (HEADER.split(","), *[list(map(float, ROW.split(",")))] * 10_000):
        sheet.append(cells)
    book.save(folder / "most.xlsx")
    return {
        "10,000 rows of CSV, reduced": (0, ["reduce", folder / "most.csv"]),
        "10,000 rows of a workbook, reduced": (0, ["reduce", folder / "most.xlsx"]),
        "9.5 MB of readings, refused": (2, ["reduce", folder / "more.csv"]),
        "A dotted key of 200 kB, refused": (2, ["run", "--sim", "--plan", folder / "key.toml"]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", nargs="?", type=Path)
    given, table = parser.parse_args().run, Table()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run = given or folder / "run"
        if not given:
            anyio.run(lambda: autotune.run(Simulation(), autotune.Plan(BAND_HZ), run, report=False))
        (folder / "job.toml").write_text(JOB)
        seconds, _ = timed(0, "certify", run, "--job", folder / "job.toml", "--out", folder)
        points = len(autotune.status(run).points)
        table.row(f"Certifying {points} points", f"{seconds:.1f} s", "10 s", seconds < 10)
        error = worst_error_of_eq_1(folder)
        table.row(f"Eq (1), worst of {MOUNTS:,} mounts", f"{error:.0e}", "1e-09", error < 1e-9)
        for figure, (status, arguments) in large_files(folder).items():
            seconds, _ = timed(status, *arguments)
            table.row(figure, f"{seconds:.1f} s", "5 s", seconds < 5)
    table.finish()


if __name__ == "__main__":
    main()
