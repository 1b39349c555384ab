"""How the results were had, in the words that the report and the certificate share."""

from collections.abc import Sequence

from autotune.bench.schema import BenchFile
from autotune.record.results import Point
from autotune.report.run import Run

PAPER = "G. F. Engen, “A Bolometer Mount Efficiency Measurement Technique”, J. Res. NBS 65C (1961)"

_TOPOLOGIES = {
    "figure6": "the reflectometer of its figure 6",
    "figure4": "the reflectometer of its figure 4",
    "reduced": "the reduced bench of its section 5",
}
_FORMULAS = {
    "eq18": "η = K·|w₃ − w₁| / 4, equation (18)",
    "exact": "η = K·|w₁|·|w₃| / |w₃ − w₁|, equation (8)",
    "sum": "η = K·|w₁|·|w₃| / (|w₁| ± |w₃|), section 6",
}
_FROM_REFLECTIONS = "η = K·|(Γ₃ − Γ₂)(Γ₁ − Γ₂)| / (|Γ₃ − Γ₁|·(1 − |Γ₂|²)), equation (1)"


def description(run: Run, good: Sequence[Point]) -> str:
    if isinstance(run.bench, BenchFile):
        bench = _TOPOLOGIES.get(run.bench.topology, "a tuned reflectometer")
        if len(run.bench.tuners) == 2:
            bench += ", with two tuners"
        repeats = f"{run.plan.repeats} measurement{'s' * (run.plan.repeats != 1)}"
        text = f"{PAPER}, with {bench}. Each point rests on {repeats}, "
        text += f"at {run.bench.barretter.rf_mw:g} mW of RF."
    elif _by_analyser(run):
        text = f"{PAPER}, with reflections read by a network analyser."
    else:
        text = f"{PAPER}, with a reflectometer tuned and read by hand."
    if not good:
        return text
    sets = list(dict.fromkeys(point.resistances_ohm for point in good if point.resistances_ohm))
    ranges = (span([each[n] for each in sets], "g") for n in range(3))
    meaning = "w is the reflected wave relative to a perfect short's"
    return (
        f"{text} The element is held at R₁, R₂, R₃ = {', '.join(ranges)} Ω, and η is stated at R₂. "
        "K follows from the resistances, and "
        f"{'Γ is the reflection at each' if _by_analyser(run) else meaning}."
    )


def formulas(run: Run, good: Sequence[Point]) -> dict[str, str]:
    """By the name that each point gives its method."""
    return {
        point.method: _FROM_REFLECTIONS if _by_analyser(run) else _FORMULAS[point.method]
        for point in good
        if point.method
    }


def assumption(run: Run) -> str:
    text = "The element's RF resistance is taken to follow its DC resistance."
    if run.plan.by_hand:  # There each row may have a figure of its own, or none.
        return text
    limits = [100 * era.bench.barretter.rf_resistance_limit for era in run.eras]
    return f"{text} The budget allows {span(limits, 'g')} % for this."


def span(values: Sequence[float], form: str) -> str:
    low, high = format(min(values), form), format(max(values), form)
    return low if low == high else f"{low} to {high}"


def _by_analyser(run: Run) -> bool:
    return run.plan.by_hand is not None and run.plan.by_hand.instrument == "analyser"
