import pytest

from autotune.bench.load import parse_bench
from autotune.bench.schema import Connections
from autotune.control.errors import Rejected
from autotune.method import evaluation
from autotune.method.checks import results
from autotune.record.journal import Superseded
from autotune.sim import Simulation
from autotune.sim.physics import mounts
from autotune.theory.readings import Scatter
from benches.budget import monte_carlo_u
from tests.support import HZ, run, write_line


@pytest.fixture(scope="module")
def ran(tmp_path_factory):
    return run(tmp_path_factory.mktemp("run"), Simulation(8), repeats=3)


@pytest.fixture(scope="module")
def kept(ran):
    with ran.journal() as journal:
        bench = parse_bench(journal.setup().bench, "the journal")
        return bench, [each.readings for each in journal.measurements("M1", HZ)]


def components(bench, readings):
    budget = evaluation.measured_fields(lambda _: bench, readings)["budget"]
    return {each.source: each.standard_uncertainty for each in budget.components}


def changed(model, **changes):
    return model.model_copy(update=changes)


def test_every_result_can_be_recomputed_from_the_journals_raw_readings(ran, kept):
    fields = evaluation.measured_fields(lambda _: kept[0], kept[1])
    assert fields.keys() >= {"efficiency", "expanded_uncertainty", "budget", "vswr", "repeats"}
    assert fields == {name: getattr(ran.point, name) for name in fields}


def test_the_components_add_up_and_the_papers_sum_is_larger(ran):
    point = ran.point
    total = sum(each.standard_uncertainty**2 for each in point.budget.components) ** 0.5
    assert point.expanded_uncertainty == pytest.approx(point.coverage_factor * total)
    assert 2 * point.expanded_uncertainty < point.budget.linear_sum < 0.01
    assert {each.source for each in point.budget.components} >= {
        *("T_v null", "T_u ripple", "T_x null", "T_y ripple", "Auxiliary null", "Reference short"),
        *("Resistances", "Leads", "Scatter of the readings", "Detector linearity", "Detector zero"),
        *("Source harmonics", "RF resistance follows DC", "Changer ports", "Repeats"),
    }


def test_the_budget_agrees_with_monte_carlo(kept):
    bench, readings = kept
    stated = evaluation.measured_fields(lambda _: bench, readings[:1])["expanded_uncertainty"]
    assert monte_carlo_u(evaluation.inputs_of(lambda _: bench, readings[:1])[0]) == pytest.approx(
        stated, rel=0.1
    )


def test_repeats_average_down_only_what_they_do_not_share(ran, kept):
    bench, readings = kept
    one, three = components(bench, readings[:1]), components(bench, readings)
    assert len({repeat.efficiency for repeat in ran.point.repeats}) == 3
    assert three["Connections"] == pytest.approx(one["Connections"] / 3**0.5, rel=0.1)
    for shared in ("Detector linearity", "Resistances", "Changer ports", "Leads"):
        assert three[shared] == pytest.approx(one[shared], rel=0.1)
    assert "Repeats" not in one and three["Repeats"] > 0


@pytest.mark.parametrize(
    ("source", "worse"),
    [
        ("T_v null", {"t_v_db": -50.0}),
        ("T_u ripple", {"t_u_ripple": 0.03}),
        ("T_x null", {"t_x_db": -50.0}),
        ("T_y ripple", {"t_y_ripple": 0.05}),
        ("Auxiliary null", {"auxiliary_db": -50.0}),
    ],
)
def test_what_a_loop_reached_is_in_the_budget(kept, source, worse):
    bench, (readings, *_) = kept
    if source in ("T_y ripple", "Auxiliary null"):  # The circle and the scans measure these anew.
        readings = changed(readings, arm_sweep=None, arm_scans=())
    poor = changed(readings, reached=changed(readings.reached, **worse))
    assert components(bench, [poor])[source] > 2 * components(bench, [readings])[source]


def test_the_laboratorys_limit_on_rf_resistance_is_in_the_budget(ran, kept):
    bench, readings = kept
    real = changed(bench, barretter=changed(bench.barretter, rf_resistance_limit=0.003))
    assert components(bench, readings)["RF resistance follows DC"] == 0
    expected = ran.point.efficiency * 0.003 / 3**0.5
    assert components(real, readings)["RF resistance follows DC"] == pytest.approx(expected)


