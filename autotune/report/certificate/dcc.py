"""The certificate as PTB's Digital Calibration Certificate 3.3.0, with D-SI 2.2.1.

The schema fixes the order of an element's children, and they are written here in that order.
"""

import re
from collections.abc import Iterable, Iterator
from importlib.metadata import version
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from autotune.inputs.job import Party
from autotune.report import traceability
from autotune.report.certificate.content import (
    COVERAGE_PROBABILITY,
    SIMULATED,
    Certificate,
    Column,
    Statement,
    Table,
    legible,
)

_ROOT = {
    "xmlns:dcc": "https://ptb.de/dcc",
    "xmlns:si": "https://ptb.de/si",
    "xmlns:xsi": "http://www.w3.org/2001/XMLSchema-instance",
    "xsi:schemaLocation": "https://ptb.de/dcc https://ptb.de/dcc/v3.3.0/dcc.xsd",
    "schemaVersion": "3.3.0",
}


def render(it: Certificate) -> bytes:
    root = _node(
        "digitalCalibrationCertificate",
        _administrative_data(it),
        _node("measurementResults", _measurement_result(it)),
    )
    root.attrib |= _ROOT
    ElementTree.indent(root)
    document: bytes = ElementTree.tostring(root, "utf-8", xml_declaration=True)
    return document + b"\n"


def _administrative_data(it: Certificate) -> Element:
    job = it.job
    people = [(job.authorised_by, "Authorised by", "true"), (job.measured_by, "Measured by", "")]
    return _node(
        "administrativeData",
        _node("dccSoftware", _software(version("engen-autotune"))),
        _core_data(it),
        _node("items", _item(it)),
        _node("calibrationLaboratory", _contact("contact", job.laboratory, job.laboratory.country)),
        _node(
            "respPersons",
            *(
                _node(
                    "respPerson",
                    _node("person", _text("name", name)),
                    _leaf("role", role),
                    _leaf("mainSigner", signs),
                )
                for name, role, signs in people
                if name
            ),
        ),
        _contact("customer", job.customer, ""),
        _node(
            "statements",
            *(
                _node("statement", _text("name", title), _text("declaration", text))
                for title, text in _statements(it)
                if text
            ),
        ),
    )


def _core_data(it: Certificate) -> Element:
    replaced = _leaf("replacedUniqueIdentifier", it.replaces)
    return _node(
        "coreData",
        _leaf("countryCodeISO3166_1", it.job.laboratory.country),
        _leaf("usedLangCodeISO639_1", "en"),
        _leaf("mandatoryLangCodeISO639_1", "en"),
        _leaf("uniqueIdentifier", it.number),
        _identifications(("customer", it.job.customer.order, "Order")),
        _leaf("receiptDate", str(it.job.received or "")),
        _leaf("beginPerformanceDate", str(it.began)),
        _leaf("endPerformanceDate", str(it.ended)),
        _leaf("performanceLocation", "laboratory"),
        _leaf("issueDate", str(it.issued)),
        None
        if replaced is None
        else _node("reportAmendedSubstituted", _leaf("typeOfChange", "substituted"), replaced),
    )


def _item(it: Certificate) -> Element:
    item = it.item
    return _node(
        "item",
        _text("name", item.description),
        _text("description", item.condition and f"Condition: {item.condition}"),
        _node("manufacturer", _text("name", item.manufacturer)) if item.manufacturer else None,
        _leaf("model", item.model),
        _identifications(
            ("manufacturer", item.serial, "Serial number"),
            ("calibrationLaboratory", legible(it.mount) or it.number, "Designation"),
        ),
    )


def _statements(it: Certificate) -> Iterator[Statement]:
    yield Statement("Simulation", SIMULATED * it.simulated)
    yield Statement("Amendment", it.amendment)
    yield from (Statement("Reservation", text) for text in it.reservations)
    yield Statement("Accreditation", it.job.laboratory.accreditation)
    yield Statement("Place of calibration", it.place)
    yield from it.statements


def _measurement_result(it: Certificate) -> Element:
    title = "Efficiency of a bolometer mount"
    method = _node("usedMethod", _text("name", "Engen's method"), _text("description", it.method))
    return _node(
        "measurementResult",
        _text("name", f"{title}. {SIMULATED}" if it.simulated else title),
        _node("usedMethods", method),
        _node("usedSoftware", _software(it.release)),
        _node("measuringEquipments", *map(_equipment, it.equipment)) if it.equipment else None,
        _node("influenceConditions", _conditions(it)),
        _node("results", *map(_result, it.tables)),
    )


