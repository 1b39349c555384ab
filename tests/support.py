"""Ways of running the engine against the simulator, shared by its tests."""

import contextlib
from dataclasses import dataclass

import anyio

import autotune
from autotune.bench.load import parse_bench
from autotune.method import alignment
from autotune.method.experience import Experience
from autotune.method.station import Station, identify
from autotune.method.values import Aligned
from autotune.record import events
from autotune.record.journal import Journal
from autotune.runner import runs
from autotune.runner.backends import opened
from autotune.runner.execution import RunControl
from autotune.sim import Simulation

HZ = 9.4e9


@contextlib.asynccontextmanager
async def station_on(simulation):
    file = parse_bench(simulation.bench_text(), "the simulated bench")
    async with opened(file, simulation) as bench:
        await identify(bench)
        station = Station(bench, Experience(file.guide), events.Stream(anyio.current_time), None)
        await station.start_up()
        yield station


async def aligned(station, mount="M1"):
    found = await alignment.align(station, HZ, mount)
    return Aligned(mount, HZ, "auto", (153.85, 200.0, 260.0), found)


@dataclass
class Ran:
    simulation: Simulation
    result: autotune.Result
    events: list
    folder: object

    @property
    def point(self):
        (point,) = self.result.points
        return point

    def error(self, point=None):
        point = point or self.point
        assert point.status == "ok", point.reason
        truth = self.simulation.true_efficiency(
            point.mount, point.frequency_hz, point.resistances_ohm[1]
        )
        return abs(point.efficiency / truth - 1)

    def of_kind(self, kind):
        return [event for event in self.events if event.kind == kind]

    def journal(self):
        return contextlib.closing(Journal.open(self.folder))

    def assert_unharmed(self):
        world = self.simulation.world
        assert world.live_changes == 0
        assert not any(mount.barretter.burnt for mount in world.mounts.values())


def run(
    folder, simulation=None, frequencies=(HZ,), *, on_event=None, states=(), ends_safe=True, **plan
):
    """`on_event(event, control)` is called in the simulator's own thread, so it may meddle."""
    simulation, seen, broken = simulation or Simulation(), [], []

    def listen(at_s, event):
        seen.append(event)
        try:
            if on_event:
                on_event(event, control)
        except AssertionError as error:  # The engine lets no listener's failure through.
            broken.append(error)

    control = RunControl([listen], report=False)
    wanted = autotune.Plan(frequencies, **plan)
    result = anyio.run(runs.begin, simulation, wanted, folder, control, states)
    ran = Ran(simulation, result, seen, folder)
    assert not broken
    ran.assert_unharmed()
    assert simulation.world.safe == ends_safe
    return ran


def once_at(step, act):
    """An `on_event` that acts the first time a step with these words begins."""
    done = []

    def on_event(event, control):
        if event.kind == "step" and step in event.name and not done:
            done.append(event)
            act(control)

    return on_event


def write_line(path, loss_db=0.2, reflection=0.03, band_ghz=(8.0, 12.6)):
    """A Touchstone file of a slightly lossy, slightly mismatched two-port."""
    through = 10 ** (-loss_db / 20) * (1 - reflection**2) ** 0.5
    rows = [f"{ghz} {reflection} 90 {through} 0 {through} 0 {reflection} 90" for ghz in band_ghz]
    path.write_text("\n".join(["# GHz S MA R 50", *rows, ""]))
    return path
