"""The score on which a cut-off lies, such as a count of conditions or the points of a means test.

A linear prediction only roughly points along it, and a jump in that misplaces many rows. So the
outcome is fitted on tanh(score / width) by Gauss–Newton steps, while the width shrinks.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.sieve.hierarchy import Variable
from primal_dual.effect.sieve.numeric import Numeric
from primal_dual.effect.sieve.selection.knots import JUMP, Knot, Scan
from primal_dual.effect.sieve.selection.pilot import Fitted, Pilot
from primal_dual.effect.sieve.selection.score_test import critical_statistic
from primal_dual.effect.terms import Terms
from primal_dual.linalg.gram import weighted_gram
from primal_dual.support.arrays import Floats

SCORE = "cut-off score"
_NO_JUMP = Knot(gain=0.0, kind=JUMP, multiplier=0, cut=0)
_MOST_TERMS = 100
_JUMP_LEVEL = 0.002  # of the test of the best jump along an index
_WIDTHS = 0.5 * 0.85 ** np.arange(18)  # in standard deviations of the score
_PATIENCE = 4  # widths that bring no gain
_LEVEL = 0.001  # of the test that the new direction is better than chance would make it
_NOTHING_NEW = 1e-8  # mean square


def cut_offs(
    pilot: Pilot, indices: Sequence[Numeric], untransformed: Terms
) -> Iterator[tuple[Variable, float]]:
    """If the outcome jumps along an index, a sharper jump along a score, and its test's level.

    Rules are written in the covariates' own units, so the score may use those `untransformed`.
    """
    rows, held, residual = pilot.rows, pilot.weights, pilot.outcome_residual
    if not indices or residual is None or len(held.terms) > _MOST_TERMS:
        return
    scan = Scan(rows, held.basis, [residual], np.ones((len(rows), 1)))
    index, knot = max(((x, _best_jump(scan, x)) for x in indices), key=lambda x: x[1].gain)
    if knot.gain < critical_statistic(_JUMP_LEVEL, 1, rows.units):
        return
    start = index.values - index.distinct[knot.cut : knot.cut + 2].mean()
    if untransformed:
        held = Fitted.on(rows, held.terms.joined(untransformed), held.values)
    values = _sharpened(rows, held.basis, rows.unexplained(residual, held.basis), start)
    if values is None or not (score := held.index(SCORE, rows, values - rows.mean(values))):
        return
    if (knot := _best_jump(scan, score.numeric)).gain > 0:
        jump = score.numeric.jump(scan.refined(score.numeric, knot, ([], [])))
        yield Variable.single((score.through(jump),), SCORE), _JUMP_LEVEL


def _best_jump(scan: Scan, numeric: Numeric) -> Knot:
    jumps = (each for each in scan.coarse(numeric, ([], [])) if each.kind == JUMP)
    return max(jumps, key=lambda each: each.gain, default=_NO_JUMP)


def _sharpened(rows: Rows, basis: Floats, residual: Floats, start: Floats) -> Floats | None:
    """The score on each row, or None if it does no better than `start`.

    Args:
        basis: Orthonormal, with the constant first. The scores are combinations of it.
        start: A score of variance one, which is zero at the cut-off.
    """
    shares, size = rows.base / rows.base.sum(), basis.shape[1]
    residual = residual / np.sqrt(rows.mean(residual**2))
    slopes = best = (shares * start) @ basis
    first = max(_fit(rows, basis, residual, np.tanh(start / x))[0] for x in _WIDTHS[::4])
    most, misses = 0.0, 0
    for width in _WIDTHS:
        smooth = np.tanh(basis @ slopes / width)
        gain, height, left = _fit(rows, basis, residual, smooth)
        best, most, misses = (slopes, gain, 0) if gain > most else (best, most, misses + 1)
        if misses > _PATIENCE:
            break
        tangent = (1 - smooth**2) / width
        known = weighted_gram(basis, shares * tangent)
        hessian = height**2 * (weighted_gram(basis, shares * tangent**2) - known @ known)
        hessian += np.eye(size) * size / width**2 / rows.count()  # so a step is about a width
        slopes = slopes + np.linalg.solve(hessian, height * (shares * tangent * left) @ basis)
        slopes /= np.linalg.norm(slopes[1:])
    is_better = most - first > critical_statistic(_LEVEL, size, rows.units)
    return np.asarray(basis @ best) if is_better else None


def _fit(rows: Rows, basis: Floats, residual: Floats, term: Floats) -> tuple[float, float, Floats]:
    """The gain from one more term, its coefficient, and the residual then."""
    new = rows.unexplained(term, basis)
    product = rows.mean(new * residual)
    height = product / max(rows.mean(new**2), _NOTHING_NEW)
    return rows.count() * height * product, height, residual - height * new
