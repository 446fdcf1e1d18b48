"""Orthonormalisation as in the paper's appendix: u = A ũ with mean[u uᵀ] = I.

A is triangular, so the j-th function is the part of the j-th term that earlier terms miss, and
can keep that term's name.
"""

from dataclasses import dataclass

import numpy as np

from primal_dual.linalg.gram import qr_factor, safe_cholesky, triangle_inverse, weighted_gram
from primal_dual.linalg.rank import unit_triangle
from primal_dual.support.arrays import Floats, row_blocks

_DEPENDENT = 1e-12  # a column with less than this share of its length new adds nothing
_WELL_CONDITIONED = 1e3  # up to this condition number, the Gram matrix loses few digits


@dataclass(frozen=True, eq=False)
class Orthonormal:
    """The orthonormal basis `matrix @ transform`, formed a few rows at a time.

    Attributes:
        kept: The columns of `matrix` that are not combinations of earlier ones.
    """

    matrix: Floats
    transform: Floats
    kept: list[int]

    def __getitem__(self, rows: slice) -> Floats:
        return self.matrix[rows] @ self.transform

    def in_place(self) -> Floats:
        """The whole basis, written over `matrix` to spare a copy."""
        for block in row_blocks(*self.matrix.shape):
            self.matrix[block, : self.size] = self[block]
        return self.matrix[:, : self.size]

    @property
    def size(self) -> int:
        """The number of orthonormal functions."""
        return len(self.kept)


def orthonormalise(matrix: Floats, weights: Floats | None = None) -> Orthonormal:
    """Orthonormalise the columns in the (weighted) mean over the rows, without copying them."""
    triangle = _triangle(matrix, weights)
    kept = _independent_columns(triangle)
    if len(kept) < len(triangle):
        triangle = qr_factor(triangle[:, kept])
    triangle *= np.sign(np.diag(triangle))[:, np.newaxis]
    total = len(matrix) if weights is None else weights.sum()
    transform = np.zeros((matrix.shape[1], len(kept)))
    transform[kept] = np.linalg.inv(triangle) * np.sqrt(total)
    return Orthonormal(matrix, transform, kept)


def appended(
    basis: Floats, transform: Floats, new: Floats, weights: Floats
) -> tuple[Floats, Floats] | None:
    """An orthonormal basis and its transform with further columns, which are overwritten.

    None unless they are plainly independent: a close call is left to `orthonormalise`.
    """
    shares = weights / weights.sum()
    lengths, slopes = np.sqrt(shares @ new**2), np.zeros((basis.shape[1], new.shape[1]))
    for _ in range(2):  # the second pass removes what rounding left of the first
        more = ((shares * new.T) @ basis).T
        new -= (more.T @ basis.T).T
        slopes += more
    triangle = safe_cholesky(weighted_gram(new, shares), _WELL_CONDITIONED)
    if triangle is None or (np.diag(triangle) * _WELL_CONDITIONED < lengths).any():
        return None
    inverse = triangle_inverse(triangle)
    longer = np.vstack([basis.T, inverse.T @ new.T]).T
    return longer, np.block([[transform, -transform @ slopes @ inverse], [0 * slopes.T, inverse]])


def _triangle(matrix: Floats, weights: Floats | None) -> Floats:
    """R with RᵀR = matrixᵀ diag(weights) matrix: by Cholesky if that is safe, else by QR."""
    triangle = safe_cholesky(weighted_gram(matrix, weights), _WELL_CONDITIONED)
    if triangle is not None:
        return triangle
    weights = np.ones(len(matrix)) if weights is None else weights
    root, lengths = unit_triangle(matrix, weights, np.zeros(matrix.shape[1]))
    return qr_factor(root) * lengths


def _independent_columns(triangle: Floats) -> list[int]:
    """Gram–Schmidt from left to right, passing over each column that adds nothing."""
    least = _DEPENDENT * np.linalg.norm(triangle, axis=0)
    if np.all(np.abs(np.diag(triangle)) > least):
        return list(range(len(triangle)))
    kept: list[int] = []
    directions = np.empty_like(triangle)
    for position, column in enumerate(triangle.T):
        known = directions[: len(kept)]
        for _ in range(2):  # the second pass removes what rounding left of the first
            column = column - (known @ column) @ known
        if (length := np.linalg.norm(column)) > least[position]:
            directions[len(kept)] = column / length
            kept.append(position)
    return kept
