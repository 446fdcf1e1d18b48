"""Blocks of cosines of the covariates' ranks, and of their products.

They are bounded, and resolve each part of a covariate's range in proportion to its rows. A monomial
names a product: (0, 0, 2) is cos(2π rank₀) cos(π rank₂), and its degree is the total frequency.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.sieve.hierarchy import Hierarchy, Variable
from primal_dual.effect.sieve.numeric import Numeric
from primal_dual.effect.terms import Composite, Monomial, Terms
from primal_dual.linalg.gram import weighted_gram
from primal_dual.support.arrays import Floats

_DEGREES = (2, 3, 4, 6, 8, 12, 16, 24)  # at which blocks end
_ROOT_TWO = math.sqrt(2)
_SCREENED = 6  # frequencies of each covariate, when pairs are compared
_TINY = 1e-9  # a product can vanish on every row, if its covariates take few values


@dataclass(frozen=True)
class Family:
    """The nested blocks in some covariates. Without `products`, they are additive."""

    covariates: tuple[int, ...]
    products: bool = True


class Cosines:
    """The cosines of some covariates, which are known by their positions."""

    def __init__(self, numerics: Sequence[Numeric]) -> None:
        self.sources = [each.axis.source for each in numerics]
        self.hierarchy = Hierarchy([_variable(each) for each in numerics])

    def blocks(self, family: Family, largest: int) -> Iterator[list[Monomial]]:
        """All of the family's monomials up to a degree, for rising degrees."""
        block: list[Monomial] = []
        newest: list[Monomial] = [()]
        for degree in range(1, _DEGREES[-1] + 1):
            newest = [each for monomial in newest for each in self._multiples(monomial, family)]
            block = block + newest
            if len(block) > largest:
                return
            if degree in _DEGREES:
                yield block
                if not newest:
                    return

    def pairs(self, rows: Rows, residuals: Sequence[Floats]) -> dict[Family, float]:
        """How far beyond chance each pair's products explain a residual; the furthest first."""
        count = len(self.sources)
        waves = [(at,) * power for at in range(count) for power in range(1, self._highest(at) + 1)]
        waves = [each for each in waves if len(each) <= _SCREENED]
        squares = np.zeros((len(waves), len(waves)))
        scores = np.zeros((len(residuals), *squares.shape))
        for _, block in rows.blocks():
            values = rows.evaluate(self.hierarchy.terms(waves), block)
            squares += weighted_gram(values**2, rows.base_of(block))
            for score, residual in zip(scores, residuals, strict=True):
                score += (rows.base[block] * residual[block] * values.T) @ values
        scales = [rows.count() / (rows.base @ each**2) for each in residuals]
        excess = (
            np.reshape(scales, (-1, 1, 1)) * scores**2 / (squares + _TINY * rows.base.sum()) - 1
        )
        members = np.equal.outer(range(count), [each[0] for each in waves]).astype(float)
        members /= np.sqrt(members.sum(axis=1, keepdims=True))
        merit = (members @ excess @ members.T).max(axis=0)
        pairs = sorted(combinations(range(count), 2), key=lambda pair: -merit[pair])
        return {Family(pair): float(merit[pair]) / _ROOT_TWO for pair in pairs}

    def _highest(self, covariate: int) -> int:
        return len(self.hierarchy.variables[covariate].powers)

    def _multiples(self, monomial: Monomial, family: Family) -> Iterator[Monomial]:
        for at in family.covariates if family.products or not monomial else monomial[:1]:
            if at >= max(monomial, default=at) and monomial.count(at) < self._highest(at):
                yield (*monomial, at)


def _variable(numeric: Numeric) -> Variable:
    """√2 cos(jπ rank) for j = 1, 2, ...: each has a mean square of one on uniform ranks."""
    rank = numeric.rank
    waves = [Composite(f"cos(π {rank.name})", Terms([(rank,)]), _first_cosine)]
    for frequency in range(2, min(_DEGREES[-1] + 1, len(numeric.distinct))):
        parts = Terms((each,) for each in (waves[0], *waves[:-3:-1]))
        waves.append(Composite(f"cos({frequency}π {rank.name})", parts, _next_cosine))
    return Variable((waves[0],), tuple((each,) for each in waves), numeric.axis.source)


def _first_cosine(ranks: Floats) -> Floats:
    return np.asarray(_ROOT_TWO * np.cos(math.pi * ranks[:, 0]))


def _next_cosine(parts: Floats) -> Floats:
    """Chebyshev's recurrence, from the first and the last two. It is far quicker than a cosine."""
    before_last = parts[:, 2] if parts.shape[1] > 2 else _ROOT_TWO
    return np.asarray(_ROOT_TWO * parts[:, 0] * parts[:, 1] - before_last)
