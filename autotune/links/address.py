"""VISA resource names. pyvisa checks only their outline, and compares them as text."""

import re
from dataclasses import fields

_RANGES = {
    "board": range(256),
    "port": range(1, 65536),
    "primary_address": range(31),
    "secondary_address": range(128),
}


def canonical(address: str) -> str:
    """Spell a VISA resource name in full, so that equal addresses compare equal. No I/O."""
    from pyvisa import rname

    try:
        if not re.fullmatch(r"[!-~]+", address):
            raise ValueError("it is empty, or has a space or a character that is not ASCII")
        # VISA ignores case, but pyvisa takes a final "socket" for the name of a LAN device.
        spelt = re.sub(r"(?i)::(instr|socket|raw|intfc)$", lambda end: end[0].upper(), address)
        name = rname.parse_resource_name(spelt)
        for field in fields(name):
            if (value := getattr(name, field.name)) is not None:
                setattr(name, field.name, _spell(name.interface_type, field.name, value))
    except (ValueError, IndexError) as error:
        raise ValueError(f"{address!r} is not a VISA resource name: {error}") from None
    return str(name)


def _spell(interface: str, field: str, value: str) -> str:
    if interface == "ASRL":
        # A number, or else a path, whose case matters.
        return str(int(com[1])) if (com := re.fullmatch(r"(?i)(?:COM)?(\d+)", value)) else value
    if field in _RANGES:
        allowed = _RANGES[field]
        if not value.isdecimal() or int(value) not in allowed:
            what = field.replace("_", " ")
            raise ValueError(f"the {what} must be from {allowed[0]} to {allowed[-1]}, not {value}")
        return str(int(value))
    if field in ("manufacturer_id", "model_code"):
        return f"0x{int(value, 0):04X}"
    if field == "lan_device_name" and value.isdecimal():
        raise ValueError("a port number must be followed by ::SOCKET")
    return value.lower() if field in ("host_address", "lan_device_name") else value