def _equipment(item: traceability.Item) -> Element:
    notes = [item.identity, "Check standard" * (item.kind == "mount")]
    notes += [f"Calibration due {item.entry.due}"] if item.entry.due else []
    notes += [f"Used until {item.last_used:%Y-%m-%d %H:%M}"] if item.replaced else []
    # The schema wants a digital certificate's hash. These are its words for one on paper.
    certificate = _node(
        "certificate",
        _text("referral", "Calibration certificate"),
        _leaf("referralID", item.entry.certificate),
        _leaf("procedure", "analogue"),
        _leaf("value", "analogue"),
        _leaf("inValidityRange", str(not item.overdue).lower() if item.entry.due else ""),
    )
    return _node(
        "measuringEquipment",
        _text("name", legible(item.name) or item.kind),
        _text("description", ". ".join(filter(None, notes))),
        certificate if legible(item.entry.certificate) else None,
        _identifications(("manufacturer", item.entry.serial, "Serial number")),
    )


def _conditions(it: Certificate) -> Element:
    extremes = [
        _node(
            "quantity",
            _text("name", f"{which} room temperature"),
            _node("si:real", _leaf("si:value", celsius), _leaf("si:unit", r"\degreecelsius")),
        )
        for which, celsius in zip(("Lowest", "Highest"), it.room_celsius or (), strict=False)
    ]
    data = _node("data", _text("text", it.conditions), *extremes)
    return _node("influenceCondition", _text("name", "Ambient conditions"), data)


def _result(table: Table) -> Element:
    frequency = _quantity("Frequency", table.frequencies_ghz, r"\giga\hertz", None)
    return _node(
        "result",
        _text("name", table.title),
        _text("description", table.description),
        _node("data", _node("list", frequency, *map(_column, table.columns))),
    )


def _column(column: Column) -> Element:
    values, uncertainties, factors = zip(*column.figures, strict=True)
    expanded = _node(
        "si:expandedMUXMLList",
        _numbers("si:valueExpandedMUXMLList", uncertainties),
        _numbers("si:coverageFactorXMLList", factors),
        _leaf("si:coverageProbabilityXMLList", COVERAGE_PROBABILITY),
    )
    uncertainty = _node("si:measurementUncertaintyUnivariateXMLList", expanded)
    return _quantity(column.name, values, column.unit, uncertainty)


def _quantity(name: str, values: Iterable[str], unit: str, uncertainty: Element | None) -> Element:
    listed = (_numbers("si:valueXMLList", values), _leaf("si:unitXMLList", unit), uncertainty)
    return _node("quantity", _text("name", name), _node("si:realListXMLList", *listed))


def _software(release: str) -> Element:
    # The Schematron takes a letter and up to four numbers, so the rest goes in the description.
    numbers = re.match(r"\d{1,3}(\.\d{1,3}){0,3}", release)
    return _node(
        "software",
        _text("name", "engen-autotune"),
        _leaf("release", f"v{numbers[0] if numbers else 0}"),
        _text("description", f"Version {release}"),
    )


def _contact(tag: str, party: Party, country: str) -> Element:
    further = "\n".join(filter(None, (party.address, party.contact)))
    location = _node("location", _leaf("countryCode", country), _text("further", further))
    return _node(tag, _text("name", party.name), location)


def _identifications(*entries: tuple[str, str, str]) -> Element | None:
    """From each one's issuer, value and name."""
    found = [
        _node("identification", _leaf("issuer", issuer), _leaf("value", value), _text("name", name))
        for issuer, value, name in entries
        if legible(value)
    ]
    return _node("identifications", *found) if found else None


def _node(tag: str, *children: Element | None) -> Element:
    element = Element(tag if ":" in tag else f"dcc:{tag}")
    element.extend([child for child in children if child is not None])
    return element


def _leaf(tag: str, text: str) -> Element | None:
    """None for no text, since the schema takes no empty element."""
    element = _node(tag)
    element.text = legible(text)
    return element if element.text else None


def _numbers(tag: str, numbers: Iterable[str]) -> Element | None:
    return _leaf(tag, " ".join(numbers).replace("−", "-"))


def _text(tag: str, text: str) -> Element | None:
    if (content := _leaf("content", text)) is None:
        return None
    content.set("lang", "en")
    return _node(tag, content)
