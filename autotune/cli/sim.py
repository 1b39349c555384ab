"""`autotune sim`, and the options that describe a simulated bench."""

import contextlib
import tomllib
from dataclasses import fields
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
from autotune.sim import Simulation, rig, serving

app = typer.Typer(help="The simulated bench, served in real time.", no_args_is_help=True)

_ROLES = [field.name for field in fields(rig.Models)]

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
    list[str] | None, Option(help=f"ROLE=MODEL, for {', '.join(_ROLES)}. Repeatable.")
]
QuarterWave = Annotated[bool, Option("--sim-quarter-wave", help="Add a quarter-wave short.")]
Parts = Annotated[
    list[str] | None, Option(help="A part as it is sold, such as arm-power. Repeatable.")
]
Tuners = Annotated[int | None, Option(help="5 (the default), or 2 for T_x and T_y alone.")]
Line = Annotated[str | None, Option(help="wr90 (the default), coax, wr62, wr28 and so on.")]
TunerFile = Annotated[Path | None, Option(help="A Maury .tun or .tunx file, to be every tuner.")]
Faults = Annotated[
    list[str] | None,
    Option(help="KIND@SECONDS[,target=…][,size=…][,seconds=…], or random. Repeatable."),
]
Served = Annotated[Path, typer.Argument(metavar="BENCH.toml", help="As `sim serve` wrote it.")]
Real = Annotated[
    list[str] | None,
    Option(
        metavar="INSTRUMENT",
        help="A motion controller or switch driver to use for real in a rehearsal. Repeatable.",
    ),
]

_SHOWN_FREQUENCIES = 8
_USUAL_HZ = 9.4e9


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
    *,
    line: str | None = None,
    tuner_file: Path | None = None,
    bench: Path | None = None,
    real: list[str] | None = None,
    **more: object,
) -> Simulation:
    given: dict[str, Any] = {
        "seed": seed,
        "profile": profile,
        "topology": topology,
        "mounts": mounts,
        "parts": parts,
        "tuners": tuners,
        "line": line,
        "tuner_file": tuner_file,
        "bench": bench,
        "real": real,
    }
    chosen: dict[str, Any] = dict(text.lower().partition("=")[::2] for text in models or ())
    for role in chosen.keys() - _ROLES:
        raise BadInput(f"no simulated role is called {role!r}. {suggestion(role, _ROLES)}")
    if bench and (topology or mounts or models or tuners or line):
        raise BadInput(
            "the bench file says what the bench is made of, so it goes with none of "
            "--topology, --sim-mounts, --sim-model, --sim-line and --sim-tuners"
        )
    made = Simulation(
        **{key: value for key, value in given.items() if value is not None},
        mount_file=mount_file,
        adaptor_file=adaptor_file,
    ).varied(models=rig.Models(**chosen), faults=tuple(faults or ()), **more)
    if made.notes:
        say([f"autotune: {note}" for note in made.notes], error=True)
    return made


def usual_frequency(band_ghz: tuple[float, float]) -> str:
    """For a simulated run that names none."""
    low, high = band_ghz
    return f"{_USUAL_HZ / 1e9 if low <= _USUAL_HZ / 1e9 <= high else (low + high) / 2:.4g}GHz"


@app.command()
def serve(
    write_bench: Annotated[Path, Option(help="Where to write the bench file, once listening.")],
    file: Annotated[
        Path | None, typer.Argument(metavar="[BENCH.toml]", help="A bench of your own.")
    ] = None,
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
    sim_line: Line = None,
    sim_tuner: TunerFile = None,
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
        line=sim_line,
        tuner_file=sim_tuner,
        quarter_wave=sim_quarter_wave,
        changer=changer,
        bench=file,
        by_hand=tuple(sim_by_hand or ()),
    )
    low, high = bench.profile.line.band_hz
    across = [low + n * (high - low) / (_SHOWN_FREQUENCIES - 1) for n in range(_SHOWN_FREQUENCIES)]
    shown_hz = frequencies_hz(freq, limit=1000) if freq else tuple(round(hz, -6) for hz in across)
    if write_bench.exists() and _text(write_bench)[: len(serving.MARK)] not in ("", serving.MARK):
        raise BadInput(f"{write_bench} exists and is not from sim serve, so it is not overwritten")
    control = RunControl()

    def listening(text: str) -> None:
        say(_truths(bench, shown_hz))
        try:
            replace_text(write_bench, [text])
        except OSError as error:
            raise BadInput(f"cannot write {write_bench}: {error.strerror}") from error
        count = len(tomllib.loads(text)["instruments"])
        say([f"Serving {count} simulated instruments; the bench file is {write_bench}"])

    async def serve_until_stopped() -> None:
        async with task_group() as tasks:
            tasks.start_soon(control.watch)
            await serving.serve_bench(bench, listening, host=host, pty=pty)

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
    return serving.ask_channel(_text(bench), request, str(bench))


def _text(path: Path) -> str:
    return read_text(path, max_bytes=1_000_000)
