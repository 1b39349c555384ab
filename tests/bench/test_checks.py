import subprocess
import sys

import pytest

from autotune.bench.load import parse_bench
from autotune.inputs.errors import BadInput
from tests.bench.filled_template import edited, filled

TABLE = [[0, 0], [2, 0.1], [4, 0.4], [7, 0.9]]
REDUCED = {"topology": "reduced", "detector_4": None, "tuners.T_u": None}
VOLTMETER = {"instruments.dvm": {"model": "34401a", "address": "memory:dvm"}}


def switch(channel):
    return {"instrument": "switch_driver", "channel": channel}


def table(rows):
    return {"tuners.T_x.law": None, "tuners.T_x.table": rows}


def mistakes(changes):
    with pytest.raises(BadInput) as caught:
        parse_bench(edited(changes), "bench.toml")
    return dict(line.strip().split(": ", 1) for line in str(caught.value).splitlines()[1:])


@pytest.mark.parametrize(
    ("changes", "key", "advice"),
    [
        ({"instruments.generator.model": "E8257"}, "instruments.generator.model", "'e8257d'?"),
        ({"source.instrument": "generater"}, "source.instrument", "'generator'?"),
        ({"source.instrument": "power_meter"}, "source.instrument", "not a signal source"),
        ({"detector_3.bridge_ohm": 200}, "detector_3.instrument", "not a voltmeter"),
        (VOLTMETER | {"detector_3.instrument": "dvm"}, "detector_3.instrument", "bridge_ohm"),
        ({"bias.resistors": [switch(105) | {"ohm": 200}]}, "bias.instrument", "not a voltmeter"),
        ({"detector_4": None}, "detector_4", "missing"),
        ({"tuners.T_v": None}, "tuners.T_v", "missing"),
        ({"topology": "reduced", "detector_4": None}, "tuners.T_u", "Remove it"),
        ({"tuners.T_x.probe.axis": 1}, "tuners.T_x.probe", "taken by tuners.T_x.carriage"),
        ({"mounts.M1.bias_switch": switch(101)}, "mounts.M1.bias_switch", "switches.auxiliary"),
        (
            {"instruments.esp": {"model": "esp301", "address": "memory:esp"}}
            | {"attenuator.instrument": "esp"},
            "attenuator.device",
            "not chained",
        ),
        ({"detector_4.channel": 1}, "detector_4", "taken by detector_3"),
        ({"null_detector_x.instrument": "analyser_3"}, "null_detector_x", "null_detector_3"),
        (
            VOLTMETER
            | {
                f"detector_{n}": {"instrument": "dvm", "channel": n, "bridge_ohm": 200}
                for n in (3, 4)
            },
            "detector_4",
            "taken by detector_3",
        ),
        ({"instruments.generator.address": "memory:0"}, "instruments.generator.address", "motors"),
        (
            {
                "instruments.motors.address": "TCPIP::motors.invalid::1::SOCKET",
                "instruments.generator.address": "TCPIP0::motors.invalid::1::SOCKET",
            },
            "instruments.generator.address",
            "instruments.motors",
        ),
        ({"instruments.motors.address": "the rack"}, "instruments.motors.address", "no VISA"),
        ({"instruments.motors.address": "memory:a\nb"}, "instruments.motors.address", "control"),
        ({"instruments.motors.address": "FILL-IN"}, "instruments.motors.address", "placeholder"),
        ({"matched_load.port": 30}, "matched_load.port", "reference_short.port"),
        ({"mounts.M1.port": 10, "mounts.M1.by_hand": True}, "mounts.M1.port", "alignment_port"),
        ({"mounts.M1.port": None}, "mounts.M1.port", "missing"),
        ({"mounts.M1.port": 101}, "mounts.M1.port", "0 to 100"),
        ({"mounts.M2": {"port": 60, "bias_switch": switch(103)}}, "mounts.M1.bias_switch", "Add"),
        ({"mounts": {}}, "mounts", "empty"),
        ({"mounts": {"alignment": {"port": 50}}}, "mounts.alignment", "another"),
        ({"mounts": {"quarter_wave_short": {"port": 50}}}, "mounts.quarter_wave_short", "another"),
        ({"mounts": {" ": {"port": 50}}}, 'mounts." "', "blank"),
        ({"mounts.A": {"port": 60, "behind_adaptor": "m1"}}, "mounts.A.behind_adaptor", "'M1'?"),
        ({"mounts.A": {"port": 60, "behind_adaptor": "A"}}, "mounts.A.behind_adaptor", "M1"),
        ({"tuners.T_x.carriage.limits": [40, 0]}, "tuners.T_x.carriage.limits", "lower value"),
        ({"guide.band_ghz": [12.4, 8.2]}, "guide.band_ghz", "lower value"),
        ({"mounts.M1.band_ghz": [12, 9]}, "mounts.M1.band_ghz", "lower value"),
        ({"barretter.rating_ohm": [260, 140]}, "barretter.rating_ohm", "lower value"),
        ({"barretter.rating_ohm": [100, 260]}, "barretter.rating_ohm", "cold_ohm"),
        ({"supervision.room_celsius": [24, 22]}, "supervision.room_celsius", "lower value"),
        ({"tuners.T_x.law": None}, "tuners.T_x", "exactly one"),
        ({"tuners.T_x.table": TABLE}, "tuners.T_x", "exactly one"),
        (table(TABLE[:3]), "tuners.T_x.table", "at least 4"),
        (table([*TABLE, [8, 0.8]]), "tuners.T_x.table", "does not rise"),
        (table([*TABLE, [8, 1]]), "tuners.T_x.table", "outside 0 to 1"),
        (table([[1, 0], *TABLE[1:]]), "tuners.T_x.table", "lower limit"),
        ({"tuners.T_y.carriage.limits": [0, 30]}, "tuners.T_y.carriage.limits", "30.4 mm"),
        ({"sliding_short.axis.limits": [0, 30]}, "sliding_short.axis.limits", "30.4 mm"),
        ({"guide.band_ghz": [6.5, 12]}, "guide.band_ghz", "cut-off"),
        ({"phase_shifter.limits": [0, 350]}, "phase_shifter.limits", "360"),
        ({"barretter.ceiling_mw": 25}, "barretter.ceiling_mw", "27.7 mW"),
        ({"notifications.urls": ["x"]}, "notifications", "AUTOTUNE_NOTIFY"),
        ({"source.max_dbm": True}, "source.max_dbm", "true or false"),
        ({"source.max_dbm": float("nan")}, "source.max_dbm", "finite"),
    ],
)
def test_one_slip_gives_one_mistake_with_its_key_and_advice(changes, key, advice):
    found = mistakes(changes)
    assert list(found) == [key]
    assert advice in found[key]


