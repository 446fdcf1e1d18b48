"""The linear combinations of terms that the search treats as covariates."""

from collections.abc import Collection

import numpy as np

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.sieve.hierarchy import Step
from primal_dual.effect.sieve.index import Index
from primal_dual.effect.sieve.numeric import Numeric
from primal_dual.effect.sieve.selection.evidence import EFFECT, residuals, weigh
from primal_dual.effect.sieve.selection.pilot import Fitted, Pilot

_ALIKE = 0.98  # correlation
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


def effect_index(pilot: Pilot, linear: Step) -> Index | None:
    """The effect's linear prediction, if u₂ needs these terms together though it took none alone.

    One term then removes the bias of all. Unlike a fit to the treatment, it leaves δ̂ᴰ no noisier.
    """
    rows, held, left = pilot.rows, pilot.first_stage, residuals(pilot, "first_stage")
    tests = weigh(pilot, "first_stage", [linear], {linear.monomial: _JOINT_LEVEL})
    if EFFECT not in left or not any(each.reasons for each in tests):
        return None
    wider = Fitted.on(rows, held.terms.joined(linear.terms), held.values)
    return wider.index("effect index", rows, rows.unexplained(left[EFFECT], held.basis))


def _is_new(rows: Rows, index: Index, others: Collection[Numeric]) -> bool:
    """An index that is nearly one covariate would offer blurred copies of that one's shapes."""
    values = rows.standardised(index.numeric.values)
    correlations = (rows.mean(values * rows.standardised(x.working(x.values))) for x in others)
    return all(abs(each) <= _ALIKE for each in correlations)
