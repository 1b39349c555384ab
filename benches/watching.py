"""The operator's view: the bias loop under many viewers, the page's speed, and the finish time."""

import contextlib
import itertools
import shutil
import socket
import statistics
import tempfile
import threading
import time
import urllib.request
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import urlsplit

import anyio

import autotune
from autotune.record import events
from autotune.record.activity import Countdown
from autotune.runner import runs
from autotune.runner.execution import RunControl
from autotune.runner.tracing import TRACE_FILE
from autotune.sim import Simulation
from benches import harness, report
from benches.served import ended, served, started, wait_until, watching

VIEWERS = 20
NIGHTS = {"one mount": (1, 1), "three mounts": (3, 2)}
"""How many mounts, and the stride through the band's 43 frequencies."""


@contextlib.contextmanager
def viewers(address: str) -> Iterator[list[int]]:
    """They ask for everything each second. One more asks over and over, and never reads."""
    url, leave, sizes = urlsplit(address), threading.Event(), []
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def view() -> None:
        while not leave.wait(1.0):
            with direct.open(f"{address}state", timeout=30) as reply:
                sizes.append(len(reply.read()))

    threads = [threading.Thread(target=view) for _ in range(VIEWERS)]
    with socket.create_connection((url.hostname, url.port)) as deaf:
        deaf.sendall(f"GET {url.path}page.js HTTP/1.1\r\nHost: {url.netloc}\r\n\r\n".encode() * 900)
        for thread in threads:
            thread.start()
        try:
            yield sizes
        finally:
            leave.set()
            for thread in threads:
                thread.join()


def bias_intervals_s(trace: Path) -> list[float]:
    """From each reading of a powered barretter to the next."""
    intervals, last_s = [], None
    for line in trace.read_text("utf-8").splitlines():
        _, at_s, instrument, text = line.split(" ", 3)
        if instrument == "bias" and "OUTP OFF" in text:
            last_s = None
        elif instrument == "bias" and "READ?" in text:
            intervals += [] if last_s is None else [float(at_s) - last_s]
            last_s = float(at_s)
    return intervals


def bias_loop(table: harness.Table, scratch: Path) -> None:
    band, longest = "--freq=9.4:9.8:0.2GHz", {}
    with served(scratch, band) as server:
        for count in (0, VIEWERS):
            out = scratch / f"with-{count}"
            arguments = ("run", server.bench, band, "--out", out, "--trace", "--no-report")
            with started(*arguments) as night, contextlib.ExitStack() as stack:
                wait_until((out / "result.json").exists, night)
                sizes = (
                    stack.enter_context(viewers(stack.enter_context(watching(out))))
                    if count
                    else []
                )
                assert ended(night).returncode == 0
            intervals = bias_intervals_s(out / TRACE_FILE)
            longest[count] = max(intervals)
            table.row(
                f"Between readings of the bias, with {count} viewers ({len(sizes)} views)",
                f"mean {statistics.fmean(intervals):.3f} s, longest {longest[count]:.3f} s",
                "3 a second",
                longest[count] <= 1 / 3,
            )


def page(table: harness.Table, scratch: Path) -> None:
    from playwright.sync_api import sync_playwright

    short = report.short_run(scratch / "short", harness.BAND_HZ[:3])
    folder, seconds = report.long_night(short, scratch / "long"), []
    with watching(folder) as address, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        for _ in range(3):
            tab, began = browser.new_page(), time.perf_counter()
            tab.goto(address)
            tab.locator("#mounts circle").nth(429).wait_for()
            seconds.append(time.perf_counter() - began)
        browser.close()
    table.row("Opening 430 points, worst of 3", f"{max(seconds):.2f} s", "2 s", max(seconds) < 2)


def finish_errors(mounts: int, stride: int, seed: int) -> list[float]:
    """Of the time left, over the night's length, at every event after its first tenth."""
    countdown, forecasts = Countdown(), []

    def listen(at_s: float, event: events.Event) -> None:
        countdown.listen(at_s, event)
        if (left_s := countdown.left_s(at_s)) is not None:
            forecasts.append((at_s, at_s + left_s))

    simulation, plan = Simulation(seed, mounts=mounts), autotune.Plan(harness.BAND_HZ[::stride])
    with tempfile.TemporaryDirectory() as folder:
        control = RunControl([listen], report=False)
        night_s = anyio.run(runs.begin, simulation, plan, Path(folder), control).bench_seconds
    return [ends_s / night_s - 1 for at_s, ends_s in forecasts if at_s >= night_s / 10]


def main() -> None:
    chosen, table = harness.options(__doc__, ("bias", "page", "finish")), harness.Table()
    with tempfile.TemporaryDirectory() as scratch:
        for name, measure in (("bias", bias_loop), ("page", page)):
            if name in chosen.only:
                measure(table, Path(scratch))
    cases = itertools.product(NIGHTS, harness.seeds(1, chosen)) if "finish" in chosen.only else ()
    for name, seed in cases:
        errors = finish_errors(*NIGHTS[name], seed)
        worst = max(errors, key=abs)
        measured = f"{errors[0]:+.1%} after a tenth, and {worst:+.1%} at worst from then on"
        table.row(f"Finish time, {name}, seed {seed}", measured, "10 %", abs(worst) <= 0.1)
    table.finish()


if __name__ == "__main__":
    main()
