import re
import tomllib
from pathlib import Path

import pytest
import tomli_w

from autotune.bench import drivers, schema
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


def test_the_alternatives_make_a_bench_too():
    text = filled()
    data = tomllib.loads(text)
    for block in re.findall(r"^#> \[.*\n(?:#> .*\n)*", text, re.MULTILINE):
        for name, table in tomllib.loads(block.replace("#> ", "")).items():
            merged = name in ("instruments", "tuners", "mounts")
            data[name] = data[name] | table if merged else table
    bench = parse_bench(tomli_w.dumps(data), "bench.toml")
    assert bench.bias.resistors and bench.tuners["T_z"].table and len(bench.mounts) == 3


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
