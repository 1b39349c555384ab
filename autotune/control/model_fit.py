"""What a search has found out about its bench, in a form that can be stored."""

from pydantic import BaseModel, ConfigDict


class ModelFit(BaseModel):
    """In the terms of `control.models`."""

    model_config = ConfigDict(frozen=True)

    root: tuple[float, float]
    log_gain: float
    gain_phase: float = 0.0
    law: tuple[float, ...] = ()
    mirrored: bool = False
