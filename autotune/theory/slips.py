"""Readings that are possible in arithmetic, but that no bench gives: slips of unit."""

from collections.abc import Iterator

from autotune.theory.equations import Resistances

# Tuners and sliding shorts are not made for less, nor bolometer mounts beyond the band of WR-3.
TUNABLE_GHZ = (0.1, 330.0)
# Bolometers work at 50 to 400 Ω. This is a factor of five and more to either side.
_ELEMENT_OHM = (10.0, 10_000.0)
# η goes as the root of a ratio of powers, so a factor of 100 or more leaves at most this.
LEAST_EFFICIENCY = 0.1


def in_frequency(ghz: float, band_ghz: tuple[float, float]) -> Iterator[str]:
    low, high = band_ghz
    if not low * (1 - 1e-9) <= ghz <= high * (1 + 1e-9):
        yield (
            f"The frequency, {ghz:g} GHz, is outside {low:g} to {high:g} GHz. Check the "
            "frequency's unit: is one of GHz, MHz and Hz given for another?"
        )


def in_resistances(resistances: Resistances) -> Iterator[str]:
    low, high = _ELEMENT_OHM
    for number, ohm in enumerate(resistances, 1):
        if not low <= ohm <= high:
            yield f"No bolometer works at R{number} = {ohm:g} ohm. Check its unit."
            return


def in_powers(efficiency: float, p_short_mw: float) -> Iterator[str]:
    if not LEAST_EFFICIENCY < efficiency < 1 / LEAST_EFFICIENCY:
        yield (
            f"An efficiency of {efficiency:.3g} is implausible. Check that the short's power, "
            f"p_short_mw = {p_short_mw:g}, is in the same unit as the other powers."
        )
