import itertools
import re
import tomllib
from pathlib import Path

import pytest

from autotune.bench import drivers, omissions, schema, starter
from autotune.bench.load import parse_bench, read_bench
from autotune.cli.init import init
from autotune.inputs.errors import BadInput
from tests.bench.filled_template import TEMPLATE, filled

REFERENCE = (Path(__file__).parents[2] / "docs" / "bench-file.md").read_text("utf-8")


def test_only_its_placeholders_keep_a_new_file_from_running(tmp_path):
    init(tmp_path / "new")
    with pytest.raises(BadInput) as caught:
        parse_bench(read_bench(tmp_path / "new" / "bench.toml"), "bench.toml")
    lines = str(caught.value).splitlines()[1:]
    assert len(lines) == len(tomllib.loads(TEMPLATE)["instruments"])
    assert all("address: is still a placeholder" in line for line in lines)


def test_the_filled_template_admits_what_is_not_known_of_the_rf_resistance():
    assert parse_bench(filled(), "bench.toml").barretter.rf_resistance_limit == 0.003


def test_the_optional_lines_make_a_bench_too():
    bench = parse_bench(filled().replace("\n#> ", "\n"), "bench.toml")
    assert omissions.leads_ohm(bench, "M1_with_adaptor") == (0.1, 0.02)
    assert omissions.port_loss_db(bench, bench.mounts["M1_with_adaptor"]).limit > 0


def test_the_file_that_the_first_release_wrote_still_opens():
    text = (Path(__file__).parent / "format_1.toml").read_text("utf-8")
    assert parse_bench(filled(text), "bench.toml").format == 1


@pytest.mark.parametrize("field", starter.QUESTIONS)
def test_every_choice_makes_a_bench_with_no_instrument_to_spare(field):
    for choice, tuners in itertools.product(starter.options(field), "52"):
        text = starter.bench_text(starter.kind_of({"tuners": tuners, field: choice}))
        bench = parse_bench(filled(text), choice)
        assert bench.format == schema.FORMAT
        assert set(bench.instruments) == set(re.findall(r'instrument = "(.*?)"', text))
        assert ("resistance_limit" in bench.bias.model_fields_set) == bool(bench.bias.resistors)


def test_at_a_terminal_it_asks_until_it_understands(tmp_path, monkeypatch, capsys):
    typed = iter(["Figure 4", "three", "two", "by hand", "", "y", "ESP301"])
    monkeypatch.setattr("autotune.cli.init._at_a_terminal", lambda: True)
    monkeypatch.setattr("builtins.input", lambda _: next(typed, ""))
    init(tmp_path)
    bench = parse_bench(filled(read_bench(tmp_path / "bench.toml")), "bench.toml")
    assert (bench.topology, list(bench.tuners), bench.changer) == ("figure4", ["T_x", "T_y"], None)
    assert list(bench.mounts) == ["M1", "M1_with_adaptor"]
    assert bench.instruments["motors_3"].model == "esp301"
    assert "tuners cannot be 'three'" in capsys.readouterr().out


def test_a_wrong_flag_writes_nothing(tmp_path):
    with pytest.raises(BadInput, match="Did you mean 'k2450'"):
        init(tmp_path / "new", bias="2450")
    assert not (tmp_path / "new").exists()


def test_init_never_overwrites(tmp_path):
    (tmp_path / "bench.toml").write_text("mine")
    with pytest.raises(BadInput, match="already exists"):
        init(tmp_path)
    with pytest.raises(BadInput, match="cannot be written"):
        init(tmp_path / "bench.toml")
    assert (tmp_path / "bench.toml").read_text() == "mine"


def test_the_reference_has_every_key_and_every_model():
    sections = [
        kind
        for kind in vars(schema).values()
        if isinstance(kind, type) and issubclass(kind, schema.Section)
    ]
    words = {key for section in sections for key in section.model_fields} | {*drivers.models()}
    assert {word for word in words if f"`{word}`" not in REFERENCE} == set()
