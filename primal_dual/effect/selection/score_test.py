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

from primal_dual.arrays import Floats
from primal_dual.design.terms import Term, Terms
from primal_dual.effect.estimators import SINGULAR
from primal_dual.effect.rows import Rows
from primal_dual.effect.scatter import Scatter

_BATCH = 64  # terms that share a pass over the rows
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
    statistics: Floats
    explained: Floats


def score_tests(
    rows: Rows, basis: Floats, groups: Sequence[Terms], residuals: Sequence[Floats]
) -> Iterator[ScoreTest]:
    """Test each group of terms as an addition to an orthonormal basis."""
    for batch, place in _batches(groups):
        gram, scores, variances = _moments(rows, basis, Terms(place), residuals)
        for group in batch:
            at = np.array([place[term] for term in group])
            yield _test(gram[at[:, None], at], scores[:, at], variances[:, at[:, None], at])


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
    for _, block in rows.blocks():
        values, share = rows.evaluate(terms, block), rows.base[block] / total
        slopes += (share * basis[block].T) @ values
        squares += share @ values**2

    gram, scores = np.zeros((width, width)), np.zeros((len(residuals), width))
    scatters = [Scatter(rows, width) for _ in residuals]
    for _, block in rows.blocks():
        new, base = rows.evaluate(terms, block) - basis[block] @ slopes, rows.base[block]
        gram += (base * new.T) @ new
        for score, scatter, residual in zip(scores, scatters, residuals, strict=True):
            score += (base * residual[block]) @ new
            scatter.add(residual[block, np.newaxis] * new, block)

    size = np.sqrt(np.where(squares > 0, squares, 1.0))
    sizes, variances = np.outer(size, size), np.array([scatter.total for scatter in scatters])
    return gram / sizes / total, scores / size / total, variances / sizes / total**2


def _test(gram: Floats, scores: Floats, variances: Floats) -> ScoreTest:
    lengths, directions = np.linalg.eigh(gram)
    new = lengths > _NOTHING_NEW
    whiten = directions[:, new] / np.sqrt(lengths[new])
    scores = scores @ whiten
    spreads, axes = np.linalg.eigh(whiten.T @ variances @ whiten)
    spreads[spreads <= SINGULAR * spreads[:, -1:]] = np.inf
    statistics = (np.einsum("rk,rkj->rj", scores, axes) ** 2 / spreads).sum(axis=1)
    return ScoreTest(int(new.sum()), statistics, (scores**2).sum(axis=1))
