"""Ω̂ of the paper's Section 4: outer products of the moments in (4.1), by row or by cluster."""

import numpy as np
from scipy.sparse import csr_array

from primal_dual.effect.equations.rows import Rows
from primal_dual.support.arrays import Floats


class Scatter:
    """Σ v vᵀ over independent units, where v is the sum of b × values over a unit's rows.

    A unit is a cluster, or else a row. Rows can be added a block at a time.
    """

    def __init__(self, rows: Rows, width: int) -> None:
        self._rows = rows
        self._outer: Floats = np.zeros((width, width))
        clusters = 0 if rows.clusters is None else rows.clusters.max() + 1
        self._sums: Floats = np.zeros((clusters, width))

    def add(self, values: Floats, block: slice) -> None:
        """Count the rows of `block`, whose values these are."""
        rows = self._rows
        if rows.sample_weights is not None:
            values = rows.sample_weights[block, np.newaxis] * values
        if rows.clusters is None:
            if rows.frequencies is not None:  # f rows, each with 1/f of the weight
                values = values / np.sqrt(rows.frequencies[block, np.newaxis])
            self._outer += values.T @ values
        else:
            present, codes = np.unique(rows.clusters[block], return_inverse=True)
            members = csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))
            self._sums[present] += np.asarray(members @ values)

    @property
    def total(self) -> Floats:
        """The sum over all that was added."""
        return self._outer + self._sums.T @ self._sums


def total_error(rows: Rows, values: Floats) -> float:
    """The standard error of Σ b × values, if their expectation is zero."""
    scatter = Scatter(rows, 1)
    scatter.add(values[:, np.newaxis], slice(None))
    return float(np.sqrt(scatter.total[0, 0]))


def pointwise_error(basis: Floats, covariance: Floats) -> Floats:
    """√(uᵀ V u) for each row u: the standard error of a combination of the basis."""
    variance = np.einsum("ij,ij->i", basis @ covariance, basis)
    return np.asarray(np.sqrt(np.maximum(variance, 0.0)))