@pytest.mark.parametrize(
    "changes",
    [
        REDUCED,
        table(TABLE),
        {"changer": None, "mounts": {"M1": {}, "M2": {}}},
        {"mounts": {name: {"port": 50, "by_hand": True} for name in ("M1", "M2")}},
        {
            "mounts.M1.bias_switch": switch(103),
            "mounts.A": {"port": 60, "behind_adaptor": "M1", "bias_switch": switch(103)},
        },
    ],
)
def test_benches_that_are_allowed(changes):
    assert "M1" in parse_bench(edited(changes), "bench.toml").mounts


def test_the_schemas_mistakes_and_the_cross_checks_come_together():
    found = mistakes(
        {
            "bias": None,
            "tuners.T_x.probe.sped": 1,
            "tuners.T_x.carriage.limits": [40, 0],
            "instruments.generator.model": "e8257",
            "detector_4.channel": 1,
        }
    )
    assert set(found) == {
        "bias",
        "tuners.T_x.probe.sped",
        "tuners.T_x.carriage.limits",
        "instruments.generator.model",
        "detector_4",
    }


@pytest.mark.parametrize(
    "key",
    ["mounts", "tuners", "instruments", "topology", "changer.axis", "mounts.M1.behind_adaptor"],
)
@pytest.mark.parametrize("value", [3, [{"a": [1]}]])
def test_a_value_of_the_wrong_shape_is_only_a_mistake(key, value):
    assert key in mistakes({key: value})


def test_memory_addresses_are_for_simulated_benches():
    assert "simulated" in mistakes({"simulated": False})["instruments.motors.address"]


def test_memory_addresses_do_not_load_pyvisa():
    script = (
        "import sys; from autotune.bench.load import parse_bench;"
        "parse_bench(sys.stdin.read(), ''); sys.exit('pyvisa' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], input=filled(), text=True).returncode == 0
