"""The raw readings behind one measurement. With the bench file they give its result."""

from pydantic import BaseModel, ConfigDict

from autotune.theory.equations import Method, Resistances


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Series(_Frozen):
    """Readings of detectors 3 and 4, taken in pairs, and of the resistance meanwhile."""

    p3_w: tuple[float, ...]
    p4_w: tuple[float, ...] = ()
    ohms: tuple[float, ...] = ()

    @property
    def ratios(self) -> list[float]:
        """|b3/b4|², or |b3|² on the reduced bench."""
        if not self.p4_w:
            return list(self.p3_w)
        return [p3 / p4 for p3, p4 in zip(self.p3_w, self.p4_w, strict=True)]


class NullScan(_Frozen):
    """The null detector, with T_x tuned, at R3 and just either side of R2."""

    at_r3_w: float
    above: Series
    below: Series


class Reached(_Frozen):
    """The loops' figures. A null is the worse of those before and after the measurement."""

    t_v_db: float
    t_u_ripple: float
    t_x_db: float
    t_y_ripple: float
    auxiliary_db: float


class Readings(_Frozen):
    mount: str
    frequency_hz: float
    at_s: float
    method: Method
    resistances_ohm: Resistances
    reached: Reached
    short_positions_mm: tuple[float, ...]
    sliding_short: Series
    reference_short: Series
    quarter_wave_short: Series | None = None
    matched_load: Series
    background: Series
    """At the T_x null, where only harmonics and the detector's zero are left."""
    w1: Series
    w_diff: Series
    w3: Series
    null_scan: NullScan | None = None
