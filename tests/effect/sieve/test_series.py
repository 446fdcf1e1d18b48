"""What "auto" does with many bends that are each too slight for a test."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from primal_dual.effect import analysis, fitting
from primal_dual.effect.sieve.selection.series import Series


def terrain(x):
    return np.sin(4.5 * x.a + 2 * np.sin(2.5 * x.b)) * np.cos(4 * x.b)


@pytest.fixture(scope="module")
def rough(draw):
    return draw(
        2000,
        instrument=lambda x: 1.2 * terrain(x),
        baseline=lambda x: terrain(x) + x.c,
        first_stage=lambda x: 0.6,
        effect=lambda x: 1,
    )


def series_terms(fit):
    return [term for term in fit.weight_terms if term.startswith("series(")]


def widening(fit):
    return 1 + float(re.search(r"widened by ([\d.]+)%", " ".join(fit.notes))[1]) / 100


def test_a_rough_surface_is_fitted_balanced_and_named(estimate, rough):
    fit = estimate(rough, "a", "b", "c", solver="auto")
    known = estimate(rough.assign(t=terrain), "t", "c", k1=3, k2=1)
    assert series_terms(fit) == ["series(a, b)"]
    assert abs(fit.ate - known.ate) < 0.6 * known.std_error
    assert fit.std_error < 1.25 * known.std_error
    assert all(arm.certificate.solver == "clarabel" for arm in fit.arms)
    signed = (2 * rough.z - 1) * fit.weights
    assert fit.ate == pytest.approx(np.mean(signed * rough.y / fit.first_stage), rel=1e-10)
    assert any(note.startswith("Bias may remain. Many slight bends") for note in fit.notes)


def test_without_room_for_the_term_the_bias_is_stated(estimate, rough):
    full = estimate(rough, "a", "b", "c")
    fit = estimate(rough, "a", "b", "c", max_k1=full.weight_terms.index("series(a, b)"))
    assert not series_terms(fit)
    assert not any("widened" in note for note in fit.notes)
    stated = re.search(r"Bias may remain, of about ([\d.]+)", " ".join(fit.notes))[1]
    assert float(stated) == pytest.approx((fit.ate - full.ate) / fit.std_error, rel=0.25)


def test_slight_products_of_many_covariates_are_pooled(estimate):
    random = np.random.default_rng(0)
    x, u = random.normal(size=(8, 2000)), random.random(2000)
    pairs = 0.04 * (x.sum(axis=0) ** 2 - (x**2).sum(axis=0))
    z = random.logistic(size=2000) < pairs
    d = u < 0.15 + 0.6 * z
    y = pairs + d - u + 1.2 * random.normal(size=2000)
    data = pd.DataFrame(x.T, columns=list("pqrstuvw")).assign(y=y, d=1 * d, z=1 * z, pairs=pairs)
    fit, known = estimate(data, *"pqrstuvw"), estimate(data, "pairs", k1=2, k2=1)
    assert series_terms(fit) == ["series(8 covariates)"]
    assert abs(fit.ate - known.ate) < 0.75 * known.std_error


def test_a_linear_outcome_seldom_gets_a_series(estimate, draw):
    fits = [estimate(draw(seed=seed), "a", "b", "c", "flag") for seed in range(30)]
    assert sum(bool(series_terms(fit)) for fit in fits) <= 4


def test_a_given_size_gets_no_series(estimate, rough):
    fit = estimate(rough, "a", "b", "c", k1=20)
    assert not series_terms(fit)
    assert not any("widened" in note for note in fit.notes)


@pytest.mark.parametrize("survey", [{}, {"sample_weights": "weight", "cluster": "household"}])
def test_the_series_follows_units_and_order_and_ignores_the_outcomes_level(estimate, rough, survey):
    data = rough.assign(household=rough.index // 4)
    changed = data.sample(frac=1, random_state=1).assign(
        a=lambda x: 7 - 1000 * x.a,
        b=lambda x: x.b / 50,
        flag=lambda x: 1 - x.flag,
        z=lambda x: 1 - x.z,
        y=lambda x: 500 - 3 * x.y + 7 * x.d,
    )
    names = ["a", "b", "c", "flag", "region"]
    fit, other = estimate(data, *names, **survey), estimate(changed, *names[::-1], **survey)
    assert series_terms(other) == series_terms(fit) != []
    np.testing.assert_allclose(other.weights.sort_index(), fit.weights, rtol=1e-7)
    assert other.augmented.value == pytest.approx(7 - 3 * fit.augmented.value, rel=1e-8)
    assert other.augmented.std_error == pytest.approx(3 * fit.augmented.std_error, rel=1e-8)


def test_a_covariate_given_twice_changes_nothing(estimate, rough):
    data, once = rough.assign(again=1990 - 3 * rough.a), estimate(rough, "a", "b")
    for names in (["a", "b", "again"], ["again", "b", "a"]):
        np.testing.assert_allclose(estimate(data, *names).weights, once.weights, rtol=1e-7)


def test_covariates_with_the_same_ranks_share_their_cosines(estimate, rough):
    data = rough.assign(growth=np.exp(rough.a))
    fit, other = estimate(data, "a", "b", "growth"), estimate(data, "growth", "b", "a")
    assert series_terms(fit) in (["series(a, b)"], ["series(b, growth)"])
    np.testing.assert_allclose(other.weights, fit.weights, rtol=1e-7)


def test_frequencies_count_as_repeated_rows(estimate, rough, monkeypatch):
    repeated = estimate(rough.loc[rough.index.repeat(rough.weight)], "a", "b")
    monkeypatch.setattr(analysis, "MOST_REPEATED_ROWS", 0)
    fit = estimate(rough, "a", "b", frequency_weights="weight")
    assert series_terms(fit) == ["series(a, b)"]
    assert (fit.ate, fit.std_error) == pytest.approx((repeated.ate, repeated.std_error), rel=1e-7)


def test_the_widening_is_the_manuals_formula():
    assert Series(leverage=0.2).widening(0.6) == pytest.approx((1.6 / 0.4) ** 0.5 / 0.8)


def test_only_the_outcomes_noise_is_widened(estimate, rough, monkeypatch):
    options = {"k2": 1, "bootstrap": 20}
    fit, choose = estimate(rough, "a", "b", "c", **options), fitting.BasisChooser.choose
    monkeypatch.setattr(
        fitting.BasisChooser, "choose", lambda *each: replace(choose(*each), widening=1.0)
    )
    plain = estimate(rough, "a", "b", "c", **options)
    assert 1.05 < widening(fit) < 1.2
    np.testing.assert_allclose(fit.estimates_frame().estimate, plain.estimates_frame().estimate)
    ratios = fit.estimates_frame().std_error / plain.estimates_frame().std_error
    ratios["bootstrap"] = fit.bootstrap.std_error / plain.bootstrap.std_error
    np.testing.assert_allclose(ratios, widening(fit), atol=1e-3)
    np.testing.assert_allclose(fit.rows.first_stage_std_error, plain.rows.first_stage_std_error)
    assert fit.std_error == pytest.approx(np.linalg.norm(fit.influence) / len(rough))
    assert abs(fit.influence.mean()) < 1e-12


def test_strata_that_are_clusters_are_not_counted_twice(estimate, rough):
    """Eighty strata have a leverage of about 160 / 2000 in the weights."""
    data = rough.assign(stratum=pd.Categorical(rough.index % 80))
    by_row, by_stratum = (estimate(data, "a", "b", "stratum", cluster=x) for x in (None, "stratum"))
    assert widening(by_row) - widening(by_stratum) > 0.06


def test_too_few_clusters_to_fit_the_surface_mostly_leave_a_note(estimate, rough):
    """Each village has one place on the map, so the tests have only 150 units."""
    villages, noted = rough.loc[np.arange(2000) % 150].reset_index(), 0
    for seed in range(6):
        random = np.random.default_rng(seed)
        z = random.logistic(size=2000) < 1.2 * terrain(villages)
        d = random.random(2000) < 0.15 + 0.6 * z
        y = terrain(villages) + d + 0.5 * random.normal(size=2000)
        fit = estimate(villages.assign(y=y, d=1 * d, z=1 * z), "a", "b", cluster="index")
        noted += any(note.startswith("Bias may remain") for note in fit.notes)
    assert noted > 3
