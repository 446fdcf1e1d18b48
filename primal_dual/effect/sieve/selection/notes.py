"""What the chosen bases leave in doubt, and the interval does not show."""

from collections.abc import Collection, Iterator

from primal_dual.effect.sieve.hierarchy import Hierarchy
from primal_dual.effect.sieve.selection.evidence import OUTCOME, weigh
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
    steps = [hierarchy.step(each, held) for each in sorted(barred) if each not in held]
    biases = {
        each.step.terms.names[-1]: bias
        for each in weigh(pilot, "weights", steps, dict.fromkeys(barred, _LEVEL))
        if OUTCOME in each.reasons and (bias := each.bias(pilot.rows.count())) > _NOTED_BIAS
    }
    if biases:
        worst = sorted(biases, key=lambda name: -biases[name])[:_TERMS_SHOWN]
        yield (
            f"Bias may remain, of about {max(biases.values()):.1f} standard errors, which the "
            f"interval does not show. The arms still differ on {listed(worst)}, which the outcome "
            "depends on and selection passed over: see the selection table."
        )


def series_bias(series: Series) -> Iterator[str]:
    """A note if the series fit is known to leave bias, or removed so much that it may."""
    if series.remaining > _NOTED_BIAS:
        yield (
            f"Bias may remain, of about {series.remaining:.1f} standard errors, which the interval "
            "does not show. The arms still differ on many slight bends in the outcome, which this "
            "sample cannot balance."
        )
    elif series.removed > _NOTED_BIAS:
        yield (
            f"Bias may remain. Many slight bends in the outcome were worth {series.removed:.1f} "
            "standard errors, and the interval does not show any that were too fine to be fitted."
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
