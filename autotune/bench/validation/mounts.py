"""Every mount and standard can be told apart, reached, and biased on its own."""

from collections.abc import Iterator

from autotune.bench.schema import BenchFile, ChangerEntry, Connected, MountEntry
from autotune.bench.validation.draft import Draft, mistake
from autotune.inputs.mistakes import Mistake, suggestion
from autotune.inputs.model_tree import Location, is_model, kinds_at
from autotune.inputs.toml_mistakes import dotted

_STANDARDS = [
    name
    for name in BenchFile.model_fields
    if is_model(kind := kinds_at(BenchFile, (name,))[0]) and issubclass(kind, Connected)
]


def check(draft: Draft) -> Iterator[Mistake]:
    yield from _names(draft)
    if draft.has("changer"):
        yield from _bias_switches(draft)
    if changer := draft.get(ChangerEntry, "changer"):
        yield from _ports(draft, changer)


def _names(draft: Draft) -> Iterator[Mistake]:
    names = draft.names("mounts")
    if draft.values.get(("mounts",)) == {}:
        yield mistake(("mounts",), "is empty. Add a table such as [mounts.M1].")
    for name in names:
        if name in (*_STANDARDS, "alignment"):
            yield mistake(("mounts", name), "is the name of a part of the bench. Choose another.")
        elif not (name.strip() and name.isprintable()):
            yield mistake(("mounts", name), "is blank or holds a control character. Rename it.")
    plain = [name for name in names if not draft.has("mounts", name, "behind_adaptor")]
    for at, mount in draft.every(MountEntry).items():
        if (named := mount.behind_adaptor) is not None and named not in plain:
            what = f"{named!r} is not a mount without an adaptor. {suggestion(named, plain)}"
            yield mistake((*at, "behind_adaptor"), what)


def _bias_switches(draft: Draft) -> Iterator[Mistake]:
    wired = {
        at: mount
        for at, mount in draft.every(MountEntry).items()
        if mount.behind_adaptor is None and not mount.by_hand
    }
    for at, mount in wired.items():
        if len(wired) > 1 and mount.bias_switch is None:
            what = "is missing, and several mounts share the bias. Add it, or set by_hand = true."
            yield mistake((*at, "bias_switch"), what)


def _ports(draft: Draft, changer: ChangerEntry) -> Iterator[Mistake]:
    ports: dict[Location, float | None] = {}
    if changer.alignment_port is not None:
        ports["changer", "alignment_port"] = changer.alignment_port
    ports |= {(*at, "port"): entry.port for at, entry in draft.every(Connected).items()}
    by_hand = {(*at, "port") for at, mount in draft.every(MountEntry).items() if mount.by_hand}
    low, high = sorted(changer.axis.limits)
    owners: dict[float, Location] = {}
    for at, port in ports.items():
        if port is None:
            yield mistake(at, "is missing. Give the changer's position for it.")
        elif not low <= port <= high:
            yield mistake(at, f"{port:g} is out of the changer's reach. Use {low:g} to {high:g}.")
        elif (owner := owners.setdefault(port, at)) != at and not {owner, at} <= by_hand:
            what = f"is also {dotted(*owner)}. Only mounts with by_hand = true may share a port."
            yield mistake(at, what)
