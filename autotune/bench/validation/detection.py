"""Receivers and lock-ins take the place of other detectors all together, or not at all."""

from collections.abc import Iterator

from autotune.bench import schema
from autotune.bench.validation.draft import Draft, mistake
from autotune.inputs.mistakes import Mistake

_KINDS = {"receiver": "a receiver", "volts_per_w": "a lock-in", "bridge_ohm": "a bridge"}
_NULL_DETECTOR = (("null_detector_3",), ("switches", "null"))
_NO_DEFAULT = ("linearity_limit", "noise_w")
"""Their defaults are a power meter's."""


def check(draft: Draft) -> Iterator[Mistake]:
    if not draft.has("detector_3"):
        return  # The schema has said so.
    for name in ("detector_3", "detector_4", "null_detector_3", "null_detector_x"):
        given = [key for key in _KINDS if draft.has(name, key)]
        if len(given) > 1:
            yield mistake((name,), f"has both {' and '.join(given)}. Keep the one that it is.")
        for key in ("pad_db", "crosstalk_db"):
            if draft.has(name, key) and "receiver" not in given:
                yield mistake((name, key), "is for a network analyser's receiver. Remove it.")
    kind = _kind(draft, "detector_3")
    yield from _alike(draft, kind)
    yield from _modulation(draft, kind == "volts_per_w")
    for at in _NULL_DETECTOR:
        if kind and draft.has(*at):
            yield mistake(at, f"is of no use: {_KINDS[kind]} is its own null detector. Remove it.")
        elif not kind and not draft.has(*at) and (len(at) == 1 or draft.has(at[0])):
            yield mistake(at, "is missing, and a power detector cannot see a null. Add it.")
    if kind and draft.values.get(("topology",)) == "reduced":
        yield mistake(
            ("topology",), f"has no detector 4, which {_KINDS[kind]} as detector 3 needs."
        )


def _kind(draft: Draft, name: str) -> str | None:
    return next((key for key in ("receiver", "volts_per_w") if draft.has(name, key)), None)


def _alike(draft: Draft, kind: str | None) -> Iterator[Mistake]:
    for name in filter(
        draft.has, ("detector_3", "detector_4", "null_detector_3", "null_detector_x")
    ):
        own, measures = _kind(draft, name), not name.startswith("null")
        if own and own != kind:
            yield mistake(
                (name, own), f"makes it {_KINDS[own]}, and detector_3 is not. Match them."
            )
        elif kind and measures and not own:
            yield mistake((name, kind), f"is missing, and detector_3 is {_KINDS[kind]}. Add it.")
        elif own and measures:
            for key in (key for key in _NO_DEFAULT if not draft.has(name, key)):
                yield mistake((name, key), f"is missing. Give that of {_KINDS[own]} as you use it.")
        analysers = {str(draft.values.get((each, "instrument"))) for each in (name, "detector_3")}
        if own == kind == "receiver" and len(analysers) > 1:
            what = "is not that of detector_3. Only one analyser's receivers are coherent."
            yield mistake((name, "instrument"), what)


def _modulation(draft: Draft, audio: bool) -> Iterator[Mistake]:
    at = ("source", "modulation_hz")
    if draft.has(*at) and not audio:
        yield mistake(at, "is for lock-ins, and would halve other detectors' readings. Remove it.")
    if not audio:
        return
    if draft.has("source") and not draft.has(*at):
        yield mistake(at, "is missing, and a lock-in sees only a modulated source. Add it.")
    if element := draft.get(schema.Barretter, "barretter"):
        most_mw = schema.MOST_MODULATED * element.power_mw(sum(element.rating_ohm) / 2)
        if 0 < most_mw < element.rf_mw:
            yield mistake(
                ("barretter", "rf_mw"),
                f"is {element.rf_mw:g}, and the element follows the modulation. Keep it near 1 % "
                f"of the bias: {most_mw:.2g} at the most.",
            )
    for where, mount in draft.every(schema.MountEntry).items():
        if mount.behind_adaptor and draft.has("changer"):
            what = "cannot be checked with lock-ins: so little RF does not show whether the changer"
            yield mistake((*where, "behind_adaptor"), f"{what} went to it or to the bare mount.")
