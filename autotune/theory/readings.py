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
    amps: float | None = None
    rf_mw: float | None = None
    """In the element meanwhile, by DC substitution."""

    @property
    def ratios(self) -> list[float]:
        """|b3/b4|², or |b3|² on the reduced bench."""
        if not self.p4_w:
            return list(self.p3_w)
        return [p3 / p4 for p3, p4 in zip(self.p3_w, self.p4_w, strict=True)]


class NullScan(_Frozen):
    """The null detector at R3 and just either side of R2, as older journals have it."""

    at_r3_w: float
    above: Series
    below: Series


class Reached(_Frozen):
    """The loops' figures. A null is the worse of those before and after the measurement."""

    t_v_db: float | None = None
    t_u_ripple: float | None = None
    t_x_db: float
    t_y_ripple: float
    auxiliary_db: float


Scan = tuple[Series, Series, Series]
"""The null detector at a null's own resistance, and just above and below it."""


class LowLevel(_Frozen):
    """Readings at the RF level at which the auxiliary arm was nulled."""

    share: float
    """Of the full level, by the source's dial."""
    reference_short: Series
    w_diff: Series
    w1: Series | None = None
    w3: Series | None = None
    background: Series | None = None


class Scatter(_Frozen):
    """Of the one-way loss from one connection to the next, as the bench has shown it."""

    rms_db: float
    degrees_of_freedom: float
    surveyed: bool = False
    """Whether it rests on measurement alone."""


class BiasErrors(_Frozen):
    """Limits on what is left of a source-meter's errors."""

    volts_offset: float
    amps_offset: float
    gain: float | None = None
    """Of a resistance, by the data sheet."""


class Readings(_Frozen):
    """What has a default is missing from older journals, or was not needed."""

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
    t_x_scan: Scan | None = None
    background_null_db: float | None = None
    """T_x's null while `background` was read."""
    arm_scans: tuple[Scan, ...] = ()
    """Round R1, before the readings and after them."""
    arm_along_db: float | None = None
    """With no scans: the part of the arm's null that lies along w1."""
    arm_amps: float | None = None
    low: LowLevel | None = None
    arm_sweep: Series | None = None
    """The sliding short at the same positions, with the arm on as it nulled R1."""
    short_before: Series | None = None
    short_after: Series | None = None
    """The sliding short at its first position, on its connections before and after the mount."""
    leakage: float = 0.0
    """The null detector's power with its switch open, over that from a short with it closed."""
    settling_limit: float = 0.0
    """Of a power: what was not waited for."""
    connections: Scatter | None = None
    connected_at_s: float | None = None
    """The same for frequencies that shared their connections."""
    bias: BiasErrors | None = None
