"""The job file, format 1: what a certificate needs and a run does not know."""

import contextlib
import datetime
import unicodedata
from importlib import resources
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field

from autotune.inputs.text import read_text
from autotune.inputs.toml_file import parse_toml

Acceptable = Literal["failed_points", "check_standard", "overdue", "incomplete", "partial_budget"]


def _tidy(text: str) -> str:
    for letter in text:
        if unicodedata.category(letter) == "Cc" and letter not in "\t\r\n":
            raise ValueError(f"holds the control character U+{ord(letter):04X}. Take it out.")
    return "\n".join(" ".join(line.split()) for line in text.splitlines()).strip()


def _filled(text: str) -> str:
    if not text:
        raise ValueError("is empty. Fill it in.")
    return text


def _country(code: str) -> str:
    import pycountry

    if pycountry.countries.get(alpha_2=_filled(code)) is None:
        raise ValueError(f"{code!r} is no country code of ISO 3166-1. Write one like DE or GB.")
    return code.upper()


def _digits(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


# The lengths are those for which the page's layout has room.
Prose = Annotated[str, Field(max_length=4000), AfterValidator(_tidy)]
Name = Annotated[str, Field(max_length=400), BeforeValidator(_digits), AfterValidator(_tidy)]
Number = Annotated[
    str,
    Field(max_length=60),
    BeforeValidator(_digits),
    AfterValidator(lambda text: " ".join(_tidy(text).split())),
]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Party(_Table):
    name: Annotated[Name, AfterValidator(_filled)]
    address: Annotated[Name, AfterValidator(_filled)]
    contact: Name = ""


class Laboratory(Party):
    country: Annotated[Name, AfterValidator(_country)]
    accreditation: Name = ""
    place: Name = ""


class Customer(Party):
    order: Name = ""


class Item(_Table):
    description: Name = ""
    manufacturer: Name = ""
    model: Name = ""
    serial: Name = ""
    condition: Name = ""
    number: Number = ""
    replaces: Number = ""


class Job(_Table):
    format: Literal[1]
    number: Annotated[Number, AfterValidator(_filled)]
    authorised_by: Annotated[Name, AfterValidator(_filled)]
    measured_by: Name = ""
    mounts: Annotated[list[str], BeforeValidator(_listed)] = []
    received: datetime.date | None = None
    issued: datetime.date | None = None
    traceability: Prose = ""
    conditions: Prose = ""
    departures: Prose = ""
    remarks: Prose = ""
    accept: Annotated[list[Acceptable], BeforeValidator(_listed)] = []
    replaces: Number = ""
    amendment: Prose = ""
    font: Annotated[list[str], BeforeValidator(_listed)] = []
    laboratory: Laboratory
    customer: Customer
    items: dict[str, Item] = {}


def read_job(path: Path) -> Job:
    return parse_toml(read_text(path, max_bytes=1_000_000), Job, origin=str(path))


def write_job_template(directory: Path) -> None:
    """Writes job.toml, unless there is one."""
    template = (resources.files("autotune.inputs") / "job.toml").read_bytes()
    with contextlib.suppress(FileExistsError), (directory / "job.toml").open("xb") as file:
        file.write(template)
