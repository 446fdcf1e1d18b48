"""The estimate against published values and closed forms, and the result as plain data."""

import json
import pickle
from dataclasses import FrozenInstanceError
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from primal_dual import InfeasibleError, InputError, estimate_ate

PENSION_COVARIATES = ["inc", "age", "fsize", "marr", "male"]
# From a separate prototype: τ̂, its standard error, and the ranges of the weights and of δ̂ᴰ.
PENSION_VALUES = {
    "entropy": (8.445668, 1.947938, 0.2260, 7.4258, 0.5870, 0.9029),
    "empirical_likelihood": (2.133611, 3.164394, 0.6739, 55.6939, 0.5758, 0.9179),
    "quadratic": (8.204439, 1.842491, -2.0907, 4.7694, 0.5990, 0.8768),
    "inverse_logistic": (7.873648, 2.334329, 1.0108, 12.8937, 0.5770, 0.9195),
}


def wald(data):
    means = data.groupby("z")[["y", "d"]].mean().diff().iloc[1]
    return means.y / means.d


@pytest.mark.parametrize("solver", ["clarabel", "ecos", "newton"])
@pytest.mark.parametrize("distance", PENSION_VALUES)
def test_pension_data_give_the_reference_values(pensions, distance, solver):
    fit = estimate_ate(
        pensions, "nettfa", "p401k", "e401k", PENSION_COVARIATES,
        k1=6, k2=6, distance=distance, solver=solver,
    )  # fmt: skip
    ranges = fit.weights.min(), fit.weights.max(), fit.first_stage.min(), fit.first_stage.max()
    assert (fit.ate, fit.std_error) == pytest.approx(PENSION_VALUES[distance][:2], abs=5e-7)
    assert ranges == pytest.approx(PENSION_VALUES[distance][2:], abs=5e-5)
    for certificate in (*fit.certificates.values(), fit.first_stage_certificate):
        assert certificate.solver == solver
        assert certificate.moment_residual <= 1e-15
        assert solver == "newton" or certificate.cross_check <= 1e-9


@pytest.mark.filterwarnings("ignore::primal_dual.WeakFirstStageWarning")
@pytest.mark.parametrize(("k2", "expected"), [(5, (0.21, 4.49)), (1, (0.43, 0.23))])
def test_card_data_give_the_reference_values(card, k2, expected):
    covariates = ["age", "black", "south66", "smsa66"]
    fit = estimate_ate(card, "lwage", "college", "nearc4", covariates, k1=5, k2=k2, solver="newton")
    assert (fit.ate, fit.std_error) == pytest.approx(expected, abs=5e-3)


def test_weights_balance_the_raw_covariates_in_exact_arithmetic(estimate, data):
    data = data.assign(year=2000 + 3 * data.a, income=1e5 * np.exp(data.b), stamp=1e9 + data.c)
    fit = estimate(data, "year", "income", "stamp", k1=10, k2=2)
    for column in (data.year, data.income, data.stamp, data.year**2, data.year * data.income):
        total = sum(map(Fraction, column))
        for arm in (data.z == 0, data.z == 1):
            pairs = zip(fit.weights[arm], column[arm], strict=True)
            assert abs(sum(Fraction(w) * Fraction(x) for w, x in pairs) / total - 1) < 2e-15


@pytest.mark.parametrize("estimator", ["plugin", "augmented"])
@pytest.mark.parametrize("distance", PENSION_VALUES)
def test_no_covariates_give_the_wald_ratio(estimate, draw, distance, estimator):
    data = draw()
    fit = estimate(data, distance=distance, estimator=estimator, solver="auto")
    arms = (data.y - wald(data) * data.d).groupby(data.z)
    compliers = data.groupby("z").d.mean().diff().iloc[1]
    assert fit.ate == pytest.approx(wald(data), rel=1e-12)
    assert fit.std_error == pytest.approx((arms.var(ddof=0) / arms.size()).sum() ** 0.5 / compliers)
    assert (fit.k1, fit.k2) == (1, 1)


