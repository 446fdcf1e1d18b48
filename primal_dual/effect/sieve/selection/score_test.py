"""Score tests of whether further terms predict a residual. No candidate has to be fitted.

With t the part of the new terms that the basis misses and r the residual, the statistic is
Sᵀ V⁻¹ S, where S = Σ b r t and V = Σ (b r t)(b r t)ᵀ over rows or over clusters.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import betainccinv

from primal_dual.effect.equations.estimators import SINGULAR
from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.equations.scatter import Scatter
from primal_dual.effect.terms import Term, Terms
from primal_dual.linalg.gram import weighted_gram
from primal_dual.support.arrays import Floats, Integers

_BATCH = 64  # terms that share a pass over the rows
_KEPT_CELLS = 2**22  # of their values, from the first pass for the second
_NOTHING_NEW = 1e-12  # share of a term's mean square


@dataclass(frozen=True)
class ScoreTest:
    """What a group of terms does for each residual.

    Attributes:
        rank: How many dimensions the terms add to the basis.
        statistics: Each is about χ² on `rank` degrees of freedom, if the terms predict nothing.
        explained: The mean square of each residual that they remove.
    """

    rank: int
    statistics: list[float]
    explained: list[float]


def score_tests(
    rows: Rows, basis: Floats, groups: Sequence[Terms], residuals: Sequence[Floats]
) -> Iterator[ScoreTest]:
    """Test each group of terms as an addition to an orthonormal basis."""
    for batch, place in _batches(groups):
        moments = _moments(rows, basis, Terms(place), residuals)
        tests: dict[Terms, ScoreTest] = {}
        for width in set(map(len, batch)):
            alike = [group for group in batch if len(group) == width]
            places = np.array([[place[term] for term in group] for group in alike])
            tests.update(zip(alike, _tests(*moments, places), strict=True))
        yield from (tests[group] for group in batch)


@lru_cache(maxsize=1024)
def critical_statistic(level: float, rank: int, units: int) -> float:
    """What chance exceeds with probability `level`.

    The statistic cannot exceed the number of units, and their ratio has Hotelling's beta law.
    That matters with few clusters, and tends to χ² otherwise.
    """
    if rank >= units:
        return math.inf
    return units * float(betainccinv(rank / 2, (units - rank) / 2, level))


def _batches(groups: Sequence[Terms]) -> Iterator[tuple[list[Terms], dict[Term, int]]]:
    """Runs of groups, each with the position of its distinct terms."""
    batch: list[Terms] = []
    place: dict[Term, int] = {}
    for count, group in enumerate(groups, start=1):
        batch.append(group)
        for term in group:
            place.setdefault(term, len(place))
        if len(place) >= _BATCH or count == len(groups):
            yield batch, place
            batch, place = [], {}


def _moments(
    rows: Rows, basis: Floats, terms: Terms, residuals: Sequence[Floats]
) -> tuple[Floats, Floats, Floats]:
    """mean[t tᵀ], and each residual's S and V as means, for terms scaled to mean square one."""
    total, width = rows.base.sum(), len(terms)
    slopes, squares = np.zeros((basis.shape[1], width)), np.zeros(width)
    kept: list[Floats] = []
    for _, block in rows.blocks():
        values, share = rows.evaluate(terms, block), rows.base[block] / total
        if block.stop * width <= _KEPT_CELLS:
            kept.append(values)
        slopes += (share * basis[block].T) @ values
        squares += share @ values**2

    gram, scores = np.zeros((width, width)), np.zeros((len(residuals), width))
    scatters = [Scatter(rows, width) for _ in residuals]
    for _, block in rows.blocks():
        new = kept.pop(0) if kept else rows.evaluate(terms, block)
        new -= (slopes.T @ basis[block].T).T  # in the same memory order as `new`
        gram += weighted_gram(new, rows.base_of(block))
        for score, scatter, residual in zip(scores, scatters, residuals, strict=True):
            score += (rows.base[block] * residual[block]) @ new
            scatter.add(residual[block, np.newaxis] * new, block)

    size = np.sqrt(np.where(squares > 0, squares, 1.0))
    sizes, variances = np.outer(size, size), np.array([scatter.total for scatter in scatters])
    return gram / sizes / total, scores / size / total, variances / sizes / total**2


def _tests(gram: Floats, scores: Floats, variances: Floats, places: Integers) -> list[ScoreTest]:
    """A test for each row of `places`. Arrays run over residuals, then groups, then terms."""
    blocks = ..., places[:, :, np.newaxis], places[:, np.newaxis, :]
    lengths, directions = np.linalg.eigh(gram[blocks])
    new = lengths > _NOTHING_NEW
    whiten = directions / np.sqrt(np.where(new, lengths, np.inf))[:, np.newaxis, :]
    scores = np.einsum("rgi,gij->rgj", scores[:, places], whiten)
    variances = whiten.mT @ variances[blocks] @ whiten
    # S lies in the range of V, so where V is singular a slight ridge acts as its pseudo-inverse.
    diagonals = np.einsum("rgii->rgi", variances)
    ridge = SINGULAR * diagonals.mean(axis=-1, keepdims=True)
    diagonals += np.where(ridge > 0, ridge, 1.0)
    solved = np.linalg.solve(variances, scores[..., np.newaxis])[..., 0]
    statistics = (scores * solved).sum(axis=-1)
    explained = (scores**2).sum(axis=-1)
    return list(
        map(ScoreTest, new.sum(axis=1).tolist(), statistics.T.tolist(), explained.T.tolist())
    )
