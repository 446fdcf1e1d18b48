"""A well-conditioned basis with the same span, and the way back to the caller's columns.

With Q = U T orthonormal under the base weights, the constraints become

    Qᵀ(b·r) − Sᵀz = Tᵀ target,    −1 ≤ z ≤ 1,

where each column with a tolerance has a slack z and a row of S = diag(tolerance) T. A multiplier
μ for these constraints is λ = T μ for the caller's.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import qr, solve_triangular

from primal_dual.arrays import Floats, Integers, row_blocks
from primal_dual.calibration.gram import qr_triangle, safe_cholesky, weighted_gram
from primal_dual.calibration.problem import Problem
from primal_dual.calibration.summation import accurate_product, largest_entries, weighted_totals

# Up to this condition number U (T μ) is as good as Q μ, so Q need not be formed.
_WELL_CONDITIONED = 1e3
# A column this near the span of the others, relative to its length, differs by rounding alone.
_REDUNDANT = 1e-13


@dataclass(frozen=True, eq=False)
class Conditioned:
    """A problem in orthonormal coordinates.

    Attributes:
        problem: The problem in the caller's columns.
        transform: T. Its rows for redundant columns are zero.
        matrix: Either U or Q, so that Q = matrix @ mix.
        mix: Either T or the identity.
        lengths: The norm of each of the caller's columns, with its slack.
        redundant: The columns that the others imply.
        dependencies: For each of those, a column y with U y = 0.
    """

    problem: Problem
    transform: Floats
    matrix: Floats
    mix: Floats
    lengths: Floats
    redundant: Integers
    dependencies: Floats

    @cached_property
    def target(self) -> Floats:
        return weighted_totals(self.transform, self.problem.target)

    @cached_property
    def tolerant(self) -> Integers:
        """The columns that have a slack."""
        return np.setdiff1d(np.flatnonzero(self.problem.tolerance), self.redundant)

    @cached_property
    def slack_basis(self) -> Floats:
        """S."""
        return self.problem.tolerance[self.tolerant, np.newaxis] * self.transform[self.tolerant]

    def basis(self) -> Floats:
        """Q."""
        return self.matrix @ self.mix

    def scores(self, multipliers: Floats) -> Floats:
        """Q μ."""
        return self.matrix @ (self.mix @ multipliers)

    def totals(self, ratios: Floats) -> Floats:
        """Qᵀ(b·r), in plain arithmetic."""
        return (self.problem.base_weights * ratios) @ self.matrix @ self.mix

    def gram(self, weights: Floats) -> Floats:
        """Qᵀ diag(weights) Q."""
        return self.mix.T @ weighted_gram(self.matrix, weights) @ self.mix

    def to_caller(self, multipliers: Floats) -> Floats:
        """λ = T μ."""
        return weighted_totals(self.transform.T, multipliers)


def unconditioned(problem: Problem) -> Conditioned:
    """The problem as it stands: T is the identity."""
    columns = problem.basis.shape[1]
    lengths = np.full(columns, np.sqrt(problem.base_weights.sum()))
    return _of_full_rank(problem, np.eye(columns), lengths)


def condition(problem: Problem) -> Conditioned:
    """Orthonormalise the columns: by Cholesky where that is safe, and else by a pivoted QR."""
    base, total = problem.base_weights, float(problem.base_weights.sum())
    # A slack counts as one more row, so a column with a tolerance is not redundant.
    slack = problem.tolerance / np.sqrt(total) if total else np.zeros_like(problem.target)
    with np.errstate(all="ignore"):
        gram = weighted_gram(problem.basis, None if np.all(base == 1) else base) + np.diag(slack**2)
    triangle = safe_cholesky(gram, _WELL_CONDITIONED)
    if triangle is not None:
        return _of_full_rank(problem, np.sqrt(total) * _inverse(triangle), np.sqrt(np.diag(gram)))

    units = _nonzero(np.maximum(largest_entries(problem.basis), slack))
    triangle = qr_triangle(problem.basis, base, np.diag(1 / units), np.diag(slack / units))
    lengths = _nonzero(np.linalg.norm(triangle, axis=0))
    triangle, scale = triangle / lengths, units * lengths

    redundant = _redundant_columns(triangle, problem, scale)
    kept = np.setdiff1d(np.arange(len(scale)), redundant)
    rotation, triangle_kept = np.linalg.qr(triangle[:, kept])
    inverse = np.zeros((len(scale), len(kept)))
    inverse[kept] = _inverse(triangle_kept)
    dependencies = np.eye(len(scale))[:, redundant] - inverse @ rotation.T @ triangle[:, redundant]
    transform = np.sqrt(total) * inverse / scale[:, np.newaxis]
    return Conditioned(
        problem,
        transform,
        accurate_product(problem.basis, transform),
        np.eye(len(kept)),
        scale,
        redundant,
        dependencies / scale[:, np.newaxis],
    )


def expected_sizes(problem: Problem) -> Floats:
    """A guess at each column's Σ |w u|: its target, or what cancels in it if that is more."""
    sizes, totals = np.zeros((2, len(problem.target)))
    for rows in row_blocks(*problem.basis.shape):
        sizes += problem.base_weights[rows] @ np.abs(problem.basis[rows])
        totals += problem.base_weights[rows] @ problem.basis[rows]
    return np.maximum(np.abs(problem.target), sizes - np.abs(totals))


def _redundant_columns(triangle: Floats, problem: Problem, scale: Floats) -> Integers:
    """Which columns to leave out, given the triangle of the columns at unit length.

    A column that is left out inherits the rounding in the others' totals, so in each dependent
    set the one with the largest total goes. Among equals it is the last.
    """
    pivoted, order = qr(triangle, mode="r", pivoting=True)
    rank = int(np.count_nonzero(np.abs(np.diag(pivoted)) > _REDUNDANT))
    nullity = len(order) - rank
    if not nullity:
        return np.zeros(0, dtype=np.intp)
    null_space = np.empty((len(order), nullity))
    null_space[order[:rank]] = -_inverse(pivoted[:rank, :rank]) @ pivoted[:rank, rank:]
    null_space[order[rank:]] = np.eye(nullity)
    sizes = expected_sizes(problem) / scale
    priority = np.maximum(sizes / (sizes.max() or 1.0), 1e-4) * np.linspace(1, 1.001, len(sizes))
    choice = qr(null_space.T * priority, mode="r", pivoting=True)[1]
    return np.sort(choice[:nullity]).astype(np.intp)


def _of_full_rank(problem: Problem, transform: Floats, lengths: Floats) -> Conditioned:
    none = np.zeros(0, dtype=np.intp)
    return Conditioned(
        problem, transform, problem.basis, transform, lengths, none, transform[:, none]
    )


def _inverse(triangle: Floats) -> Floats:
    return np.asarray(solve_triangular(triangle, np.eye(len(triangle)), check_finite=False))


def _nonzero(scales: Floats) -> Floats:
    return np.where(scales > 0, scales, 1.0)