@pytest.mark.parametrize("estimator", ["plugin", "augmented"])
@pytest.mark.parametrize(("cells", "k"), [(["flag"], 2), (["flag", "high"], 4), (["region"], 3)])
def test_saturated_bases_average_the_cells_wald_ratios(estimate, data, cells, k, estimator):
    data = data.assign(high=data.a > 0)
    expected = sum(wald(cell) * len(cell) for _, cell in data.groupby(cells)) / len(data)
    fit = estimate(data, *cells, k1=k, k2=k, estimator=estimator)
    assert fit.ate == pytest.approx(expected, rel=1e-11)


def test_the_augmented_estimate_solves_its_equations(estimate, data):
    fit = estimate(data, "a", "b", k1=4, k2=2, estimator="augmented")
    u1 = np.column_stack([np.ones(len(data)), data.a, data.b, data.a**2])
    signed, delta = ((2 * data.z - 1) * fit.weights).to_numpy(), fit.first_stage.to_numpy()
    left = np.hstack([u1, (signed * delta)[:, None] * u1[:, :2]])
    right = np.hstack([u1, data.d.to_numpy()[:, None] * u1[:, :2]])
    solution = np.linalg.solve(left.T @ right, left.T @ data.y)
    effect = u1[:, :2] @ solution[4:]
    assert fit.ate == pytest.approx(np.mean(signed / delta * (data.y - right @ solution) + effect))
    assert fit.plugin.value == pytest.approx(np.mean(signed * data.y / delta))
    np.testing.assert_allclose(fit.to_frame().effect, effect)


@pytest.mark.parametrize("options", [{}, {"k1": 3, "k2": 2}, {"sieve": "spline"}])
def test_the_augmented_estimate_is_equivariant(estimate, draw, options):
    data = draw(2000, baseline=lambda x: 3 * x.a * x.b + 2 * x.c**2)

    def fitted(outcome):
        return estimate(data.assign(y=outcome), "a", "b", "c", estimator="augmented", **options)

    fit, shifted, raised = fitted(data.y), fitted(data.y + 1000), fitted(data.y + 70 * data.d)
    assert (shifted.ate, raised.ate - 70) == pytest.approx((fit.ate, fit.ate), abs=1e-10)
    assert (shifted.std_error, raised.std_error) == pytest.approx((fit.std_error,) * 2, rel=1e-9)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_outcomes_unit_scales_the_answer(estimate, data, unit):
    fit, scaled = estimate(data, "a", "b"), estimate(data.assign(y=unit * data.y), "a", "b")
    np.testing.assert_allclose(
        scaled.estimates_frame().iloc[:, :4], unit * fit.estimates_frame().iloc[:, :4], rtol=1e-9
    )


@pytest.mark.parametrize("unit", [1e-170, 1e170])
def test_an_outcome_whose_square_is_not_a_float_is_refused(estimate, data, unit):
    with pytest.raises(InputError, match="Change its unit"):
        estimate(data.assign(y=unit * data.y))


@pytest.mark.filterwarnings("ignore::primal_dual.WeakFirstStageWarning")
@pytest.mark.parametrize("sieve", ["power", "spline"])
def test_whole_sample_weights_equal_repeated_rows(estimate, data, sieve):
    data.loc[::7, "weight"] = 0
    repeated = data.loc[data.index.repeat(data.weight)]
    options = {"k1": 9, "k2": 3, "sieve": sieve}
    fit = estimate(data, "a", "b", sample_weights="weight", **options)
    other = estimate(repeated, "a", "b", **options)
    np.testing.assert_allclose(
        fit.estimates_frame().estimate, other.estimates_frame().estimate, rtol=1e-10
    )
    np.testing.assert_allclose(fit.weights[repeated.index], other.weights, rtol=1e-10)
    # A row of zero weight still has its place on the first stage's plane.
    plane = np.column_stack([np.ones(len(data)), data.a, data.b, np.arctanh(fit.first_stage)])
    assert np.linalg.matrix_rank(plane, tol=1e-9) == 3
    assert fit.first_stage.min() > 0.1


def test_the_unit_of_sample_weights_is_immaterial(estimate, data):
    fit = estimate(data, "a", "b", sample_weights="weight")
    other = estimate(data.assign(weight=data.weight * 3e5), "a", "b", sample_weights="weight")
    assert (other.ate, other.std_error) == pytest.approx((fit.ate, fit.std_error), rel=1e-10)


