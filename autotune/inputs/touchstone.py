"""A measured two-port from a Touchstone file."""

import io
import re
import warnings
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import show_frequency
from autotune.inputs.text import read_text

MAX_BYTES = 50_000_000
# A network analyser's noise puts a nearly lossless line a few parts in a thousand above 1.
PASSIVITY_LIMIT = 1.01


def read_two_port(path: Path | str, band_hz: tuple[float, float]) -> list[list[float]]:
    """Rows of frequency in Hz and the real and imaginary parts of S11, S21·S12 and S22.

    They cover the band, with one row more on either side to interpolate its edges. Nothing is
    renormalised: the `R 50` of a waveguide file is only nominal.
    """
    hz, s = _parse(Path(path))
    if s.shape[1:] != (2, 2):
        raise BadInput(f"{path} describes {s.shape[1]} port(s). A two-port file, .s2p, is needed.")
    if not (np.isfinite(hz).all() and np.isfinite(s).all()):
        raise BadInput(f"{path} holds a value that is not a finite number.")
    if (disorder := np.flatnonzero(np.diff(hz) <= 0)).size:
        raise BadInput(f"{path}: the frequencies stop rising at {show_frequency(hz[disorder[0]])}.")
    inside = np.flatnonzero((band_hz[0] <= hz) & (hz <= band_hz[1]))
    if not inside.size:  # A coarse file may step right over the band.
        inside = np.flatnonzero((hz[:-1] < band_hz[0]) & (band_hz[1] < hz[1:]))
        inside = np.concatenate([inside, inside + 1])
    if not inside.size:
        raise BadInput(
            f"{path} covers {_span(hz[0], hz[-1])}, and has nothing in the band {_span(*band_hz)}."
        )
    _check_passive(path, hz[inside], s[inside])
    columns = (s[:, 0, 0], s[:, 1, 0] * s[:, 0, 1], s[:, 1, 1])
    table = np.column_stack([hz, *(part for z in columns for part in (z.real, z.imag))])
    rows: list[list[float]] = table[max(inside[0] - 1, 0) : inside[-1] + 2].tolist()
    return rows


def _parse(path: Path) -> tuple[NDArray[np.float64], NDArray[np.complex128]]:
    # Not skrf.Network, which first tries to unpickle a file and so would run what is in it.
    from skrf.io.touchstone import Touchstone

    # Comments go first, because the parser takes some of them for one simulator's keywords.
    file = io.StringIO(re.sub("!.*", "", read_text(path, max_bytes=MAX_BYTES)))
    file.name = path.name.lower()  # The ending gives the number of ports.
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = Touchstone(file)
            hz, s = parsed.get_sparameter_arrays()
    except Exception as error:  # The parser lets out whatever a bad line happens to cause.
        raise BadInput(f"{path} is not a readable Touchstone file: {error!s:.200}") from None
    if not len(hz):
        raise BadInput(f"{path} holds no Touchstone data.")
    if parsed.s_flat.shape[1] < parsed.rank:
        # The parser would copy a one-port's only value into the whole matrix.
        raise BadInput(f"{path} has too few numbers in a row for {parsed.rank} ports.")
    if parsed.noise is not None:
        # Touchstone takes a fall in frequency for the start of an amplifier's noise data.
        raise BadInput(f"{path}: the frequencies stop rising at {show_frequency(hz[-1])}.")
    # 8.2 GHz times 1e9 falls just short of 8.2e9, and so of the band's edge.
    return hz.round(3), s


def _check_passive(path: Path | str, hz: NDArray[np.float64], s: NDArray[np.complex128]) -> None:
    gain = np.linalg.svd(s, compute_uv=False)[:, 0]
    worst = gain.argmax()
    if gain[worst] > PASSIVITY_LIMIT:
        raise BadInput(
            f"{path} fails the passivity check at {show_frequency(hz[worst])}: its largest "
            f"singular value is {gain[worst]:.4f}, and a passive two-port's is at most "
            f"{PASSIVITY_LIMIT} with noise allowed for."
        )


def _span(low_hz: float, high_hz: float) -> str:
    return f"{show_frequency(low_hz)} to {show_frequency(high_hz)}"
