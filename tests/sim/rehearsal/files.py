"""Bench files such as a laboratory might write."""

import tomllib

import tomli_w

from autotune.sim import Simulation


def own_bench(path, change=None, **recipe):
    """The simulator's own file, with no addresses and with whatever `change` does to it."""
    data = tomllib.loads(Simulation().varied(**recipe).bench_text())
    del data["simulated"]
    for entry in data["instruments"].values():
        entry["address"] = "FILL-IN an address"
    if change:
        change(data)
    path.write_text(tomli_w.dumps(data), encoding="utf-8")
    return path


def unlike_ours(data):
    """Another guide, element, room and changer, an amplifier, and axes wired in another order."""
    data["guide"] = {"width_mm": 7.112, "band_ghz": [26.5, 40.0], "loss_db_per_m": 0.6}
    data["couplers"] = {"p_db": 6.0, "r_db": 13.0, "loss_db": 0.4}
    data["source"] |= {"feed_loss_db": -10.0, "max_dbm": 14.0}
    data["barretter"] |= {"cold_ohm": 120.0, "factor": 11.0, "rf_mw": 6.0, "ceiling_mw": 19.0}
    data["bias"]["terminals"] = "rear"
    data["detector_3"]["channel"], data["detector_4"]["channel"] = 2, 1
    data["thermometer"]["channel"] = "C"
    data["supervision"]["room_celsius"] = [19.5, 20.5]
    data["instruments"]["motion"] |= {"serial": "4711", "read_termination": "CR"}
    for number, tuner in enumerate(data["tuners"].values()):
        tuner["carriage"] |= {"device": 9 - number, "axis": 3, "limits": [-2.0, 12.0], "step": 3e-4}
        tuner["probe"] |= {"device": 9 - number, "axis": 1, "limits": [0.0, 2.2], "step": 8e-5}
        tuner["law"] = {"scale": 0.04, "decay_mm": 0.42}
    del data["tuners"]["T_y"]["law"]
    data["tuners"]["T_y"]["table"] = [[0.0, 0.0], [0.6, 0.07], [1.2, 0.35], [1.7, 0.8], [2.2, 0.96]]
    data["sliding_short"]["axis"] |= {"limits": [0.0, 15.0]}
    data["sliding_short"] |= {"offset_mm": 2.0, "offset_limit_mm": 0.5}
    data["changer"]["axis"] |= {"limits": [0.0, 1.0], "step": 1e-3, "speed": 0.5}
    data["changer"]["alignment_port"] = 0.0
    data["mounts"] = {"Prüfling 7": data["mounts"]["M1"]}
    names = ("matched_load", "sliding_short", "reference_short")
    for number, entry in enumerate([*data["mounts"].values(), *map(data.get, names)], 1):
        entry |= {"port": number / 5, "port_loss_db": 0.03 * number}
