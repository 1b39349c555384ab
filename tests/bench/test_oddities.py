import tomllib

import pytest
import tomli_w

from autotune.bench import oddities
from autotune.bench.load import parse_bench
from autotune.sim import Simulation


@pytest.mark.parametrize(
    ("key", "factor"), [("port_loss_db", 10), ("port_loss_db", 0.1), ("leads_ohm", 10)]
)
def test_a_figure_that_is_taken_on_trust_and_looks_like_a_slip_gets_a_warning(key, factor):
    file = tomllib.loads(Simulation(mounts=2).bench_text())
    assert oddities.warnings(parse_bench(tomli_w.dumps(file), "true")) == []
    file["mounts"]["M2"][key] *= factor
    (warning,) = oddities.warnings(parse_bench(tomli_w.dumps(file), "slipped"))
    assert warning.startswith(f"M2's {key} is ")
