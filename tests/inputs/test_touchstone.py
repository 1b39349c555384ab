import cmath
import math
import pickle

import numpy as np
import pytest

from autotune.inputs.errors import BadInput
from autotune.inputs.touchstone import read_two_port

BAND = (8.2e9, 12.4e9)
S11, S21, S12, S22 = 0.1 + 0.05j, 0.8j, 0.79j, -0.02 + 0.03j
PAIRS = {
    "RI": lambda z: (z.real, z.imag),
    "MA": lambda z: (abs(z), math.degrees(cmath.phase(z))),
    "DB": lambda z: (20 * math.log10(abs(z)), math.degrees(cmath.phase(z))),
}


def touchstone(ghz=(7, 8, 8.2, 12.4, 13, 14), form="RI", unit="GHz", s21=S21):
    scale = {"GHz": 1, "MHz": 1e3, "Hz": 1e9}[unit]
    values = " ".join(str(x) for z in (S11, s21, S12, S22) for x in PAIRS[form](z))
    rows = [f"{f * scale:.12g} {values}" for f in ghz]
    return "\n".join(["! Gamma at 23 °C", f"# {unit} S {form} R 75", *rows, ""])


def read(tmp_path, text, name="mount.s2p", encoding="utf-8"):
    (tmp_path / name).write_bytes(text.encode(encoding))
    return read_two_port(tmp_path / name, BAND)


@pytest.mark.parametrize("unit", ["GHz", "MHz", "Hz"])
@pytest.mark.parametrize("form", PAIRS)
def test_the_band_and_a_row_either_side_come_back_as_written(tmp_path, form, unit):
    rows = np.array(read(tmp_path, touchstone(form=form, unit=unit)))
    assert rows[:, 0].tolist() == [8e9, 8.2e9, 12.4e9, 13e9]
    assert np.allclose(rows[:, 1:], [0.1, 0.05, -0.632, 0, -0.02, 0.03], atol=1e-12)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_reads_alike(tmp_path, encoding):
    text = touchstone().upper().replace("\n", "\r\n")
    assert read(tmp_path, text, "MOUNT.S2P", encoding) == read(tmp_path, touchstone())


def test_noise_just_past_passivity_is_allowed(tmp_path):
    assert len(read(tmp_path, "# GHz S RI R 50\n9 0 0 1.005 0 1.005 0 0 0")) == 1


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (touchstone(ghz=(7, 9.5), s21=1.2), "passivity check at 9.5 GHz"),
        (touchstone(ghz=(9, 11, 10)), "stop rising at 11 GHz"),
        (touchstone(ghz=(9, 9)), "stop rising at 9 GHz"),
        (touchstone(s21=complex("nan")), "not a finite number"),
        (touchstone(ghz=(1, 2)), "nothing in the band"),
        (touchstone(ghz=()), "no Touchstone data"),
        (touchstone()[:-12], "not a readable Touchstone file"),
        ("# GHz S RI R 50\n9 0.1 0", "too few numbers"),
        ("Dear colleague,", "not a readable Touchstone file"),
    ],
)
def test_refusals_name_their_cause(tmp_path, text, cause):
    with pytest.raises(BadInput, match=cause):
        read(tmp_path, text)


def test_a_one_port_is_refused(tmp_path):
    with pytest.raises(BadInput, match="1 port"):
        read(tmp_path, "# GHz S RI R 50\n9 0.1 0", "load.s1p")


def test_a_pickle_is_never_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(pickle, "load", lambda *_, **__: pytest.fail("unpickled"))
    with pytest.raises(BadInput, match="not a readable"):
        read(tmp_path, pickle.dumps([1, 2], protocol=0).decode())
