"""Transmission lines by name."""

import re
from typing import NamedTuple

from autotune.inputs.mistakes import suggestion

COAX = "coax"


class Size(NamedTuple):
    """The fields are keys of a bench file's `[guide]`."""

    width_mm: float | None
    band_ghz: tuple[float, float]
    loss_db_per_m: float


SIZES = {
    # A 7 mm air line. Its loss is that at 1 GHz.
    COAX: Size(None, (2.0, 18.0), 0.2),
    # The EIA's widths and bands. The losses are typical of copper in the middle of the band.
    "WR-284": Size(72.136, (2.6, 3.95), 0.02),
    "WR-229": Size(58.166, (3.3, 4.9), 0.025),
    "WR-187": Size(47.549, (3.95, 5.85), 0.04),
    "WR-159": Size(40.386, (4.9, 7.05), 0.045),
    "WR-137": Size(34.849, (5.85, 8.2), 0.06),
    "WR-112": Size(28.499, (7.05, 10.0), 0.08),
    "WR-90": Size(22.86, (8.2, 12.4), 0.11),
    "WR-75": Size(19.05, (10.0, 15.0), 0.14),
    "WR-62": Size(15.799, (12.4, 18.0), 0.2),
    "WR-51": Size(12.954, (15.0, 22.0), 0.25),
    "WR-42": Size(10.668, (18.0, 26.5), 0.4),
    "WR-34": Size(8.636, (22.0, 33.0), 0.45),
    "WR-28": Size(7.112, (26.5, 40.0), 0.6),
    "WR-22": Size(5.69, (33.0, 50.0), 0.85),
}


def line_name(text: str) -> str:
    """The key of `SIZES`, however it was typed: `wr62` is `WR-62`. Raises `ValueError`."""
    for name in SIZES:
        if _bare(name) == _bare(text):
            return name
    if re.fullmatch(r"wr\d+", _bare(text)):
        # The nearest spelling would be another size.
        raise ValueError(f"the size {text!r} is not known. Choose from: {', '.join(SIZES)}.")
    raise ValueError(f"unknown line {text[:40]!r}. {suggestion(text, SIZES)}")


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()
