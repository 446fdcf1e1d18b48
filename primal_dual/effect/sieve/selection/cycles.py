"""A pattern that repeats along evenly spaced values: weekdays, months, or heaps at round numbers.

It is far too fine for jumps or a series to follow.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.sieve.hierarchy import Variable
from primal_dual.effect.sieve.numeric import Numeric
from primal_dual.effect.sieve.selection.score_test import critical_statistic
from primal_dual.effect.sieve.shapes import Phase
from primal_dual.support.arrays import Floats, Integers

_LEVEL = 0.02  # the chance that some cycle passes by luck
_PERIODS = (2, 3, 4, 5, 6, 7, 10, 12, 24)  # in steps
_FEWEST_CYCLES = 3
_MOST_STEPS = 10**6
_OFF_GRID = 1e-4  # of a step


def cycles(
    rows: Rows, numerics: Sequence[Numeric], residuals: Sequence[Floats]
) -> Iterator[tuple[Variable, float]]:
    """Dummies for each covariate along which a residual repeats, and the level of their test."""
    level = _LEVEL / len(numerics) / len(_PERIODS)
    for numeric in numerics:
        if phases := _cycle(rows, numeric, residuals, level):
            yield phases, level


def _cycle(
    rows: Rows, numeric: Numeric, residuals: Sequence[Floats], level: float
) -> Variable | None:
    """The phases of the period that best explains a residual, if any passes."""
    if (steps := _steps(numeric.distinct)) is None:
        return None
    scores = [
        np.bincount(numeric.codes, rows.base * each) / rows.base.sum() / np.sqrt(rows.mean(each**2))
        for each in residuals
    ]
    best, most = 0, 0.0
    for period in (each for each in _PERIODS if _FEWEST_CYCLES * each <= len(steps)):
        shares = np.bincount(steps % period, numeric.shares)
        present = np.flatnonzero(shares)
        sums = np.array([np.bincount(steps % period, each)[present] for each in scores])
        gain = rows.count() * (sums**2 / shares[present]).sum(axis=1).max()
        if (excess := gain - critical_statistic(level, len(present) - 1, rows.units)) > most:
            best, most = period, excess
    return _phases(numeric, steps, best) if best else None


def _steps(distinct: Floats) -> Integers | None:
    """How many of the least gap each value lies above the first, if all are whole numbers."""
    gap, span = np.diff(distinct).min(), distinct[-1] - distinct[0]
    if span > _MOST_STEPS * gap:
        return None
    steps = (distinct - distinct[0]) / span * round(span / gap)
    whole = np.rint(steps)
    return whole.astype(np.intp) if np.abs(steps - whole).max() < _OFF_GRID else None


def _phases(numeric: Numeric, steps: Integers, period: int) -> Variable:
    axis, distinct = numeric.axis, numeric.distinct
    step = float((distinct[-1] - distinct[0]) / steps[-1])
    dummies = []
    for origin in distinct[np.unique(steps % period, return_index=True)[1][1:]].tolist():
        remainder = round(origin / step, 6) % period * step
        name = f"1[{axis.name} mod {period * step:g} = {remainder:g}]"
        dummies.append(Phase(axis.column, name, origin, step, period))
    return Variable.single(tuple(dummies), axis.source)
