"""SCPI's grammar: long and short forms, optional nodes, joined commands, units and quotes."""

import functools
import re
from typing import NamedTuple

_MESSAGES = {
    -104: "Data type error",
    -108: "Parameter not allowed",
    -109: "Missing parameter",
    -113: "Undefined header",
    -131: "Invalid suffix",
    -213: "Init ignored",
    -221: "Settings conflict",
    -222: "Data out of range",
    -224: "Illegal parameter value",
    -230: "Data corrupt or stale",
    -231: "Data questionable",
    -241: "Hardware missing",
    -350: "Queue overflow",
    -363: "Input buffer overrun",
    64: "Align Now All required",
    803: "Not permitted with OUTPUT off",
}
_PREFIXES = {"": 1.0, "G": 1e9, "K": 1e3, "M": 1e-3, "U": 1e-6, "N": 1e-9}
_QUANTITY = re.compile(r"([+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:E[+-]?\d+)?)\s*([A-Z]*)")
_COMMAND = re.compile(r"""(?:"[^"]*"|'[^']*'|[^;])+""")
_ARGUMENT = re.compile(r"""(?:"[^"]*"|'[^']*'|\([^)]*\)|[^,])+""")

Arguments = tuple[str, ...]


class Refused(Exception):
    """A command that the instrument answers with an entry in its error queue."""

    def __init__(self, code: int, detail: str = "") -> None:
        super().__init__(";".join(filter(None, (_MESSAGES[code], detail))))
        self.code = code


class Command(NamedTuple):
    header: str
    """From the root, in capitals."""
    arguments: Arguments


@functools.lru_cache(maxsize=256)
def parse(line: str) -> tuple[Command, ...]:
    commands, branch = [], ""
    for text in _COMMAND.findall(line.upper()):
        if not text.strip():
            continue
        header, *rest = text.split(maxsplit=1)
        if not header.startswith("*"):
            # Without a leading colon, a header carries on from the branch of the one before.
            header = header if header.startswith(":") else f"{branch}:{header}"
            branch = header.rpartition(":")[0]
        arguments = (found.strip().strip("\"'") for found in _ARGUMENT.findall("".join(rest)))
        commands.append(Command(header, tuple(arguments)))
    return tuple(commands)


@functools.cache
def spellings(pattern: str) -> re.Pattern[str]:
    """Every spelling of what a manual writes as `[:SOURce[1]]:FREQuency[:CW|:FIXed]?`."""
    text = pattern.replace("?", r"\?").replace("*", r"\*").replace("[", "(?:").replace("]", ")?")
    return re.compile(re.sub("[a-z]+", lambda tail: f"(?:{tail[0].upper()})?", text))


def short_form(pattern: str) -> str:
    return re.sub(r"[a-z\[\]]", "", pattern)


def only(arguments: Arguments) -> str:
    if len(arguments) != 1:
        raise Refused(-108 if arguments else -109)
    return arguments[0]


def quantity(text: str, unit: str = "") -> float:
    match = _QUANTITY.fullmatch(text)
    if not match:
        raise Refused(-104)
    value, suffix = float(match[1]), match[2]
    if not suffix:
        return value
    prefix = suffix.removesuffix(unit)
    if prefix == suffix or prefix not in _PREFIXES:
        raise Refused(-131)
    # M is milli, except in MHZ.
    return value * (1e6 if suffix == "MHZ" else _PREFIXES[prefix])
