"""Forms of a covariate that keep the first stage from zero, where a linear term would not.

A line in a covariate with tails reaches zero somewhere, and a small level's own first stage may
be near zero by chance. So a number is clipped at its quantiles, and a category's weakest levels
are merged. A form is offered only if it fits about as well as the covariate: where the first
stage does vanish, that must be said.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import TypeVar

import numpy as np

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.equations.scatter import total_error
from primal_dual.effect.sieve.hierarchy import Step, Variable
from primal_dual.effect.sieve.index import Index
from primal_dual.effect.sieve.selection.candidates import Candidates
from primal_dual.effect.sieve.selection.evidence import FIRST_STAGE, Evidence, weigh
from primal_dual.effect.sieve.selection.pilot import Fitted, Pilot
from primal_dual.effect.sieve.selection.score_test import critical_statistic
from primal_dual.effect.terms import CONSTANT, Composite, Terms
from primal_dual.support.arrays import Floats
from primal_dual.support.wording import listed

STRONG = 4.0  # standard errors from zero, at which dividing by δ̂ᴰ adds little noise

_TAILS = (0.02, 0.05, 0.1, 0.2, 0.3)  # the share of the rows that is clipped at each end
_MERGED = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)  # how many levels
_LACK_OF_FIT = 0.01  # the level of the test against the best form
_NOT_WEAK, _STRONGER = 2.0, 1.25  # short of strong: the least strength, and the least gain in it
_TIE = 1 + 1e-9

_Form = TypeVar("_Form")


def strongest(
    fitted: Pilot, forms: Iterable[tuple[_Form, Pilot | str]]
) -> tuple[_Form, Pilot] | None:
    """The first form whose first stage is strong, or else the best that clearly beats `fitted`."""
    best, bar = None, 0.0 if fitted.zero.any() else max(_STRONGER * fitted.strength, _NOT_WEAK)
    for form, other in forms:
        if isinstance(other, Pilot) and not other.zero.any() and other.strength > min(bar, STRONG):
            best, bar = (form, other), other.strength
            if bar >= STRONG:
                break
    return best


def bounded_forms(pilot: Pilot, candidates: Candidates, evidence: Evidence) -> list[Evidence]:
    """The same evidence for each form that could stand in for its covariate, the mildest first."""
    hierarchy, (at, *others) = candidates.hierarchy, evidence.step.monomial
    if FIRST_STAGE not in (evidence.reasons if others else evidence.gains):
        return []
    if others:
        forms = list(map(hierarchy.position, _clipped_fits(pilot, evidence.step)))
    elif numeric := candidates.numerics.get(at):
        forms = [candidates.add(at, numeric.clipped(tail)) for tail in _TAILS]
    elif at >= hierarchy.covariates:
        return []
    else:
        forms = list(map(hierarchy.position, _merged(pilot, hierarchy.variables[at])))
    steps = [Step(((x,),), hierarchy.terms([(x,)])) for x in dict.fromkeys(forms)]
    found = weigh(pilot, "first_stage", steps, {step.monomial: _LACK_OF_FIT for step in steps})
    best = max(each.gains[FIRST_STAGE] for each in (evidence, *found))
    return [
        replace(evidence, step=each.step, rank=each.rank)
        for each in sorted(found, key=lambda each: steps.index(each.step))
        if best - each.gains[FIRST_STAGE]
        < critical_statistic(_LACK_OF_FIT, max(evidence.rank - each.rank, 1), pilot.rows.units)
    ]


def floored_forms(pilot: Pilot) -> Iterator[Terms]:
    """Bases with one term in place of all of u₂: its own fit γᵀu₂, held flat where it is least.

    Terms that are each harmless can together reach zero, in a corner of their range.
    """
    rows, fitted = pilot.rows, pilot.first_stage
    sign = np.sign(rows.mean(fitted.values))
    if not fitted.multipliers or _is_reversed(pilot, sign):
        return
    slopes = -sign * fitted.transform @ fitted.multipliers[0]
    if (index := Index.of("first-stage index", rows, fitted.terms, slopes)) is None:
        return
    for floored in dict.fromkeys(map(index.numeric.floored, _TAILS)):
        if 0 < floored.low < index.numeric.distinct[-1]:
            yield Terms([CONSTANT, (index.through(floored),)])


def hides_a_fall(floored: Pilot, before: Pilot) -> bool:
    """Whether the first stage of the rows that were raised is plainly not what they now get."""
    rows, fitted = floored.rows, floored.first_stage
    raised = rows.unexplained(fitted.values - before.first_stage.values, fitted.basis)
    return _is_not_zero(rows, raised * floored.first_stage_residual)


def _is_reversed(pilot: Pilot, sign: float) -> bool:
    """Whether the instrument plainly works the other way on the rows where δ̂ᴰ says so."""
    values = pilot.first_stage.values
    response = (sign * values < 0) * (values + pilot.first_stage_residual)
    return sign * pilot.rows.mean(response) < 0 and _is_not_zero(pilot.rows, response)


def _is_not_zero(rows: Rows, values: Floats) -> bool:
    """Whether the mean of the values is beyond chance."""
    critical = critical_statistic(_LACK_OF_FIT, 1, rows.units)
    return bool((rows.base @ values) ** 2 > critical * total_error(rows, values) ** 2)


def _clipped_fits(pilot: Pilot, step: Step) -> Iterator[Variable]:
    """What a product or a power adds to the first stage, as one term that is flat at both ends."""
    rows, terms = pilot.rows, pilot.first_stage.terms.joined(step.terms)
    wider = Fitted.on(rows, terms, pilot.first_stage_residual)
    name = f"fit({step.terms.names[-1]})"
    if index := wider.index(name, rows, rows.unexplained(wider.values, pilot.first_stage.basis)):
        for clipped in dict.fromkeys(map(index.numeric.clipped, _TAILS)):
            if clipped.low < clipped.high:
                yield Variable.single((index.through(clipped),), name)


def _merged(pilot: Pilot, category: Variable) -> Iterator[Variable]:
    """The category, with more and more of the levels whose first stage is least certain as one."""
    rows, dummies = pilot.rows, category.linear
    if len(dummies) < 2:
        return
    codes = np.zeros(len(rows), dtype=np.intp)  # 0 is the level that has no dummy
    for code, dummy in enumerate(dummies, start=1):
        values = rows.evaluate(Terms([(dummy,)]))[:, 0]
        codes[values == values.max()] = code
    response = pilot.first_stage_residual + pilot.first_stage.values
    sizes = np.bincount(codes, rows.base)
    certainty = np.abs(np.bincount(codes, rows.base * response)) / np.sqrt(sizes + (sizes == 0))
    for count in (each for each in _MERGED if each <= len(dummies)):
        is_merged = certainty <= _TIE * np.sort(certainty)[count - 1]
        merged = Terms((dummies[at],) for at in np.flatnonzero(is_merged[1:]))
        apart = tuple(dummies[at] for at in np.flatnonzero(~is_merged[1:]))
        if not is_merged[0]:
            name = (
                " + ".join(merged.names) if len(merged) <= 4 else f"sum of {listed(merged.names)}"
            )
            apart += (Composite(f"({name})", merged, partial(np.sum, axis=1)),)
        if apart:
            yield Variable.single(apart, category.source)
