"""One style of plot, drawn as SVG that can stand inside a page."""

import functools
import io
import re
from collections.abc import Callable
from typing import Concatenate, ParamSpec

import matplotlib.style
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.figure import Figure

P = ParamSpec("P")

INK, BLUE, AMBER, RED, GREY = "#1c2430", "#1f5a96", "#b26a00", "#b3261e", "#667080"

# Half of A4's text width is also a phone's whole width, so one size is legible on both.
_SIZE_INCHES = (3.6, 2.2)
# Fixed, since working the margins out takes longer than the drawing.
_FRAME = (0.175, 0.18, 0.80, 0.71)
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "autotune",
    "font.size": 8,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e4e7ec",
    "grid.linewidth": 0.5,
    "xtick.major.size": 0,
    "ytick.major.size": 0,
    "lines.linewidth": 1.0,
    "lines.markersize": 2.5,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.handlelength": 1.5,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "legend.borderaxespad": 0.0,
}
# The page has its own style sheet, and the names of groups would repeat from plot to plot.
_UNWANTED = re.compile(r'^.*?(?=<svg)|<(style|metadata)\b.*?</\1>|(?<=<g) id="[^"]*"', re.DOTALL)


def plot(draw: Callable[Concatenate[Axes, P], None]) -> Callable[P, Markup]:
    """Turns a function that draws on axes into one that returns the picture."""

    @functools.wraps(draw)
    def picture(*args: P.args, **kwargs: P.kwargs) -> Markup:
        text = io.StringIO()
        # From the defaults, so that a user's matplotlibrc does not reach the report.
        with matplotlib.style.context(["default", _STYLE]):
            figure = Figure(_SIZE_INCHES)
            axes = figure.add_axes(_FRAME)
            axes.locator_params(nbins=5)
            draw(axes, *args, **kwargs)
            if axes.get_legend_handles_labels()[0]:
                axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=4)
            figure.savefig(text, format="svg")
        return Markup(re.sub(r"\s+", " ", _UNWANTED.sub("", text.getvalue())))

    return picture
