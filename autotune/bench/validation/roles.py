"""The topology's roles are all filled, each by an instrument that can, and by its own outlet."""

from collections.abc import Iterator
from typing import NamedTuple, cast, get_args

from autotune import devices
from autotune.bench import drivers, schema
from autotune.bench.validation.draft import Draft, mistake
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import Mistake, suggestion
from autotune.inputs.model_tree import Location
from autotune.inputs.toml_mistakes import dotted

_NOT_ON_REDUCED: tuple[Location, ...] = (("detector_4",), ("tuners", "T_u"))
_FOR_ALIGNMENT: tuple[Location, ...] = (
    *(("tuners", name) for name in ("T_v", "T_u", "T_z")),
    ("null_detector_x",),
    ("changer", "alignment_port"),
)
# These ignore `device`, so two roles that differed only in it would drive one motor.
_UNCHAINED = ("esp301",)


class _Use(NamedTuple):
    """What a role asks of an instrument."""

    instrument: str
    protocol: type
    noun: str
    outlet: str
    """The part of the instrument that the role takes for itself."""


def check(draft: Draft) -> Iterator[Mistake]:
    yield from _topology(draft)

    classes: dict[str, type] = {}
    for at, entry in draft.every(schema.InstrumentEntry).items():
        try:
            classes[str(at[-1])] = cast(type, drivers.driver(entry.model))
        except BadInput as error:
            yield mistake((*at, "model"), str(error))
            continue
        if entry.accept_model and not issubclass(classes[str(at[-1])], devices.HasSisters):
            yield mistake(
                (*at, "accept_model"), f"the driver {entry.model!r} takes none. Remove it."
            )

    uses = {at: use for at, entry in draft.every(schema.Section).items() if (use := _use(entry))}
    names = draft.names("instruments")
    for at, (name, protocol, noun, _) in uses.items():
        if name not in names:
            what = f"there is no instrument {name!r}. {suggestion(name, names)}"
            yield mistake((*at, "instrument"), what)
        elif name in classes and not issubclass(classes[name], protocol):
            able = [other for other, driver in classes.items() if issubclass(driver, protocol)]
            what = f"the model of {name!r} is not {noun}. {suggestion(name, able)}"
            yield mistake((*at, "instrument"), what)
    yield from _shared_outlets(draft, uses)
    yield from _analyser_switch(draft)

    for at, bias in draft.every(schema.BiasEntry).items():
        driver = classes.get(bias.instrument)
        if bias.terminals and driver and not issubclass(driver, devices.HasTerminals):
            what = f"the model of {bias.instrument!r} has none to select. Remove it."
            yield mistake((*at, "terminals"), what)

    for at, axis in draft.every(schema.AxisEntry).items():
        model = draft.values.get(("instruments", axis.instrument, "model"))
        if issubclass(classes.get(axis.instrument, object), devices.Tuner):
            what = f"{axis.instrument!r} tells its own axes. Make it the instrument of a tuner."
            yield mistake((*at, "instrument"), what)
        if model in _UNCHAINED and axis.device != 1:
            what = f"the model {model!r} is not chained. Make each controller an instrument."
            yield mistake((*at, "device"), what)


def _topology(draft: Draft) -> Iterator[Mistake]:
    topology = draft.values.get(("topology",), schema.BenchFile.model_fields["topology"].default)
    if topology not in get_args(schema.Topology) or not draft.has("tuners"):
        return  # The schema has said so.
    if draft.values.get(("format",)) == 2 and not draft.has("barretter"):
        what = "is missing. Its figures protect the element, so give them from its data sheet."
        yield mistake(("barretter",), what)
    aligned = [at for at in _FOR_ALIGNMENT if at[0] != "changer" or draft.has("changer")]
    five = any(draft.has(*at) for at in aligned if at[0] == "tuners")
    for at in (("detector_4",), ("tuners", "T_x"), ("tuners", "T_y"), *aligned):
        if topology == "reduced" and at in _NOT_ON_REDUCED:
            if draft.has(*at):
                yield mistake(at, "the reduced bench has none. Remove it, or change the topology.")
        elif at in aligned and not five:
            if draft.has(*at):
                yield mistake(at, "is of no use with T_x and T_y alone. Remove it.")
        elif not draft.has(*at):
            other = ", or keep only T_x and T_y" if at in aligned else ""
            yield mistake(at, f"is missing, and the topology {topology!r} needs it. Add it{other}.")


