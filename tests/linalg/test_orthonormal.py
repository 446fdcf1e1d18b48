"""Extending an orthonormal basis, against a QR factorisation of the whole."""

import numpy as np
import pytest

from primal_dual.linalg.orthonormal import appended


@pytest.fixture
def case():
    """Six columns, their weights, and the triangular transform that makes them orthonormal."""
    random = np.random.default_rng(0)
    columns, weights = random.normal(1, 1, (50, 6)) * 10.0 ** np.arange(6), random.random(50)
    triangle = np.linalg.qr(np.sqrt(weights / weights.sum())[:, None] * columns, mode="r")
    transform = np.linalg.inv(np.sign(np.diag(triangle))[:, None] * triangle)
    return columns, weights, transform


def test_further_columns_give_the_basis_of_the_whole(case):
    columns, weights, whole = case
    basis, transform = appended(
        columns[:, :4] @ whole[:4, :4], whole[:4, :4], columns[:, 4:].copy(), weights
    )
    np.testing.assert_allclose(basis, columns @ whole, atol=1e-12)
    np.testing.assert_allclose(transform, whole, rtol=1e-10, atol=1e-18)


@pytest.mark.parametrize("novelty", [0, 1e-9])
def test_a_column_that_is_nearly_spanned_is_left_to_the_careful_method(case, novelty):
    columns, weights, whole = case
    new = columns[:, [1]] - 3 * columns[:, [0]] + novelty * columns[:, [4]] / 1e4
    assert appended(columns[:, :4] @ whole[:4, :4], whole[:4, :4], new, weights) is None