def test_a_formula_a_matrix_and_a_size_agree(estimate, data):
    fit = estimate(data, "a", "b", k1=4, k2=2)
    formula = estimate(data, weight_basis="a + b + I(a**2)", first_stage_basis="a")
    columns = np.column_stack([data.a, 2 * data.a, data.b, data.a**2])
    matrix = estimate(data, weight_basis=columns, first_stage_basis=np.c_[data.a, 1 - data.a])
    for other in (formula, matrix):
        assert (other.ate, other.std_error) == pytest.approx((fit.ate, fit.std_error), rel=1e-10)
        assert (other.k1, other.k2) == (4, 2)


def test_a_constant_covariate_changes_nothing(estimate, data):
    assert estimate(data.assign(same=3.0), "same", "a").ate == pytest.approx(
        estimate(data, "a").ate, rel=1e-12
    )


@pytest.mark.parametrize("solver", ["auto", "newton"])
def test_the_same_call_gives_the_same_bits(estimate, data, solver):
    fit, again = (estimate(data, "a", "b", "region", solver=solver) for _ in range(2))
    assert (fit.ate, fit.std_error) == (again.ate, again.std_error)
    pd.testing.assert_frame_equal(fit.to_frame(), again.to_frame(), check_exact=True)


def test_the_result_is_immutable_plain_data(estimate, data):
    arrays = {name: data[name].to_numpy() for name in "aydz"}
    fit = pickle.loads(pickle.dumps(estimate(arrays, "a", solver="auto")))
    document = json.loads(json.dumps(fit.to_dict(), allow_nan=False))
    assert (document["ate"], document["n"], document["k1"]) == (fit.ate, 600, fit.k1)
    assert fit.conf_int(0.9) == pytest.approx(norm.interval(0.9, fit.ate, fit.std_error))
    assert fit.p_value == pytest.approx(2 * norm.sf(abs(fit.ate) / fit.std_error), rel=1e-9, abs=0)
    with pytest.raises(ValueError, match="read-only"):
        fit.weights[0] = 1
    with pytest.raises(FrozenInstanceError):
        fit.n = 1


@pytest.mark.parametrize("options", [{}, {"k1": 3, "k2": 1}, {"solver": "auto"}])
def test_arms_that_do_not_overlap_name_the_covariate(estimate, data, options):
    data = data.assign(age=data.b + 5 * data.z)
    with pytest.raises(InfeasibleError, match="'age'") as caught:
        estimate(data, "a", "age", **options)
    assert "age" in caught.value.columns
    assert "a" not in caught.value.columns


def test_a_level_that_one_arm_lacks_is_named(estimate, data):
    data.loc[data.index[data.z == 1][:5], "region"] = "island"
    with pytest.raises(InfeasibleError, match=r"z = 0 .*region\[island\]"):
        estimate(data, "a", "region")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k1": 10**12}, "more basis functions than an arm has rows"),
        ({"k2": 400}, "more basis functions than an arm has rows"),
        ({"k1": "paper", "max_k1": 10**9}, "more basis functions than an arm has rows"),
        ({"weight_basis": np.eye(600)[:, :400]}, "more basis functions than an arm has rows"),
        ({"k1": 7}, "only 6 independent functions"),
        ({"k1": 5, "sieve": "spline"}, "only 4 independent functions"),
        ({"k1": 0}, "k1 must be a whole number"),
        ({"k2": 2.5}, "k2 must be a whole number"),
        ({"k2": True}, "k2 must be a whole number"),
        ({"k1": "best"}, '"auto" or "paper"'),
        ({"k1": 2, "weight_basis": "a"}, "not both"),
        ({"k2": 2, "max_k2": 3}, "this basis is fixed"),
        ({"max_k1": 2}, "starts from 4 functions"),
        ({"sieve": "fourier"}, "'power' or 'spline'"),
        ({"estimator": "best"}, "'plugin' or 'augmented'"),
        ({"bootstrap": 1}, "bootstrap must be"),
        ({"bootstrap": 10, "seed": -1}, "seed must be"),
        ({"jobs": 2}, "give bootstrap"),
    ],
)
def test_unusable_options_are_refused(estimate, data, options, message):
    with pytest.raises(InputError, match=message):
        estimate(data, "flag", "region", **options)
