"""A fitted linear combination of terms, treated as one more numeric covariate.

A link function or a cut-off on a total score bends along such an index, and along no covariate.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.sieve.numeric import Numeric
from primal_dual.effect.terms import Axis, Composite, Factor, Terms
from primal_dual.support.arrays import Floats

_DECIMALS = 9  # rows that are alike must stay alike, however their sums were rounded


@dataclass(frozen=True, eq=False)
class Index:
    """The combination, with a mean square of about one, and its distribution."""

    combination: Composite
    numeric: Numeric

    @classmethod
    def of(cls, name: str, rows: Rows, terms: Terms, coefficients: Floats) -> "Index | None":
        """None if it has fewer than three values."""
        combined = combination(name, terms, coefficients)
        values = rows.evaluate(Terms([(combined,)]))[:, 0].round(_DECIMALS)
        axis = Axis.of(0, name, name, values)
        if axis is None or axis.binary:
            return None
        return cls(combined, Numeric.of(axis, values, rows.base))

    def through(self, function: Factor) -> Composite:
        """A function of the index, as a function of the covariates."""
        return Composite(function.name, Terms([(self.combination,)]), partial(_applied, function))


def combination(name: str, terms: Terms, coefficients: Floats) -> Composite:
    """A linear combination of terms, as one factor."""
    return Composite(name, terms, partial(_combined, coefficients))


def _combined(coefficients: Floats, parts: Floats) -> Floats:
    return np.asarray(parts @ coefficients)


def _applied(function: Factor, parts: Floats) -> Floats:
    return function(parts[:, 0])
