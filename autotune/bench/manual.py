"""The bench file of a manual bench: the figures of its standards, and nothing to drive.

The keys are those of any bench file, and every one may be left out. The keys that only a motorised
bench needs are passed over, so its file serves as it is.
"""

from typing import Annotated, Any, Literal

from pydantic import Field

from autotune.bench import schema
from autotune.bench.schema import BenchFile, Limit, NotNegative, Section, Traceable
from autotune.inputs.mistakes import refusal
from autotune.inputs.model_tree import Location, kinds_at
from autotune.inputs.toml_file import load_toml, validate


class Short(Traceable):
    reflection: Annotated[float, Field(gt=0.9, le=1)] | None = None
    reflection_limit: Limit | None = None


class Instrument(Traceable):
    model: str = ""


class Detector(Section):
    noise_w: NotNegative = schema.DetectorEntry.model_fields["noise_w"].default
    linearity_limit: Limit = schema.DetectorEntry.model_fields["linearity_limit"].default
    zero_limit_w: NotNegative = schema.DetectorEntry.model_fields["zero_limit_w"].default


class Bias(Section):
    resistance_limit: Limit = schema.BiasEntry.model_fields["resistance_limit"].default


class Guide(Section):
    band_ghz: tuple[schema.Positive, schema.Positive] | None = None


class ManualBench(Section):
    format: Literal[1, 2]
    name: str = "manual bench"
    laboratory: str = ""
    simulated: bool = False
    guide: Guide = Guide()
    instruments: dict[str, Instrument] = Field(default_factory=dict)
    detector_3: Detector = Detector()
    bias: Bias = Bias()
    barretter: schema.Barretter = schema.Barretter()
    supervision: schema.Supervision = schema.Supervision()
    reference_short: Short | None = None
    sliding_short: Short | None = None
    mounts: dict[str, schema.MountEntry] = Field(default_factory=dict)

    def standards(self) -> dict[str, Short]:
        found = {"sliding_short": self.sliding_short, "reference_short": self.reference_short}
        return {name: entry for name, entry in found.items() if entry}


def parse_manual_bench(text: str, origin: str) -> ManualBench:
    data = _without_automation(load_toml(text, ManualBench, origin=origin), ())
    bench, mistakes = validate(data, ManualBench)
    if bench is None or mistakes:
        raise refusal(origin, list(mistakes.values()))
    return bench


def _without_automation(table: dict[str, Any], location: Location) -> dict[str, Any]:
    """A key that no bench file knows stays, to be refused."""
    kept = {}
    for key, value in table.items():
        if kinds_at(ManualBench, place := (*location, key)):
            kept[key] = _without_automation(value, place) if isinstance(value, dict) else value
        elif not kinds_at(BenchFile, place):
            kept[key] = value
    return kept
