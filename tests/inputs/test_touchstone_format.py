import numpy as np
import pytest
from skrf import network

from autotune.inputs.errors import BadInput
from autotune.inputs.touchstone_format import MOST_LINES, read_network

S = np.array([[[0.1 + 0.05j, 0.79j], [0.8j, -0.02 + 0.03j]]])
ROW = "9 0.5 90 0.8 0 0.8 0 0.1 0"


def read(tmp_path, text, name="a.s2p", ports=2):
    (tmp_path / name).write_text(text)
    return read_network(tmp_path / name, ports)


def row(values):
    return "9 " + " ".join(f"{z.real:.17g} {z.imag:.17g}" for z in values)


def version_2(options, keywords, data):
    head = f"[Version] 2.0\n# {options}\n[Number of Ports] 2\n[Number of Frequencies] 1"
    return f"{head}\n{keywords}\n[Network Data]\n{data}\n[End]\n"


@pytest.mark.parametrize("kind", "zyhg")
def test_other_parameters_are_normalised_in_version_1_and_not_in_version_2(tmp_path, kind):
    convert = getattr(network, f"s2{kind}")
    old = f"# GHz {kind} RI R 50\n{row(convert(S, 1)[0].T.flat)}"
    keywords = "[Two-Port Data Order] 12_21\n[Reference] 50\n75"
    new = version_2(f"GHz {kind} RI", keywords, row(convert(S, np.array([[50, 75]]))[0].flat))
    assert np.allclose(read(tmp_path, old).s, S, atol=1e-9)
    assert np.allclose(read(tmp_path, new, "a.ts").s, S, atol=1e-9)


@pytest.mark.parametrize("order", ["12_21", "21_12"])
@pytest.mark.parametrize("half", ["Lower", "Upper"])
def test_half_a_matrix_is_mirrored(tmp_path, order, half):
    keywords = f"[Two-Port Data Order] {order}\n[Matrix Format] {half}"
    found = read(tmp_path, version_2("GHz S RI", keywords, row([0.1, 0.8j, 0.2])))
    assert found.s.tolist() == [[[0.1, 0.8j], [0.8j, 0.2]]]


@pytest.mark.parametrize(
    "text",
    [
        f"#\n{ROW}",
        f"# MA\n{ROW}",
        f"# R 50 ma GHZ\n{ROW}",
        f"# GHz\n{ROW.replace('.', ',')}",
        "# S\n9 0.5 90 0.8 0\n  0.8 0 0.1 0",
        f"# GHz S MA R 50\n{ROW}\n! Noise\n4 0.7 0.64 69 0.38\n18 2.7 0.46 -33 0.4",
        f"# GHz S MA R 50\n{ROW}\n9 0.7 0.64 69 0.38",
        version_2(
            "", "[Begin Information]\nx\n[End Information]", f"{ROW}\n[Noise Data]\n4 1 1 1 1"
        ),
    ],
)
def test_short_option_lines_and_noise_data_change_nothing(tmp_path, text):
    found = read(tmp_path, text)
    assert found.hz.tolist() == [9e9]
    assert np.allclose(found.s, [[[0.5j, 0.8], [0.8, 0.1]]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"# THz\n{ROW}", "unknown option 'thz'"),
        (ROW, "no option line"),
        (f"#\n{ROW} 7", "line 2, a row has too many"),
        ("#\n9 0.1 0\n10 0.1 0\n11 0.1 0", "line 3.*too few"),
        (version_2("", "", f"{ROW}\n1{ROW}"), "announces 1 frequencies, and holds 2"),
        (version_2("", "[Mixed-Mode Order] D1,2 C1,2", ROW), "mixed-mode"),
        pytest.param("\n" * (MOST_LINES + 1), "limit of 250,000", id="long"),
    ],
)
def test_refusals_name_their_cause(tmp_path, text, cause):
    with pytest.raises(BadInput, match=cause):
        read(tmp_path, text)
