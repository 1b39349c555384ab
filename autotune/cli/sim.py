"""`autotune sim`, and the options that describe a simulated bench."""

import contextlib
import re
import socket
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import anyio
import typer

from autotune.cli.signals import stopping_on_signals
from autotune.cli.wording import columns, say
from autotune.control.tasks import task_group
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion
from autotune.inputs.quantities import frequencies_hz, show_frequency
from autotune.inputs.text import read_text
from autotune.method.station import Halt
from autotune.record.files import replace_text
from autotune.runner.execution import RunControl
from autotune.sim import Simulation, rig, server
from autotune.sim.control_channel import ControlChannel
from autotune.sim.port import Port

app = typer.Typer(help="The simulated bench, served in real time.", no_args_is_help=True)

Option = typer.Option
Seed = Annotated[int | None, Option(help="Draws the simulator's hidden values. Default: 1.")]
Profile = Annotated[
    str | None, Option(help="standard (the default), workshop, ideal, rough or quick.")
]
Topology = Annotated[str | None, Option(help="figure6 (the default), figure4 or reduced.")]
MountFile = Annotated[Path | None, Option(help="A Touchstone two-port to be the mount M1.")]
Mounts = Annotated[int | None, Option(help="How many simulated mounts. Default: 1.")]
AdaptorFile = Annotated[Path | None, Option(help="A Touchstone two-port to put in front of M1.")]
Models = Annotated[
    list[str] | None, Option(help="ROLE=MODEL for motion, source, detector or bias. Repeatable.")
]
QuarterWave = Annotated[bool, Option("--sim-quarter-wave", help="Add a quarter-wave short.")]
Parts = Annotated[
    list[str] | None, Option(help="A part as it is sold, such as arm-power. Repeatable.")
]
Tuners = Annotated[int | None, Option(help="5 (the default), or 2 for T_x and T_y alone.")]
Faults = Annotated[
    list[str] | None,
    Option(help="KIND@SECONDS[,target=…][,size=…][,seconds=…], or random. Repeatable."),
]
Served = Annotated[Path, typer.Argument(metavar="BENCH.toml", help="As `sim serve` wrote it.")]

_MARK = "# Written by `autotune sim serve`"
_HEADER = f"{_MARK}, whose control channel is at "
_CHANNEL = "channel"


def simulation(
    seed: int | None,
    profile: str | None,
    topology: str | None,
    mount_file: Path | None,
    mounts: int | None,
    adaptor_file: Path | None,
    models: list[str] | None,
    faults: list[str] | None,
    parts: list[str] | None,
    tuners: int | None,
    **more: object,
) -> Simulation:
    given: dict[str, Any] = {
        "seed": seed,
        "profile": profile,
        "topology": topology,
        "mounts": mounts,
        "parts": parts,
        "tuners": tuners,
    }
    roles = [field.name for field in fields(rig.Models)]
    chosen: dict[str, Any] = dict(text.lower().partition("=")[::2] for text in models or ())
    for role in chosen.keys() - roles:
        raise BadInput(f"no simulated role is called {role!r}. {suggestion(role, roles)}")
    return Simulation(
        **{key: value for key, value in given.items() if value is not None},
        mount_file=mount_file,
        adaptor_file=adaptor_file,
    ).varied(models=rig.Models(**chosen), faults=tuple(faults or ()), **more)


