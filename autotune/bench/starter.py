"""A bench file to start from, with only what one kind of bench needs."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from importlib import resources
from typing import Any, cast, get_args

from autotune import devices
from autotune.bench import drivers, lines
from autotune.bench.schema import FORMAT, Topology
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion

MOST_MOUNTS = 8
BRIDGE = "bridge"
"""A self-balancing bridge is chosen as `bridge-` and its voltmeter's model, or as this alone."""

_USUAL_VOLTMETER = "34465a"
_SWITCH_CHANNELS = (*range(101, 111), *range(201, 211))
_ESP_AXES = 3
_WR_90_MM = 22.86
_COAXIAL_TRAVEL_MM = 80.0
"""Half a wavelength at 2 GHz, and a little more."""
_ONE_CHANNEL = ("nrp",)
_SHORT_FOR = {"five": "5", "two": "2", "one": "1", "y": "yes", "n": "no"}


@dataclasses.dataclass(frozen=True)
class Kind:
    """Each field holds one of its `options`, as it is typed."""

    topology: str = "figure6"
    tuners: str = "5"
    connections: str = "changer"
    mounts: str = "1"
    adaptor: str = "no"
    motion: str = "zaber"
    source: str = "e8257d"
    detector: str = "n1914a"
    analyser: str = "x-series"
    bias: str = "k2450"
    switches: str = "11713"
    thermometer: str = "none"
    line: str = "WR-90"
    analysers: str = "2"


QUESTIONS = {
    "topology": "Which of the paper's benches is it?",
    "tuners": "How many tuners has it? Two are T_x and T_y alone.",
    "connections": "How are things put on the test port?",
    "mounts": "How many mounts are measured in one run?",
    "adaptor": "Is the first mount also measured behind an adaptor?",
    "motion": "Which motion controller? With a make of tuner, Zaber's moves the rest.",
    "source": "Which signal generator?",
    "detector": "What reads detectors 3 and 4? A bridge is named with its voltmeter.",
    "analyser": "What are the null detectors? Receivers and lock-ins are their own.",
    "bias": "What biases the element? A bridge is named with its voltmeter.",
    "switches": "Which switch driver?",
    "thermometer": "What reads the room's temperature?",
    "line": "Which line is the bench built in?",
    "analysers": "How many analysers serve the two null detectors? One does through a switch.",
}
"""For each field of `Kind`, in the order in which they are asked."""


def options(field: str) -> list[str]:
    """The models are those whose drivers are installed, a laboratory's own among them."""
    bridges = [BRIDGE, *(f"{BRIDGE}-{model}" for model in _able(devices.Voltmeter))]
    return {
        "topology": list(get_args(Topology)),
        "tuners": ["5", "2"],
        "connections": ["changer", "switches", "by-hand"],
        "mounts": [str(n + 1) for n in range(MOST_MOUNTS)],
        "adaptor": ["no", "yes"],
        "motion": _able(devices.MotionController),
        "source": _able(devices.Source),
        "detector": [
            *_able(devices.PowerMeter),
            *bridges,
            *_able(devices.NetworkAnalyser),
            *_able(devices.LockIn),
        ],
        "analyser": _able(devices.Analyser),
        "bias": _able(devices.BiasSupply) + bridges,
        "switches": _able(devices.SwitchDriver),
        "thermometer": ["none", *_able(devices.TemperatureMonitor)],
        "line": list(lines.SIZES),
        "analysers": ["2", "1"],
    }[field]


def chosen(field: str, text: str) -> str:
    """The option that `text` names, whatever its case and spacing."""
    known = options(field)
    by_letters = {_letters(option): option for option in known}
    typed = _SHORT_FOR.get(_letters(text), _letters(text))
    if typed not in by_letters or text.strip().startswith("-"):
        raise BadInput(f"{field} cannot be {text!r}. {suggestion(text, known)}")
    return by_letters[typed]


def kind_of(answers: Mapping[str, str]) -> Kind:
    """What is not answered is as on the usual bench."""
    return Kind(**{field: chosen(field, text) for field, text in answers.items()})


def _letters(text: str) -> str:
    return "".join(text.lower().replace("-", " ").replace("_", " ").split())


def _able(protocol: type) -> list[str]:
    found = []
    for model in drivers.models():
        try:
            if issubclass(cast(type, drivers.driver(model)), protocol):
                found.append(model)
        except BadInput:
            continue  # A driver that cannot be loaded is not on offer.
    return found