def test_the_corrections_have_the_sizes_that_theory_gives(ran):
    changes = {
        each.name: each.change / ran.point.efficiency for each in ran.point.budget.corrections
    }
    assert changes["The leads"] == pytest.approx(-0.0005, rel=0.05)
    assert -0.0027 < changes["The shorts' loss"] < -0.0005


def test_reflection_vswr_and_calibration_factor(ran):
    point = ran.point
    truth = abs(mounts.loaded(ran.simulation.world.mounts["M1"].two_port(HZ), 200.0)[0])
    assert abs(point.reflection.value - truth) < point.reflection.expanded_uncertainty < 0.007
    assert abs(point.vswr.value - (1 + truth) / (1 - truth)) < point.vswr.expanded_uncertainty
    factor = ran.simulation.true_efficiency("M1", HZ) * (1 - truth**2)
    assert (
        abs(point.calibration_factor.value - factor) < point.calibration_factor.expanded_uncertainty
    )


@pytest.mark.parametrize(
    ("series", "factor", "complaint"),
    [
        ("w3", 1.03, "call for about"),
        ("w_diff", 1.01, "call for about"),
        ("reference_short", 0.985, "disagree"),
        ("w1", 0.0, "does not follow"),
    ],
)
def test_readings_that_do_not_fit_together_are_doubted(kept, series, factor, complaint):
    bench, (readings, *_) = kept
    old = getattr(readings, series)
    spoilt = changed(readings, **{series: changed(old, p3_w=tuple(factor * p for p in old.p3_w))})
    results.follow_the_element(readings)
    results.agree(evaluation.influences(bench, readings))
    with pytest.raises(Rejected, match=complaint):
        results.follow_the_element(spoilt)
        results.agree(evaluation.influences(bench, spoilt))


def test_an_adaptor_is_measured_better_than_either_mount(tmp_path):
    simulation = Simulation(2, adaptor_file=write_line(tmp_path / "adaptor.s2p", loss_db=0.1))
    result = run(tmp_path / "run", simulation).result
    (adaptor,) = result.adaptors
    truth = simulation.true_efficiency("M1+adaptor", HZ) / simulation.true_efficiency("M1", HZ)
    assert abs(adaptor.efficiency.value - truth) < adaptor.efficiency.expanded_uncertainty
    assert adaptor.loss_db.value == pytest.approx(0.1, abs=0.02)
    independent = sum((p.expanded_uncertainty / p.efficiency) ** 2 for p in result.points) ** 0.5
    assert adaptor.efficiency.expanded_uncertainty < 0.75 * independent


def test_each_reading_is_evaluated_with_the_file_that_it_was_taken_under(ran, kept):
    with ran.journal() as journal:
        setup = journal.setup()
    first, second, third = kept[1]
    other = ran.simulation.varied(quarter_wave=True).bench_text().replace("0.9995", "0.9945")
    old = Superseded(until_s=third.at_s, bench=setup.bench, identities=setup.identities)
    files = evaluation.history(changed(setup, bench=other, earlier=(old,)))
    assert evaluation.measured_fields(files, kept[1])["efficiency"] == ran.point.efficiency

    later = changed(third, at_s=third.at_s + 1, quarter_wave_short=third.reference_short)
    repeats = evaluation.measured_fields(files, [first, second, later])["repeats"]
    assert repeats[:2] == ran.point.repeats[:2]
    assert repeats[2].efficiency < ran.point.repeats[2].efficiency - 0.001


def test_connections_that_the_file_says_nothing_of_count_as_ordinary_until_they_are_surveyed(kept):
    bench, (readings, *_) = kept
    silent = changed(bench, connections=Connections())
    surveyed = changed(
        readings, connections=Scatter(rms_db=2e-4, degrees_of_freedom=10, surveyed=True)
    )
    told = components(bench, [readings])["Connections"]
    assert components(silent, [readings])["Connections"] > 5 * told
    assert components(silent, [surveyed])["Connections"] < 0.6 * told
    assert components(bench, [surveyed])["Connections"] == pytest.approx(told, rel=0.3)
