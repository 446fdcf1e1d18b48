"""Rows that keep their factors' values, since a search evaluates each of them many times."""

from dataclasses import fields
from functools import cached_property

import numpy as np

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.terms import FactorValues, Terms
from primal_dual.support.arrays import Floats

_MOST_CELLS = 2**22  # 32 MB
_FEWEST_FACTORS = 256  # with room for fewer, they would be dropped before their next use


def cached(rows: Rows) -> Rows:
    """The same rows, with a cache if they are few enough for one to help."""
    if len(rows) * _FEWEST_FACTORS > _MOST_CELLS:
        return rows
    return _CachedRows(**{each.name: getattr(rows, each.name) for each in fields(rows)})


class _CachedRows(Rows):
    @cached_property
    def _factors(self) -> FactorValues:
        return FactorValues(self.columns, self.positions)

    def evaluate(self, terms: Terms, rows: slice = slice(None)) -> Floats:
        if len(self._factors.known) * len(self) > _MOST_CELLS:
            self._factors.known.clear()
        matrix = np.empty((len(self.positions[rows]), len(terms)), order="F")
        return self._factors.fill(terms, matrix, rows)