def bench_text(kind: Kind) -> str:
    import jinja2

    tuners = ["T_x", "T_y"]
    if kind.tuners == "5":
        tuners += ["T_v", "T_z"] if kind.topology == "reduced" else ["T_v", "T_u", "T_z"]
    has_changer, switched = kind.connections != "by-hand", kind.connections == "switches"
    axes = 2 * len(tuners) + 3 + (has_changer and not switched)
    controllers = ["motors"]
    if kind.motion == "esp301":
        controllers = [f"motors_{n + 1}" for n in range(-(-axes // _ESP_AXES))]
    detectors = ["detector_3"] if kind.topology == "reduced" else ["detector_3", "detector_4"]
    mounts = [f"M{n + 1}" for n in range(int(kind.mounts))]

    receivers, lock_ins = (
        kind.detector in _able(each) for each in (devices.NetworkAnalyser, devices.LockIn)
    )
    if (receivers or lock_ins) and kind.topology == "reduced":
        raise BadInput(f"{kind.detector} needs detector 4, and the reduced bench has none.")
    if lock_ins and has_changer and kind.adaptor == "yes":
        raise BadInput("lock-ins cannot check that a changer went to an adaptor: connect by hand.")

    text = (resources.files("autotune.bench") / "template.toml.jinja").read_text("utf-8")
    template: jinja2.Template = jinja2.Template(
        text, trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined
    )
    return template.render(
        kind=kind,
        format=FORMAT,
        tuners=tuners,
        has_changer=has_changer,
        switched=_switched("T_v" in tuners, len(mounts)) if switched else None,
        own_tuners=kind.motion in _able(devices.Tuner),
        shared_analyser=kind.analysers == "1" and "T_v" in tuners and not (receivers or lock_ins),
        line=_line(kind.line),
        controllers=controllers,
        detectors=detectors,
        receivers=receivers,
        lock_ins=lock_ins,
        detector_voltmeter=_voltmeter(kind.detector),
        shared_meter=not _voltmeter(kind.detector) and kind.detector not in _ONE_CHANNEL,
        bias_voltmeter=_voltmeter(kind.bias),
        mounts=mounts,
        next_axis=_axis_places(controllers).__next__,
        next_channel=iter(_SWITCH_CHANNELS).__next__,
        next_port=(itertools.count(1) if switched else itertools.count(10.0, 10.0)).__next__,
    )


def _line(name: str) -> dict[str, Any]:
    """Its band, and sizes of tuner and short that suit it."""
    width_mm, band_ghz, _ = lines.SIZES[name]
    scale = width_mm / _WR_90_MM if width_mm else 1.0
    return {
        "coaxial": width_mm is None,
        "band_ghz": list(band_ghz),
        "carriage_mm": round(40 * scale, 1) if width_mm else _COAXIAL_TRAVEL_MM,
        "short_mm": round(50 * max(scale, 1.0), 1) if width_mm else _COAXIAL_TRAVEL_MM,
        "probe_mm": round(7 * scale, 1),
        "decay_mm": round(1.4 * scale, 2),
    }


def _switched(aligned: bool, mounts: int) -> list[tuple[list[int], str]]:
    """Each port's channels, and what it is for. The last is the adaptor's."""
    names = ["sliding short", "reference short", "matched load"]
    names += [*(f"M{n + 1}" for n in range(mounts)), "M1 behind an adaptor, or spare"]
    ports = [([channel], name) for channel, name in zip(_SWITCH_CHANNELS, names, strict=False)]
    alignment = [_SWITCH_CHANNELS[0], *_SWITCH_CHANNELS[len(names) :][:2]]
    return [(alignment, "alignment: the sliding short, after Q, and at X")] * aligned + ports


def _voltmeter(choice: str) -> str | None:
    if choice == BRIDGE:
        return _USUAL_VOLTMETER
    return choice.removeprefix(f"{BRIDGE}-") if choice.startswith(f"{BRIDGE}-") else None


def _axis_places(controllers: list[str]) -> Iterator[str]:
    """Several controllers are filled in turn. One is a chain, with two axes to a device."""
    if len(controllers) > 1:
        for name, axis in itertools.product(controllers, range(1, _ESP_AXES + 1)):
            yield f'instrument = "{name}", axis = {axis}'
    else:
        for device, axis in itertools.product(range(1, 100), (1, 2)):
            yield f'instrument = "{controllers[0]}", device = {device}, axis = {axis}'
