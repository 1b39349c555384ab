import numpy as np
import pytest
import skrf
from skrf.circuit import Circuit

from autotune.sim.physics.nominal import Line
from autotune.sim.physics.profiles import PROFILES
from autotune.sim.physics.reflectometer import Reflectometer, State

HZ = 10.1e9


def by_scikit_rf(network, extra, outer):
    """The same parts and lines, and `extra` ones on the given ports, in a `Circuit`."""
    frequency = skrf.Frequency.from_f([HZ], unit="Hz")

    def part(name, s):
        return skrf.Network(frequency=frequency, s=np.array([s], complex), z0=50, name=name)

    made = {name: part(name, s) for name, s in network.parts.items()}
    joints = [
        [(Circuit.Port(frequency, f"port {n}", z0=50), 0), (made[name], number)]
        for n, (name, number) in enumerate(outer)
    ]
    lines = [((one, other), [[0, t], [t, 0]]) for one, other, t in network.joints]
    for n, (ports, s) in enumerate([*lines, *extra]):
        added = part(f"added {n}", s)
        joints += [[(added, end), (made[name], number)] for end, (name, number) in enumerate(ports)]
    joined = {(net.name, number) for joint in joints for net, number in joint}
    for name, net in made.items():
        for number in (n for n in range(net.nports) if (name, n) not in joined):
            joints.append([(net, number), (part(f"match {name} {number}", [[0]]), 0)])
    return Circuit(joints).s_external[0]


@pytest.mark.parametrize("aligning", [False, True])
@pytest.mark.parametrize("topology", ["figure6", "figure4", "reduced"])
def test_the_waves_are_those_that_scikit_rf_finds(topology, aligning):
    rng = np.random.default_rng(5)
    circuit = Reflectometer(rng, PROFILES["standard"], topology)
    settings = tuple((rng.uniform(0, 40), rng.uniform(0, 4)) for _ in circuit.tuners)
    arm = (True, 6.0, 123.0)
    waves = circuit.waves(State(HZ, 0.0, aligning, settings, arm, False))

    gamma = Line().propagation(HZ, 0.0)
    moving = {n: t(gamma, *at) for (n, t), at in zip(circuit.tuners.items(), settings, strict=True)}
    moving["arm"] = circuit._arm(HZ, *arm)
    extra = [([(f"{name}.0", 1), (f"{name}.1", 1)], s) for name, s in moving.items()]
    extra.append(([("null_switch", 1)], [[circuit._null_load(HZ, False)]]))
    s = by_scikit_rf(circuit.network(HZ, 0.0, aligning), extra, circuit.outer_ports()[:5])

    assert abs(waves.incident) > 0.1
    assert [waves.incident, waves.match] == pytest.approx(s[1, :2], abs=1e-9)
    for row, which in ((2, 0), (3, 1), (4, 3)):
        assert [waves.direct[which], waves.returned[which]] == pytest.approx(s[row, :2], abs=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_the_circuit_is_passive_and_reciprocal(seed):
    circuit = Reflectometer(np.random.default_rng(seed), PROFILES["standard"], "figure6")
    outer = [port for port in circuit.outer_ports() if "detector" not in port[0]][1:]
    s = circuit.network(HZ, 0.0, False).scattering(outer)
    assert np.linalg.norm(s, 2) <= 1
    assert s == pytest.approx(s.T)
