import math
from fractions import Fraction

import numpy as np
import pytest

from validation.exact import moment_residuals, proves_infeasible

LINE = np.array([[1.0, 0.0], [1.0, 1.0], [1.0, 2.0]])


def test_residuals_equal_those_of_plain_fractions():
    random = np.random.default_rng(0)
    basis = random.normal(size=(40, 3)) * [1e-200, 1.0, 1e200]
    weights = random.lognormal(0, 5, 40)
    target = weights @ basis
    expected = []
    for column, wanted in zip(basis.T, target, strict=True):
        products = [Fraction(u) * Fraction(w) for u, w in zip(column, weights, strict=True)]
        expected.append(float(abs(sum(products) - Fraction(wanted)) / sum(map(abs, products))))
    assert moment_residuals(basis, weights, target).tolist() == expected


def test_a_miss_that_floating_point_hides_is_seen():
    assert moment_residuals([[1.0], [1.0]], [1.0, 2.0**-80], [1.0]) == [2.0**-80]


def test_only_the_miss_beyond_the_tolerance_counts():
    assert moment_residuals(LINE, [1, 1, 2], [3, 5.5], tolerance=0.5).tolist() == [0.125, 0.0]


def test_an_empty_column_is_met_by_a_zero_target_only():
    assert moment_residuals(np.zeros((2, 2)), [1, 1], [0, 1]).tolist() == [0.0, math.inf]


def test_weights_that_are_not_numbers_are_refused():
    with pytest.raises(ValueError, match="finite"):
        moment_residuals(LINE, [1, np.nan, 1], [3, 3])


@pytest.mark.parametrize(
    ("direction", "target", "options", "proved"),
    [
        ([2, -1], [1, 2.5], {}, True),  # a mean of 2.5 from values of at most 2
        ([-2, 1], [1, 2.5], {}, False),
        ([0, 0], [1, 2.5], {"distance": "empirical_likelihood"}, False),
        ([2, -1], [1, 2.5], {"distance": "quadratic"}, False),
        ([2, -1], [1, 2.5], {"distance": "quadratic", "bounds": (0, math.inf)}, True),
        ([2, -1], [1, 2.5], {"tolerance": [0, 0.5]}, False),
        ([2, -1], [1, 2.5], {"tolerance": [0, 0.4]}, True),
        ([2, -1], [1, 2], {}, False),  # on the edge, which entropy reaches
        ([2, -1], [1, 2], {"distance": "empirical_likelihood"}, True),
        ([1, 0], [2.9, 3], {"distance": "inverse_logistic"}, True),
        ([1, 0], [3, 3], {"distance": "inverse_logistic"}, False),
        ([-1, 0], [6.1, 6], {"bounds": (0.5, 2)}, True),
        ([-1, 0], [6.1, 6], {"bounds": (0.5, 2), "base_weights": [1, 2, 1]}, False),
        ([1, -1], [1, 1.5], {}, False),
        ([1, -1], [1, 1.5], {"base_weights": [1, 1, 0]}, True),
        ([2 - 1e-14, -1], [1, 2.5], {}, True),  # within the rounding allowance
        ([2 - 1e-13, -1], [1, 2.5], {}, False),
    ],
)
def test_a_proof_is_accepted_only_if_it_proves(direction, target, options, proved):
    assert proves_infeasible(direction, LINE, target, **options) is proved