def _use(entry: schema.Section) -> _Use | None:
    match entry:
        case schema.AxisEntry():
            outlet = f"device {entry.device}, axis {entry.axis}"
            return _Use(entry.instrument, devices.MotionController, "a motion controller", outlet)
        case schema.TunerEntry(instrument=str(name)):
            return _Use(name, devices.Tuner, "a tuner that tells its own travel", "the carriage")
        case schema.SwitchEntry():
            outlet = f"channel {entry.channel}"
            return _Use(entry.instrument, devices.SwitchDriver, "a switch driver", outlet)
        case schema.ChangerEntry(instrument=str(name), axis=None):
            return _Use(name, devices.SwitchDriver, "a switch driver", "its channels")
        case schema.SourceEntry(modulation_hz=float()):
            noun = "a source with square-wave modulation"
            return _Use(entry.instrument, devices.Modulating, noun, "the RF output")
        case schema.Sensor(receiver=int()):
            outlet = f"port {entry.receiver}"
            return _Use(entry.instrument, devices.NetworkAnalyser, "a network analyser", outlet)
        case schema.Sensor(volts_per_w=float()):
            return _Use(entry.instrument, devices.LockIn, "a lock-in", "the signal input")
        case schema.SourceEntry():
            return _Use(entry.instrument, devices.Source, "a signal source", "the RF output")
        case schema.DetectorEntry(bridge_ohm=None):
            noun = (
                "a power meter (a bridge's voltmeter needs bridge_ohm, a network analyser needs "
                "receiver, and a lock-in needs volts_per_w)"
            )
            return _Use(entry.instrument, devices.PowerMeter, noun, f"channel {entry.channel}")
        case schema.BiasEntry(resistors=()):
            noun = "a bias supply (a bridge's voltmeter needs resistors)"
            return _Use(entry.instrument, devices.BiasSupply, noun, "the DC output")
        case schema.DetectorEntry() | schema.BiasEntry():
            noun = "a voltmeter, which a bridge needs"
            return _Use(entry.instrument, devices.Voltmeter, noun, "the DC input")
        case schema.NullDetectorEntry():
            return _Use(entry.instrument, devices.Analyser, "an analyser", "the RF input")
        case schema.ThermometerEntry():
            outlet = f"input {entry.channel}"
            return _Use(entry.instrument, devices.TemperatureMonitor, "a thermometer", outlet)
    return None


def _shared_outlets(draft: Draft, uses: dict[Location, _Use]) -> Iterator[Mistake]:
    owners: dict[tuple[str, str], Location] = {}
    for at, use in uses.items():
        for outlet in _outlets(draft, at, use):
            owner = owners.setdefault((use.instrument, outlet), at)
            if _device(draft, owner) != _device(draft, at):
                what = f"{outlet} of {use.instrument!r} is taken by {dotted(*owner)}."
                both = {owner[0], at[0]} == {"null_detector_3", "null_detector_x"}
                other = ", or add switches.analyser" * both
                yield mistake(at, f"{what} Give each role its own{other}.")


def _outlets(draft: Draft, at: Location, use: _Use) -> list[str]:
    changer = draft.get(schema.ChangerEntry, *at)
    return [f"channel {n}" for n in changer.switches()] if changer else [use.outlet]


def _analyser_switch(draft: Draft) -> Iterator[Mistake]:
    at_3, at_x = (draft.values.get((f"null_detector_{n}", "instrument")) for n in "3x")
    if draft.has("switches", "analyser") and at_3 != at_x:
        what = "is of use only where one instrument is both null detectors. Remove it."
        yield mistake(("switches", "analyser"), what)


def _device(draft: Draft, at: Location) -> Location:
    """A mount behind an adaptor is the mount that it names, on the same bias leads."""
    if at[0] == "mounts":
        return ("mounts", draft.values.get((*at[:2], "behind_adaptor"), at[1]))
    if at == ("null_detector_x",) and draft.has("switches", "analyser"):
        return ("null_detector_3",)
    return at
