"""A jump along a line through two covariates, as at a cut-off on their ratio or difference.

Jumps in each covariate follow it only as a staircase, and a series only slowly.
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.sieve.cosines import Cosines
from primal_dual.effect.sieve.hierarchy import Variable
from primal_dual.effect.sieve.numeric import Numeric
from primal_dual.effect.sieve.selection.knots import margin
from primal_dual.effect.terms import Composite, Terms
from primal_dual.support.arrays import Floats

_MOST_COVARIATES, _PAIRS = 50, 2
_INTERACTING = 3.0  # standard deviations beyond chance
_LEVEL, _TRIALS = 0.02, 300  # independent tests that the best of all lines is worth
_ANGLES = 16  # at first; a swap or reflection of the covariates maps them on to each other
_ROWS_SWEPT = 5  # by a step in the angle, at which it is fine enough
_APART = 1e-9  # rows that are alike must stay alike, however their sums were rounded
_TIE = 1e-9


class _Cut(NamedTuple):
    gain: float
    angle: float
    threshold: float


def diagonal_jumps(
    rows: Rows, numerics: Sequence[Numeric], residuals: Sequence[Floats]
) -> Iterator[tuple[Variable, float]]:
    """The best jump in each of the pairs that interact most, and the level at which to test it."""
    if not 1 < len(numerics) <= _MOST_COVARIATES:
        return
    pairs = Cosines(numerics).pairs(rows, residuals)
    for family, excess in list(pairs.items())[:_PAIRS]:
        if excess > _INTERACTING:
            jump = _jump(rows, [numerics[at] for at in family.covariates], residuals)
            yield Variable.single((jump,), jump.name), _LEVEL / len(pairs) / _TRIALS


def _jump(rows: Rows, pair: Sequence[Numeric], residuals: Sequence[Floats]) -> Composite:
    """The indicator of the side of a line on which a residual's mean differs most."""
    parts = Terms((each.axis.power(1),) for each in pair)
    scales = np.array([each.axis.scale / each.spread for each in pair])
    scores = np.array([rows.base * each / math.sqrt(rows.mean(each**2)) for each in residuals])
    cut_at = partial(_best_cut, rows, rows.evaluate(parts) * scales, scores)

    step = math.pi / _ANGLES
    ends = _best([cut_at((each + 0.5) * step) for each in range(_ANGLES)])
    while step * rows.count() > _ROWS_SWEPT:
        step /= 3
        near = [cut_at(end.angle + turn * step) for end in ends for turn in (-2, -1, 1, 2)]
        ends = _best([*ends, *near])
    middle = cut_at((ends[0].angle + ends[-1].angle) / 2)  # clear of the rows, so its name is true
    best = middle if middle.gain >= (1 - _TIE) * ends[0].gain else ends[0]
    slopes = _direction(best.angle) * scales
    name = _name(pair, slopes, best.threshold)
    return Composite(name, parts, partial(_is_above, slopes, best.threshold))


def _best(cuts: Sequence[_Cut]) -> list[_Cut]:
    """A range of angles may split the rows alike. Both its ends are kept, to favour neither."""
    least = (1 - _TIE) * max(each.gain for each in cuts)
    tied = sorted((each for each in cuts if each.gain >= least), key=lambda each: each.angle)
    return tied if len(tied) < 2 else [tied[0], tied[-1]]


def _best_cut(rows: Rows, columns: Floats, scores: Floats, angle: float) -> _Cut:
    """The largest standardised cumulative sum in one direction."""
    values = columns @ _direction(angle)
    order = np.argsort(values)
    values, below = values[order], np.cumsum(rows.base[order])[:-1] / rows.base.sum()
    is_cut = (np.diff(values) > _APART) & (np.abs(below - 0.5) < 0.5 - margin(rows) + _APART)
    sums = np.cumsum(scores[:, order], axis=1)[:, :-1]
    gains = np.zeros_like(below)
    np.divide((sums**2).max(axis=0), below * (1 - below), out=gains, where=is_cut)
    at = int(gains.argmax())
    return _Cut(float(gains[at]), angle, float(values[at : at + 2].mean()))


def _direction(angle: float) -> Floats:
    """A unit vector whose first entry is positive."""
    return np.asarray(np.array([1.0, math.tan(angle)]) * abs(math.cos(angle)))


def _is_above(slopes: Floats, threshold: float, parts: Floats) -> Floats:
    return np.asarray(parts @ slopes > threshold, dtype=float)


def _name(pair: Sequence[Numeric], slopes: Floats, threshold: float) -> str:
    """The inequality in the covariates' own units."""
    first, second = (each.axis for each in pair)
    slope = slopes[1] / slopes[0] * first.scale / second.scale
    level = threshold * first.scale / slopes[0] + first.centre + slope * second.centre
    sign = "−" if slope < 0 else "+"
    return f"1[{first.name} {sign} {abs(slope):.4g} {second.name} > {level:.4g}]"
