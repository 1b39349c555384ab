"""The HTML page. Its words and its layout are in `templates`."""

import datetime
import functools
import re
from collections.abc import Mapping

import jinja2
from markupsafe import Markup, escape

from autotune.inputs.quantities import show_frequency
from autotune.record import rounding
from autotune.report import budgets, method, plots, traceability
from autotune.report.convergence import Target, loop_records
from autotune.report.run import Run, in_ghz


def render(run: Run, targets: Mapping[str, Target]) -> str:
    mounts = run.by_mount()
    return _template().render(
        run=run,
        result=run.result,
        good=[point for point in run.result.points if point.status == "ok"],
        failed=[point for point in run.result.points if point.status != "ok"],
        ghz=in_ghz(run.plan.frequencies_hz),
        by_hand=run.plan.by_hand,
        mounts=mounts,
        budgets={name: budgets.side_by_side(points) for name, points in mounts.items()},
        loops=loop_records(run.states, targets),
        equipment=traceability.equipment(run),
        changes=list(traceability.changes(run)),
    )


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "degrees": rounding.degrees,
        "duration": lambda seconds: datetime.timedelta(seconds=round(seconds)),
        "frequency": show_frequency,
        "millionths": rounding.millionths,
        "minute": "{:%Y-%m-%d %H:%M}".format,
        "rounded_up": rounding.rounded_up,
        "subscripts": _subscripts,
    }
    environment.globals |= {"stated": rounding.stated, "plots": plots, "method": method}
    return environment.get_template("report.html")


def _subscripts(text: str) -> Markup:
    """T_x as it is written on paper."""
    return Markup(re.sub(r"\bT_([uvxyz])\b", r"T<sub>\1</sub>", str(escape(text))))