@app.command()
def serve(
    write_bench: Annotated[Path, Option(help="Where to write the bench file, once listening.")],
    seed: Seed = None,
    profile: Profile = None,
    topology: Topology = None,
    sim_mount: MountFile = None,
    sim_mounts: Mounts = None,
    sim_adaptor: AdaptorFile = None,
    sim_model: Models = None,
    sim_quarter_wave: QuarterWave = False,
    sim_part: Parts = None,
    sim_tuners: Tuners = None,
    sim_by_hand: Annotated[
        list[str] | None, Option(help="A mount to be fitted with `sim connect`. Repeatable.")
    ] = None,
    fault: Faults = None,
    changer: Annotated[bool, Option(help="Without one, connect with `sim connect`.")] = True,
    pty: Annotated[
        bool, Option("--pty", help="Serve the serial instruments on pseudo-terminals.")
    ] = False,
    host: Annotated[str, Option(help="The address to listen on.")] = "127.0.0.1",
    freq: Annotated[list[str] | None, Option(help="Where to print the true efficiency.")] = None,
) -> None:
    """Serve each instrument on a port of its own, until Ctrl-C."""
    choices = (seed, profile, topology, sim_mount, sim_mounts, sim_adaptor, sim_model, fault)
    bench = simulation(
        *choices,
        sim_part,
        sim_tuners,
        quarter_wave=sim_quarter_wave,
        changer=changer,
        by_hand=tuple(sim_by_hand or ()),
    )
    shown_hz = frequencies_hz(freq or ["8.2:12.4:0.6GHz"], limit=1000)
    if write_bench.exists() and _text(write_bench)[: len(_MARK)] not in ("", _MARK):
        raise BadInput(f"{write_bench} exists and is not from sim serve, so it is not overwritten")
    control = RunControl()

    async def serve_until_stopped() -> None:
        async with bench.powered() as ports, task_group() as tasks:
            on_pty = [name for name, port in ports.items() if pty and port.emulator.serial]
            served = ports | {_CHANNEL: Port(ControlChannel(bench.world, bench.injector), 0.0)}
            addresses = await tasks.start(partial(server.serve, served, host=host, on_pty=on_pty))
            text = f"{_HEADER}{addresses[_CHANNEL]}\n{bench.bench_text(addresses)}"
            say(_truths(bench, shown_hz))
            try:
                replace_text(write_bench, [text])
            except OSError as error:
                raise BadInput(f"cannot write {write_bench}: {error.strerror}") from error
            say([f"Serving {len(ports)} simulated instruments; the bench file is {write_bench}"])
            await control.watch()

    with stopping_on_signals(control.ask_to_stop), contextlib.suppress(Halt):
        anyio.run(serve_until_stopped, backend="trio")


def _truths(bench: Simulation, frequencies: tuple[float, ...]) -> list[str]:
    rows = [["Mount", "Frequency", "True efficiency"]]
    for name, mount in bench.world.mounts.items():
        low, high = mount.band_hz or bench.profile.line.band_hz
        rows += [
            [name, show_frequency(hz), f"{bench.true_efficiency(name, hz):.5f}"]
            for hz in frequencies
            if low <= hz <= high
        ]
    return columns(rows)


@app.command("fault")
def inject(bench: Served, fault: Annotated[str, typer.Argument(help="As for --fault.")]) -> None:
    """Strike a served bench with a fault, now or so many seconds from now."""
    say([ask_simulator(bench, f"fault {fault}")])


@app.command()
def connect(bench: Served, name: str) -> None:
    """Be the operator of a served bench: make a connection by hand, or `unplug` the leads."""
    say([ask_simulator(bench, f"connect {name}")])


@app.command()
def state(bench: Served) -> None:
    """Print, as JSON, whether a served bench is safe and unharmed."""
    say([ask_simulator(bench, "state")])


def ask_simulator(bench: Path, request: str) -> str:
    found = re.match(rf"{re.escape(_HEADER)}TCPIP\d*::(.+)::(\d+)::SOCKET", _text(bench))
    if not found:
        raise BadInput(f"{bench} was not written by sim serve")
    try:
        with socket.create_connection((found[1], int(found[2])), timeout=5) as channel:
            channel.sendall(" ".join(request.split()).encode("ascii", "replace") + b"\n")
            reply = channel.makefile(encoding="ascii").readline().strip()
    except OSError as error:
        raise BadInput(f"the simulator that wrote {bench} does not answer: {error}") from error
    if reply.startswith("error: "):
        raise BadInput(reply.removeprefix("error: "))
    return reply


def _text(path: Path) -> str:
    return read_text(path, max_bytes=1_000_000)
