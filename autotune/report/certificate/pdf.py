"""The certificate as PDF/A. Every word reaches the layout as data, and never as markup."""

import json
from collections.abc import Iterator
from importlib import resources
from typing import Any

import typst

from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import show_frequency
from autotune.record import rounding
from autotune.report import budgets, plots
from autotune.report.certificate.content import SIMULATED, Certificate, Table, legible
from autotune.report.certificate.fonts import Typefaces


def render(it: Certificate, typefaces: Typefaces) -> bytes:
    words = _cleaned(_words(it))
    typefaces.check(_texts(words))
    pictures = [plots.efficiency(it.points), plots.uncertainty(it.points, with_linear_sum=False)]
    data = words | {"fonts": typefaces.families, "plots": pictures * (len(it.good) > 1)}
    layout = (resources.files(__package__) / "certificate.typ").read_bytes()
    compiler = typst.Compiler(
        layout, font_paths=typefaces.fonts, sys_inputs={"certificate": json.dumps(data)}
    )
    try:
        document = compiler.compile(format="pdf", pdf_standards="a-2b")
    except typst.TypstError as error:
        raise BadInput(f"the certificate of {it.mount} cannot be typeset: {error}") from None
    assert isinstance(document, bytes)
    return document


def _words(it: Certificate) -> dict[str, Any]:
    job, item, laboratory, customer = it.job, it.item, it.job.laboratory, it.job.customer
    facts = {
        "Item": item.description,
        "Designation": it.mount,
        "Manufacturer": item.manufacturer,
        "Model": item.model,
        "Serial number": item.serial or "Not stated",
        "Condition": item.condition,
        "Customer": "\n".join(filter(None, (customer.name, customer.address, customer.contact))),
        "Order": customer.order,
        "Date of receipt": str(job.received or ""),
        "Date of calibration": " to ".join(map(str, dict.fromkeys((it.began, it.ended)))),
        "Place of calibration": it.place,
        "Measured by": job.measured_by,
    }
    return {
        "number": it.number,
        "simulated": SIMULATED * it.simulated,
        "laboratory": laboratory.name,
        "letterhead": [
            *filter(None, (laboratory.address, laboratory.contact, laboratory.accreditation))
        ],
        "amendment": it.amendment,
        "reservations": it.reservations,
        "facts": [pair for pair in facts.items() if pair[1]],
        "issued": str(it.issued),
        "authorised_by": job.authorised_by,
        "statements": [
            ("Method", it.method),
            ("Conditions", it.conditions),
            *it.statements,
            ("Software", f"engen-autotune {it.release}"),
        ],
        "tables": [_table(table) for table in it.tables],
        "budget": _budget(it),
        "equipment": [
            (
                each.name + (f"\nuntil {each.last_used:%Y-%m-%d %H:%M}" if each.replaced else ""),
                each.identity or ("Check standard" if each.kind == "mount" else each.kind.title()),
                each.entry.serial or "–",
                each.entry.certificate or "–",
                f"{each.entry.due or '–'}" + "\nOVERDUE" * each.overdue,
            )
            for each in it.equipment
        ],
    }


def _table(table: Table) -> dict[str, Any]:
    columns = [["f (GHz)", *table.frequencies_ghz]]
    for column in table.columns:
        columns.append([column.name, *(f"{f.value} ± {f.uncertainty}" for f in column.figures)])
        factors = [figure.coverage_factor for figure in column.figures]
        if column is table.columns[0] or set(factors) != {"2.00"}:
            columns.append(["k", *factors])
    head, *rows = zip(*columns, strict=True)
    return {"title": table.title, "description": table.description, "head": head, "rows": rows}


def _budget(it: Certificate) -> dict[str, Any] | None:
    its = budgets.side_by_side(it.good)
    if its is None or (budget := its.worst.budget) is None:
        return None
    point, millionths = its.worst, rounding.millionths
    rows = [
        (
            part.source,
            part.type,
            millionths(part.standard_uncertainty),
            rounding.degrees(part.degrees_of_freedom),
            f"{100 * (part.standard_uncertainty / budget.standard_uncertainty) ** 2:.0f} %",
        )
        for part in budget.components
    ]
    degrees = rounding.degrees(point.degrees_of_freedom)
    expanded = millionths(point.expanded_uncertainty or 0.0)
    totals = [
        ("Combined", "", millionths(budget.standard_uncertainty), degrees, ""),
        (f"Expanded, with k = {point.coverage_factor:.2f}", "", expanded, "", ""),
    ]
    return {"frequency": show_frequency(point.frequency_hz), "rows": rows, "totals": totals}


def _cleaned(tree: Any) -> Any:
    if isinstance(tree, dict):
        return {key: _cleaned(value) for key, value in tree.items()}
    if isinstance(tree, list | tuple):
        return [_cleaned(each) for each in tree]
    return legible(tree) if isinstance(tree, str) else tree


def _texts(tree: Any) -> Iterator[str]:
    if isinstance(tree, str):
        yield tree
    elif tree:
        for each in tree.values() if isinstance(tree, dict) else tree:
            yield from _texts(each)
