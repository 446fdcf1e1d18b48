"""The linear combinations of terms that the search treats as covariates."""

from collections.abc import Collection

import numpy as np

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.sieve.hierarchy import Step
from primal_dual.effect.sieve.index import Index
from primal_dual.effect.sieve.numeric import Numeric
from primal_dual.effect.sieve.selection.evidence import EFFECT, residuals, weigh
from primal_dual.effect.sieve.selection.knots import Scan
from primal_dual.effect.sieve.selection.pilot import Fitted, Pilot
from primal_dual.effect.sieve.selection.score_test import critical_statistic
from primal_dual.effect.terms import Terms

EFFECT_INDEX = "effect index"

_ALIKE = 0.98  # correlation
_BEND_LEVEL = 0.001  # of the test of the best cut
_JOINT_LEVEL = 0.01  # of the test that the covariates together belong in u₂


def weight_indices(pilot: Pilot, covariates: Collection[Numeric]) -> list[Index]:
    """The outcome's and the instrument's linear predictions."""
    rows, signs = pilot.rows, pilot.rows.signed(np.ones(len(pilot.rows)))
    responses = {} if pilot.outcome_residual is None else {"outcome index": pilot.baseline}
    responses["instrument index"] = signs - rows.mean(signs)
    found: list[Index] = []
    for name, response in responses.items():
        index = pilot.weights.index(name, rows, response)
        if index and _is_new(rows, index, [*covariates, *(each.numeric for each in found)]):
            found.append(index)
    return found


def shape_index(pilot: Pilot, linear: Terms, shapes: Terms) -> Index | None:
    """The shapes' part of an additive fit to the outcome, if a residual bends along it.

    A rule such as "any of these is too high" is a jump in that sum.
    """
    rows, left = pilot.rows, list(residuals(pilot, "weights").values())
    if pilot.outcome_residual is None:
        return None
    additive = Fitted.on(rows, linear.joined(shapes), pilot.baseline)
    kept = [at for at, term in enumerate(additive.terms) if term in shapes]
    if not kept or (slopes := additive.regression(rows, pilot.baseline)) is None:
        return None
    terms = Terms(additive.terms[at] for at in kept)
    if (index := Index.of("shape index", rows, terms, slopes[kept])) is None:
        return None
    scan = Scan(rows, pilot.weights.basis, left, np.ones((len(rows), 1)))
    gain = max((knot.gain for knot in scan.coarse(index.numeric, ([], []))), default=0.0)
    return index if gain > critical_statistic(_BEND_LEVEL, 1, rows.units) else None


def effect_index(pilot: Pilot, linear: Step) -> Index | None:
    """The effect's linear prediction, if u₂ needs these terms together though it took none alone.

    One term then removes the bias of all. Unlike a fit to the treatment, it leaves δ̂ᴰ no noisier.
    """
    rows, held, left = pilot.rows, pilot.first_stage, residuals(pilot, "first_stage")
    tests = weigh(pilot, "first_stage", [linear], {linear.monomial: _JOINT_LEVEL})
    if EFFECT not in left or not any(each.reasons for each in tests):
        return None
    wider = Fitted.on(rows, held.terms.joined(linear.terms), held.values)
    return wider.index(EFFECT_INDEX, rows, rows.unexplained(left[EFFECT], held.basis))


def _is_new(rows: Rows, index: Index, others: Collection[Numeric]) -> bool:
    """An index that is nearly one covariate would offer blurred copies of that one's shapes."""
    values = rows.standardised(index.numeric.values)
    correlations = (rows.mean(values * rows.standardised(x.working(x.values))) for x in others)
    return all(abs(each) <= _ALIKE for each in correlations)
