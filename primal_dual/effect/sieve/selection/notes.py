"""What the chosen bases leave in doubt, and the interval does not show."""

import math
from collections.abc import Collection, Iterator, Mapping

from primal_dual.effect.records import Role
from primal_dual.effect.sieve.hierarchy import Hierarchy
from primal_dual.effect.sieve.selection.crossed import crossed_biases
from primal_dual.effect.sieve.selection.evidence import (
    EFFECT,
    FIRST_STAGE,
    INSTRUMENT,
    OUTCOME,
    Evidence,
    weigh,
)
from primal_dual.effect.sieve.selection.pilot import Pilot
from primal_dual.effect.sieve.selection.series import Series
from primal_dual.effect.terms import Monomial, Term, term_name
from primal_dual.support.arrays import Mask
from primal_dual.support.wording import listed

_NOTED_BIAS = 0.5  # standard errors, at which a 95% interval covers 92%
_LEVEL = 0.01  # of the test that the outcome depends on a term at all
_TERMS_SHOWN = 3


def remaining_bias(
    pilot: Pilot, hierarchy: Hierarchy, held: Collection[Monomial], barred: Collection[Monomial]
) -> Iterator[str]:
    """A note on the terms that u₁ passed over, if leaving them out matters."""
    found = _passed_over(pilot, "weights", hierarchy, held, barred)
    biases = {name: x.bias(pilot.rows.count()) for name, x in found if OUTCOME in x.reasons}
    yield from _bias_note(biases, "The arms still differ on {}, which the outcome depends on")


def crossed_bias(pilot: Pilot) -> Iterator[str]:
    """A note on two categories whose cells matter, and are too many for a step."""
    for name, bias in crossed_biases(pilot):
        if bias > _NOTED_BIAS:
            yield (
                f"{_sized(bias)} The arms still differ on {name}, which has too many cells for "
                "selection to try. Merge levels, or add a covariate for the cells that matter."
            )


def first_stage_bias(
    pilot: Pilot, hierarchy: Hierarchy, held: Collection[Monomial], barred: Collection[Monomial]
) -> Iterator[str]:
    """The same for u₂. There an error counts by its size beside δ̂ᴰ, which is divided by."""
    rows, found = pilot.rows, _passed_over(pilot, "first_stage", hierarchy, held, barred)
    noise, size = (rows.mean(x**2) for x in (pilot.first_stage_residual, pilot.first_stage.values))
    biases = {
        name: each.bias(rows.count(), EFFECT, FIRST_STAGE) * math.sqrt(noise / size)
        for name, each in found
        if EFFECT in each.reasons and FIRST_STAGE in each.gains
    }
    yield from _bias_note(biases, "The first stage varies with {}, which the effect depends on")


def _passed_over(
    pilot: Pilot,
    basis: Role,
    hierarchy: Hierarchy,
    held: Collection[Monomial],
    barred: Collection[Monomial],
) -> Iterator[tuple[str, Evidence]]:
    steps = [hierarchy.step(each, held) for each in sorted(barred) if each not in held]
    for each in weigh(pilot, basis, steps, dict.fromkeys(barred, _LEVEL)) if steps else ():
        yield each.step.terms.names[-1], each


def _bias_note(biases: Mapping[str, float], cause: str) -> Iterator[str]:
    worst = sorted((x for x in biases if biases[x] > _NOTED_BIAS), key=lambda x: -biases[x])
    if worst:
        yield (
            f"{_sized(biases[worst[0]])} {cause.format(listed(worst[:_TERMS_SHOWN]))} and "
            "selection passed over: see the selection table."
        )


def _sized(bias: float) -> str:
    return (
        f"Bias may remain, of about {bias:.1f} standard errors, which the interval does not show."
    )


def series_bias(series: Series) -> Iterator[str]:
    """A note if the series fit is known to leave bias, or removed so much that it may."""
    if series.remaining > _NOTED_BIAS:
        yield (
            f"{_sized(series.remaining)} The arms still differ on many slight bends in the "
            "outcome, which this sample cannot balance."
        )
    elif series.removed > _NOTED_BIAS:
        yield (
            f"Bias may remain. Many slight bends in the outcome were worth {series.removed:.1f} "
            "standard errors, and the interval does not show any that were too fine to be fitted."
        )


def cut_off_bias(taken: Collection[Evidence], rows: int) -> Iterator[str]:
    """A note if much bias lay in a jump along a fitted score, which misplaces some rows."""
    biases = {x.step.terms.names[-1]: x.bias(rows) for x in taken if INSTRUMENT in x.gains}
    if (total := sum(biases.values())) > _NOTED_BIAS:
        yield (
            f"Bias may remain. Cut-offs such as {max(biases, key=biases.__getitem__)} were worth "
            f"{total:.1f} standard errors, and may misplace some rows. If you know the rule, "
            "pass it as a covariate."
        )


def widened_errors(term: Term, widening: float) -> str:
    """The note on a series term."""
    return (
        f"The term {term_name(term)} was fitted to the outcome, so the standard errors are widened "
        f"by {widening - 1:.1%}."
    )


def borrowed_first_stage(pilot: Pilot, raised: Mask) -> Iterator[str]:
    """A note if δ̂ᴰ looks strong on rows whose own first stage could not be told from zero."""
    if (raised & ~pilot.weak).any():
        yield (
            f"The first stage may be zero on {pilot.rows.described(raised)}. The estimate divides "
            "by it, so it was taken to be like that of other rows. That assumes that the effect "
            "is like theirs too, a doubt which the interval does not show."
        )
