"""A bench file to start from, with only what one kind of bench needs."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from importlib import resources
from typing import cast, get_args

from autotune import devices
from autotune.bench import drivers
from autotune.bench.schema import FORMAT, Topology
from autotune.inputs.errors import BadInput
from autotune.inputs.mistakes import suggestion

MOST_MOUNTS = 8
BRIDGE = "bridge"
"""A self-balancing bridge is chosen as `bridge-` and its voltmeter's model, or as this alone."""

_USUAL_VOLTMETER = "34465a"
_SWITCH_CHANNELS = (*range(101, 111), *range(201, 211))
_ESP_AXES = 3
_ONE_CHANNEL = ("nrp",)
_SHORT_FOR = {"five": "5", "two": "2", "y": "yes", "n": "no"}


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


QUESTIONS = {
    "topology": "Which of the paper's benches is it?",
    "tuners": "How many tuners has it? Two are T_x and T_y alone.",
    "connections": "How are things put on the test port?",
    "mounts": "How many mounts are measured in one run?",
    "adaptor": "Is the first mount also measured behind an adaptor?",
    "motion": "Which motion controller?",
    "source": "Which signal generator?",
    "detector": "What reads detectors 3 and 4? A bridge is named with its voltmeter.",
    "analyser": "What are the null detectors? Receivers and lock-ins are their own.",
    "bias": "What biases the element? A bridge is named with its voltmeter.",
    "switches": "Which switch driver?",
    "thermometer": "What reads the room's temperature?",
}
"""For each field of `Kind`, in the order in which they are asked."""


def options(field: str) -> list[str]:
    """The models are those whose drivers are installed, a laboratory's own among them."""
    bridges = [BRIDGE, *(f"{BRIDGE}-{model}" for model in _able(devices.Voltmeter))]
    return {
        "topology": list(get_args(Topology)),
        "tuners": ["5", "2"],
        "connections": ["changer", "by-hand"],
        "mounts": [str(n + 1) for n in range(MOST_MOUNTS)],
        "adaptor": ["no", "yes"],
        "motion": [m for m in _able(devices.MotionController) if m not in _able(devices.Tuner)],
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
    has_changer = kind.connections == "changer"
    axes = 2 * len(tuners) + 3 + has_changer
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
        next_port=itertools.count(10.0, 10.0).__next__,
    )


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
