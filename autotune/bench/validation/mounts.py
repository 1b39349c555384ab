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
_OF_SWITCHES = ("instrument", "channels", "settle_s", "isolation_db")


def check(draft: Draft) -> Iterator[Mistake]:
    yield from _names(draft)
    if draft.has("changer"):
        yield from _bias_switches(draft)
    if changer := draft.get(ChangerEntry, "changer"):
        kind = list(_kind(changer))
        yield from kind or _ports(draft, changer)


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


def _kind(changer: ChangerEntry) -> Iterator[Mistake]:
    if changer.axis:
        for key in sorted(changer.model_fields_set & {*_OF_SWITCHES}):
            yield mistake(("changer", key), "is for a changer of switches. Remove it, or the axis.")
    elif not (changer.instrument and changer.channels):
        what = "needs an axis, or else an instrument and the channels of each port. Add them."
        yield mistake(("changer",), what)
    owners: dict[frozenset[int], int] = {}
    for port, closed in (changer.channels or {}).items():
        if (owner := owners.setdefault(frozenset(closed), port)) != port:
            what = f"are also those of port {owner}. Give each port a set of its own."
            yield mistake(("changer", "channels", str(port)), what)


def _out_of_reach(changer: ChangerEntry, port: float) -> str | None:
    if changer.axis is None:
        known = changer.channels or {}
        advice = f"Add them to changer.channels, or use one of {', '.join(map(str, known))}."
        return None if port in known else f"{port:g} has no channels. {advice}"
    low, high = sorted(changer.axis.limits)
    advice = f"Use {low:g} to {high:g}."
    return None if low <= port <= high else f"{port:g} is out of the changer's reach. {advice}"


def _ports(draft: Draft, changer: ChangerEntry) -> Iterator[Mistake]:
    ports: dict[Location, float | None] = {}
    if changer.alignment_port is not None:
        ports["changer", "alignment_port"] = changer.alignment_port
    ports |= {(*at, "port"): entry.port for at, entry in draft.every(Connected).items()}
    by_hand = {(*at, "port") for at, mount in draft.every(MountEntry).items() if mount.by_hand}
    owners: dict[float, Location] = {}
    for at, port in ports.items():
        if port is None:
            yield mistake(at, "is missing. Give the changer's position for it.")
        elif what := _out_of_reach(changer, port):
            yield mistake(at, what)
        elif (owner := owners.setdefault(port, at)) != at and not {owner, at} <= by_hand:
            what = f"is also {dotted(*owner)}. Only mounts with by_hand = true may share a port."
            yield mistake(at, what)
