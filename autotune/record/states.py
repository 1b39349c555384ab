"""Converged states: what a loop returns, the journal keeps, and later nights start from."""

from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from autotune.control.model_fit import ModelFit
from autotune.inputs.text import read_text
from autotune.record.files import replace_text


class Frozen(BaseModel):
    model_config = ConfigDict(frozen=True)


class Converged(Frozen):
    loop: str
    mount: str | None = None
    frequency_hz: float
    at_s: float
    """Bench seconds since the run began."""
    position: tuple[float, float]
    """Carriage and depth in mm; for the auxiliary arm, dB and degrees."""
    null_db: float | None = None
    ripple: float | None = None
    met_aim: bool
    settings: int
    seconds: float
    history: tuple[float, ...]
    """The null in dB, or the ripple, at each setting."""
    lesson: ModelFit
    """The search's fitted model, from which later loops set out."""


class SavedStates(Frozen):
    format: Literal[1] = 1
    states: tuple[Converged, ...]


STATES_FILE = "states.json"


def save_states(folder: Path, states: tuple[Converged, ...]) -> None:
    replace_text(folder / STATES_FILE, [SavedStates(states=states).model_dump_json()])


def read_states(path: Path) -> tuple[Converged, ...] | None:
    """From a run's folder or its states file. None if they are of no format that is known here."""
    text = read_text(path / STATES_FILE if path.is_dir() else path, max_bytes=200_000_000)
    try:
        return SavedStates.model_validate_json(text).states
    except ValidationError:
        return None
