"""Each instrument has an address of its own that can be opened."""

from collections.abc import Iterator

from autotune.bench.schema import InstrumentEntry
from autotune.bench.validation.draft import Draft, mistake
from autotune.inputs.mistakes import Mistake
from autotune.inputs.model_tree import Location
from autotune.inputs.toml_mistakes import dotted

PLACEHOLDER = "FILL-IN"
_FORMS = "TCPIP::<host>::<port>::SOCKET, GPIB::<number>::INSTR or ASRL<port>::INSTR"


def check(draft: Draft) -> Iterator[Mistake]:
    for at, value in draft.values.items():
        if isinstance(value, str) and PLACEHOLDER in value:
            yield mistake(at, "is still a placeholder. Replace it with your bench's own value.")

    simulated = draft.values.get(("simulated",)) is True
    owners: dict[str, Location] = {}
    for at, entry in draft.every(InstrumentEntry).items():
        if PLACEHOLDER in entry.address:
            continue
        try:
            owner = owners.setdefault(_canonical(entry.address, simulated), at)
        except ValueError as error:
            yield mistake((*at, "address"), str(error))
            continue
        if owner != at:
            advice = "List an instrument once, and name it in each role that it fills."
            yield mistake((*at, "address"), f"is also that of {dotted(*owner)}. {advice}")


def _canonical(address: str, simulated: bool) -> str:
    """One spelling for all the ways to write an address."""
    if not address.isprintable():
        raise ValueError(f"{address!r} holds a control character. Remove it.")
    if address.startswith("memory:"):
        if not simulated:
            raise ValueError(f"{address!r} needs simulated = true. Give a VISA resource name.")
        return address

    # Imported here, so that a bench simulated in memory never loads pyvisa.
    from autotune.links.visa import canonical

    try:
        return canonical(address)
    except ValueError:
        raise ValueError(f"{address!r} is no VISA resource name. Write {_FORMS}.") from None
