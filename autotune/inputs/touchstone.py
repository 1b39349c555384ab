"""What is taken from Touchstone files: a measured two-port, or reflections."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from autotune.inputs.errors import BadInput
from autotune.inputs.quantities import show_frequency
from autotune.inputs.touchstone_format import read_network

# A network analyser's noise puts a nearly lossless line a few parts in a thousand above 1.
PASSIVITY_LIMIT = 1.01
# One sweep, written to ten digits in different units.
_SAME_HZ = 1e-9


def read_two_port(path: Path | str, band_hz: tuple[float, float]) -> list[list[float]]:
    """Rows of frequency in Hz and the real and imaginary parts of S11, S21·S12 and S22.

    They cover the band, with one row more on either side to interpolate its edges. Nothing is
    renormalised: the `R 50` of a waveguide file is only nominal.
    """
    hz, s, _ = read_network(Path(path), ports=2)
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


def read_reflections(
    paths: Sequence[Path],
) -> tuple[NDArray[np.float64], list[NDArray[np.complex128]]]:
    """The frequencies that one-port files have in common, all of them, and each file's Γ."""
    networks = [read_network(path, ports=1) for path in paths]
    first = networks[0]
    for path, other in zip(paths[1:], networks[1:], strict=True):
        count = min(len(first.hz), len(other.hz))
        apart = np.flatnonzero(~np.isclose(first.hz[:count], other.hz[:count], _SAME_HZ, 0))
        if apart.size or len(first.hz) != len(other.hz):
            ours, theirs = (
                show_frequency(hz[apart[0]]) if apart.size else f"{len(hz)} points"
                for hz in (first.hz, other.hz)
            )
            raise BadInput(
                f"The files' frequencies differ: {paths[0]} has {ours} where {path} has {theirs}. "
                "Nothing is interpolated: measure them all in the same sweep."
            )
        if other.reference_ohm != first.reference_ohm:
            raise BadInput(f"{paths[0]} and {path} have different reference resistances.")
    return first.hz, [network.s[:, 0, 0] for network in networks]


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
