"""The figures on which "auto" decides, each against its definition."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import beta

from primal_dual.data.sample import read_sample
from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.sieve.hierarchy import Step
from primal_dual.effect.sieve.selection import cached_rows
from primal_dual.effect.sieve.selection.evidence import (
    FIRST_STAGE,
    INSTRUMENT,
    OUTCOME,
    Evidence,
    levels,
)
from primal_dual.effect.sieve.selection.objections import is_plain, objection
from primal_dual.effect.sieve.selection.score_test import critical_statistic, score_tests
from primal_dual.effect.terms import Power, Terms


def evidence(statistics, gains=(18, 52)):
    by_reason = (dict(zip((INSTRUMENT, OUTCOME), x, strict=True)) for x in (statistics, gains))
    return Evidence(Step(((0,),), Terms([(Power(0, "a"),)])), 2, 10.0, *by_reason)


@pytest.mark.parametrize(
    ("statistics", "score", "reasons", "merit"),
    [
        ((4, 7), 3, (), -5),
        ((12, 7), -2, (INSTRUMENT,), 4),
        ((12, 25), -15, (INSTRUMENT, OUTCOME), 21),
    ],
)
def test_a_step_is_ranked_by_what_it_is_found_to_predict(statistics, score, reasons, merit):
    found = evidence(statistics)
    assert (found.score, found.reasons, found.merit) == (score, reasons, merit)


def test_decisive_means_twice_the_critical_value():
    found = evidence((19, 21))
    assert (found.is_decisive(INSTRUMENT), found.is_decisive(OUTCOME)) == (False, True)


@pytest.mark.parametrize(("on_outcome", "bias"), [(52, 3), (1, 0)])
def test_bias_is_the_product_of_both_gains_beyond_chance(on_outcome, bias):
    assert evidence((0, 0), (18, on_outcome)).bias(rows=100) == bias


@pytest.mark.parametrize(
    ("statistics", "earlier", "is_refused"),
    [((12, 7), 1.0, False), ((12, 7), 0.8, True), ((12, 25), 0.8, False)],
)
def test_steps_for_the_instrument_alone_share_one_allowance(statistics, earlier, is_refused):
    """Each step keeps 80% of an arm's effective size, and together they must keep 75%."""
    rows = SimpleNamespace(count=lambda: 10_000)
    fit = SimpleNamespace(rows=rows, zero=np.zeros(1, dtype=bool), kept_by=lambda other: 0.8)
    assert bool(objection("weights", evidence(statistics), fit, fit, earlier)) == is_refused


@pytest.mark.parametrize(("name", "expected"), [("age", True), ("effect index", False)])
def test_only_a_covariate_may_show_that_the_first_stage_is_weak(name, expected):
    """On Card's data the index passed by being fitted, and took the estimate from 0.2 to 11."""
    decisive = {FIRST_STAGE: 50.0}
    step = Step(((0,),), Terms([(Power(0, name),)]))
    assert is_plain(Evidence(step, 1, 3.0, decisive, decisive)) == expected


def test_effective_sizes_count_frequencies_as_rows(data):
    data, roles = data.assign(times=1 + data.index % 3), {"outcome": "y", "treatment": "d"}
    rows = Rows.of(read_sample(data, **roles, instrument="z", frequency_weights="times"))
    ratios = np.exp(rows.outcome / 3)
    repeated = np.repeat(ratios, data.times.to_numpy()[rows.positions])
    kish = repeated.sum() ** 2 / (repeated**2).sum()
    assert rows.effective_size(slice(None), ratios) == pytest.approx(kish)


def test_a_cache_that_overflows_changes_no_value(data, monkeypatch):
    rows = Rows.of(read_sample(data, outcome="y", treatment="d", instrument="z", covariates=["a"]))
    cached, a = cached_rows.cached(rows), data.a.to_numpy()[rows.positions]
    assert cached is not rows
    monkeypatch.setattr(cached_rows, "_MOST_CELLS", 2 * len(rows))
    for exponent in [1, 2, 1, 3, 4, 2]:
        values = cached.evaluate(Terms([(Power(0, "a", exponent=exponent),)]), slice(5, 20))
        np.testing.assert_allclose(values[:, 0], a[5:20] ** exponent)
        values[:] = 0  # the caller owns them


def test_the_monomials_of_a_degree_share_one_level():
    found = levels("weights", [(0,), (0, 0), (0, 1), (0, 0, 1)])
    assert list(found.values()) == pytest.approx([0.1, 0.1 / 8, 0.1 / 8, 0.1 / 9])


def test_the_critical_value_is_hotellings_until_the_units_run_out():
    assert critical_statistic(0.05, 3, 12) == pytest.approx(12 * beta.isf(0.05, 1.5, 4.5))
    assert critical_statistic(0.05, 12, 12) == np.inf


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_score_tests_count_weights_and_clusters_in_any_unit(data, unit):
    roles = {"outcome": "y", "treatment": "d", "instrument": "z", "covariates": ["a", "b", "c"]}
    rows = Rows.of(read_sample(data, **roles, sample_weights="weight", cluster="village"))
    a, b, c = ((Power(place, name, scale=unit),) for place, name in enumerate("abc"))
    share, x = rows.base / rows.base.sum(), rows.evaluate(Terms([a, b, c]))
    root = np.sqrt(share)[:, None]
    held = np.linalg.qr(root * np.column_stack([np.ones(len(x)), x[:, 0]]))[0] / root

    def unexplained(values):
        return values - held @ ((held.T * share) @ values)

    residual = unexplained(rows.outcome)
    groups = [Terms([a]), Terms([b]), Terms([a, b, c])]
    nothing, *tests = score_tests(rows, held, groups, [residual])
    assert (nothing.rank, nothing.statistics) == (0, [0])
    for test, new in zip(tests, (unexplained(x[:, 1:2]), unexplained(x[:, 1:])), strict=True):
        by_row = (share * residual)[:, None] * new
        sums = (rows.clusters == np.unique(rows.clusters)[:, None]) @ by_row
        score = sums.sum(axis=0)
        assert test.rank == new.shape[1]
        assert test.statistics == pytest.approx([score @ np.linalg.solve(sums.T @ sums, score)])
        gram = (new.T * share) @ new
        assert test.explained == pytest.approx([score @ np.linalg.solve(gram, score)])


def test_a_term_enters_the_first_stage_for_the_effects_sake_alone(estimate, draw):
    data = draw(1500, first_stage=lambda x: 0.6, effect=lambda x: 1 + 3 * x.b)
    assert estimate(data, "a", "b").first_stage_terms == ("constant", "b")


def test_the_outcomes_unit_does_not_decide_what_enters(estimate, draw):
    data = draw(1500, baseline=lambda x: 3 * x.a * x.b)
    assert "a × b" in estimate(data.assign(y=1e-6 * data.y), "a", "b").weight_terms
