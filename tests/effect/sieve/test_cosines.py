"""The blocks of cosines, and the fit on them, against their definitions."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy.stats import rankdata

from primal_dual.calibration.distances.catalogue import get_distance
from primal_dual.data.observations import read_observations
from primal_dual.data.sample import code_sample
from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.equations.weights import Method
from primal_dual.effect.sieve.cosines import Cosines, Family
from primal_dual.effect.sieve.numeric import Numeric
from primal_dual.effect.sieve.selection.pilot import Pilot, search_first_stage, search_weights
from primal_dual.effect.sieve.selection.series_fit import SeriesFit
from primal_dual.effect.terms import CONSTANT, Axis, Power, Terms

NAMES = ["a", "b", "c", "flag"]
SURVEYS = [{}, {"sample_weights": "weight"}, {"sample_weights": "weight", "cluster": "village"}]


def rows_and_cosines(data, **survey):
    roles = {"outcome": "y", "treatment": "d", "instrument": "z", "covariates": NAMES}
    rows = Rows.of(code_sample(read_observations(data, **roles, **survey), []))
    columns = [column[rows.positions] for column in rows.columns]
    numerics = [
        Numeric.of(Axis.of(at, name, name, columns[at]), columns[at], rows.base)
        for at, name in enumerate(NAMES)
    ]
    return rows, Cosines(numerics)


def linear_pilot(rows, distance="entropy"):
    terms = Terms([CONSTANT, *((Power(at, name),) for at, name in enumerate(NAMES))])
    weights = search_weights(rows, terms, Method(get_distance(distance), "newton"))
    return Pilot(rows, weights, search_first_stage(rows, Terms([CONSTANT]), weights.values))


def test_a_monomial_is_a_product_of_cosines_of_ranks(data):
    rows, cosines = rows_and_cosines(data)
    ranks = (rankdata(data[NAMES].iloc[rows.positions], axis=0) - 0.5) / len(data)
    monomials = [(0,), (0, 0), (0, 0, 0, 2), (1,) * 24]
    expected = [
        math.prod(2**0.5 * np.cos(j * np.pi * ranks[:, at]) for at, j in Counter(each).items())
        for each in monomials
    ]
    found = rows.evaluate(cosines.hierarchy.terms(monomials))
    np.testing.assert_allclose(found.T, expected, atol=1e-11)


def test_a_point_mass_leaves_the_other_values_most_of_the_ranks():
    values = np.concatenate([np.zeros(900), np.arange(1.0, 101.0)])
    rank = Numeric.of(Axis.of(0, "x", "x", values), values, np.ones(1000)).rank
    np.testing.assert_allclose(rank(np.array([0.0, 1, 100])), np.array([25, 50.5, 149.5]) / 150)


@pytest.mark.parametrize(
    ("family", "sizes"),
    [
        (Family((0, 1, 2)), [math.comb(degree + 3, 3) - 1 for degree in (2, 3, 4, 6)]),
        (Family((0, 1, 2), products=False), [6, 9, 12, 18, 24, 36, 48, 72]),
        (Family((0, 3)), [4, 6, 8, 12, 16, 24, 32, 48]),  # a flag has one cosine
        (Family((3,)), [1]),
    ],
)
def test_a_block_has_every_product_up_to_its_degree(data, family, sizes):
    blocks = rows_and_cosines(data)[1].blocks(family, 100)
    assert [len(set(block)) for block in blocks] == sizes


def test_the_pair_that_interacts_comes_first(data):
    rows, cosines = rows_and_cosines(data)
    x, noise = data.iloc[rows.positions], np.random.default_rng(1).normal(size=(2, len(data)))
    planted = noise[1] + (np.sin(4 * x.b) * np.cos(3 * x.c)).to_numpy()
    assert next(iter(cosines.pairs(rows, [noise[0], planted]))) == Family((1, 2))


@pytest.mark.parametrize("survey", SURVEYS)
def test_the_series_fit_is_weighted_least_squares(data, survey):
    rows, cosines = rows_and_cosines(data, **survey)
    pilot, held = linear_pilot(rows), [(0, 1), (0, 0), (0, 0, 1), (1, 1, 2), (2, 3)]
    fit = SeriesFit.empty(pilot, cosines, pilot.outcome_residual).on(held)

    def hat(matrix):
        return matrix @ np.linalg.solve(rows.base * matrix.T @ matrix, rows.base * matrix.T)

    linear = pilot.weights.basis
    wide = hat(np.column_stack([linear, rows.evaluate(cosines.hierarchy.terms(held))]))
    left = np.eye(len(data)) - wide
    np.testing.assert_allclose(fit.residuals[0], left @ pilot.outcome_residual, atol=1e-3)

    members = np.eye(len(data)) if rows.clusters is None else np.eye(50)[rows.clusters]
    sizes = rows.base @ members
    absorbed = np.diag((rows.base * members.T) @ (wide - hat(linear)) @ members) / sizes
    expected = max(np.average(absorbed, weights=sizes**2), len(held) / len(data))
    assert fit.leverage == pytest.approx(expected, rel=3e-3)

    # The term is the fit to Y − τD, where τ is two-stage least squares beside every cosine.
    instrument = rows.base * (left @ pilot.signed)
    effect = (instrument @ rows.outcome) / (instrument @ rows.treatment)
    fitted = (wide - hat(linear)) @ (rows.outcome - effect * rows.treatment)
    term = rows.unexplained(rows.evaluate(Terms([fit.term()]))[:, 0], linear)
    np.testing.assert_allclose(term / term.std(), fitted / fitted.std(), atol=5e-3)


@pytest.mark.parametrize("survey", SURVEYS[:2])
@pytest.mark.parametrize(("distance", "power"), [("entropy", 1), ("quadratic", 0)])
def test_the_weights_leverage_is_that_of_a_regression_in_each_arm(data, survey, distance, power):
    rows, _ = rows_and_cosines(data, **survey)
    pilot = linear_pilot(rows, distance)
    weights = pilot.weights.values
    scaled = np.sqrt(rows.base * weights**power)[:, None] * pilot.weights.basis
    hats = np.concatenate([(np.linalg.qr(scaled[arm]).Q ** 2).sum(axis=1) for arm in rows.arms])
    expected = np.average(hats, weights=(rows.base * weights) ** 2)
    assert pilot.leverage(get_distance(distance)) == pytest.approx(expected, rel=1e-10)
