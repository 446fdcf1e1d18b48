"""One more term for u₁: a series fit to what the search left of the outcome.

Many slight bends can each fail their own test, and together leave much bias. So whole blocks of
cosines are tested. The weights balance only the outcome's least-squares fit on those that pass,
which removes as much bias as balancing every cosine would, and needs far less overlap.
"""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain

from primal_dual.effect.sieve.cosines import Cosines, Family
from primal_dual.effect.sieve.hierarchy import Step
from primal_dual.effect.sieve.numeric import Numeric
from primal_dual.effect.sieve.selection.candidates import Candidates
from primal_dual.effect.sieve.selection.evidence import OUTCOME, Evidence, tested
from primal_dual.effect.sieve.selection.pilot import Pilot
from primal_dual.effect.sieve.selection.score_test import critical_statistic
from primal_dual.effect.sieve.selection.series_fit import SeriesFit
from primal_dual.effect.terms import Monomial, Term

_LEVEL = 0.01  # for each block and residual; the pairs of covariates share it
_SLIGHT_LEVEL = 0.2  # for the outcome: a block that predicts only the instrument adds noise
_PAIRS_TESTED = 2
_MOST_COVARIATES = 50  # beyond that, only those in which the search found a bend
_NARROW = 64  # new cosines; of a family's wider blocks, only the first is tested
_MOST_COSINES = 400
_MOST_LEVERAGE = 1 / 6


@dataclass(frozen=True)
class Series:
    """What the blocks of cosines found.

    Attributes:
        term: The fit, or None if no block passed that the sample could bear.
        cosines: How many it combines.
        leverage: The share of a unit's residual that the fit absorbs, on average.
        removed: The bias that balancing it removes, in standard errors.
        remaining: The bias from blocks that the outcome depends on, and that are not balanced.
        predicts_outcome: Whether a block passed on the evidence of the outcome alone.
    """

    term: Term | None = None
    cosines: int = 0
    leverage: float = 0.0
    removed: float = 0.0
    remaining: float = 0.0
    predicts_outcome: bool = False

    def passed_over(self) -> "Series":
        """What is left if the term cannot be balanced."""
        return Series(remaining=self.remaining + self.predicts_outcome * self.removed)

    def widening(self, weights_leverage: float) -> float:
        """How much larger the residuals would be on rows that the fit and the search had not seen.

        The weights' part is the root of Akaike's final prediction error, over the error in sample.
        """
        kept = max(1 - weights_leverage, 1e-3)  # zero if each arm has as many terms as rows
        return math.sqrt((1 + weights_leverage) / kept) / (1 - self.leverage)


def fit_series(pilot: Pilot, candidates: Candidates, held: Collection[Monomial]) -> Series:
    """Take the best block, and refit, until none passes. `held` has the monomials of u₁."""
    if pilot.outcome_residual is None or pilot.zero.any():
        return Series()
    numerics, bent = _covariates(candidates, held)
    if not numerics:
        return Series()
    cosines, everything = Cosines(numerics), tuple(range(len(numerics)))
    families = dict.fromkeys(
        [Family(everything, False), Family(everything), Family(everything[:bent])], _LEVEL
    )
    fit, found = SeriesFit.empty(pilot, cosines, pilot.outcome_residual), Series()
    while passed := _passed(fit, families):
        trials = ((*each, fit.on([*fit.held, *each[1].step.monomials])) for each in passed)
        best = next(trials)
        family, evidence, trial = next((x for x in chain([best], trials) if _is_borne(x[2])), best)
        if not _is_borne(trial):
            remaining = abs(trial.bias - fit.bias)
            return replace(found, remaining=remaining) if OUTCOME in evidence.reasons else found
        families[family] = _LEVEL  # its finer blocks are tested next
        fit = _undersmoothed(trial, family, len(fit.held))
        found = Series(
            term=fit.term(),
            cosines=len(fit.held),
            leverage=fit.leverage,
            removed=abs(fit.bias),
            predicts_outcome=found.predicts_outcome or OUTCOME in evidence.reasons,
        )
    return found


def _covariates(candidates: Candidates, held: Collection[Monomial]) -> tuple[list[Numeric], int]:
    """Those whose ranks differ, and how many of them, at the front, u₁ holds a bend in."""
    bent = candidates.bent(held)
    others = [at for at in candidates.axes if at not in bent]
    if len(candidates.axes) > _MOST_COVARIATES:
        others = []
    numerics = [candidates.distribution(at) for at in (*bent, *others)]
    ranks: list[Term] = [(each.rank,) for each in numerics]
    repeated = candidates.rows.copies(ranks)
    kept = [at for at, rank in enumerate(ranks) if rank not in repeated]
    return [numerics[at] for at in kept], sum(at < len(bent) for at in kept)


def _is_borne(fit: SeriesFit) -> bool:
    return len(fit.held) <= _MOST_COSINES and fit.leverage <= _MOST_LEVERAGE


def _undersmoothed(fit: SeriesFit, family: Family, earlier: int) -> SeriesFit:
    """With the finest block that half the room left can hold: bias outlasts a test's power."""
    room = min(len(fit.held) * _MOST_LEVERAGE / fit.leverage, _MOST_COSINES)
    most = int(room + earlier) // 2
    unions = (list(dict.fromkeys([*fit.held, *each])) for each in fit.cosines.blocks(family, most))
    finest = max((each for each in unions if len(each) <= most), key=len, default=fit.held)
    return finer if finest != fit.held and _is_borne(finer := fit.on(finest)) else fit


def _passed(fit: SeriesFit, families: Mapping[Family, float]) -> list[tuple[Family, Evidence]]:
    """The blocks that pass a test, the best first.

    Bends that bias the estimate are shared, so they show best in the residuals' sum or difference.
    """
    rows, cosines = fit.pilot.rows, fit.cosines
    outcome, instrument = (each / math.sqrt(rows.mean(each**2)) for each in fit.residuals[:2])
    left = {OUTCOME: outcome, "sum": outcome + instrument, "difference": outcome - instrument}
    pairs = list(cosines.pairs(rows, list(left.values())))
    levels = {each: _LEVEL / len(pairs) for each in pairs[:_PAIRS_TESTED]} | dict(families)
    found = []
    for family, level in levels.items():
        steps = [(step, level) for step in _steps(cosines, family, fit.held)]
        for evidence in tested(rows, fit.pilot.weights.basis, left, steps):
            slight = critical_statistic(_SLIGHT_LEVEL, evidence.rank, rows.units)
            if evidence.reasons and evidence.statistics[OUTCOME] > slight:
                found.append((family, evidence))
    return sorted(found, key=lambda each: each[1].score / math.sqrt(each[1].rank))


def _steps(cosines: Cosines, family: Family, held: Collection[Monomial]) -> Iterator[Step]:
    """What the family's coarsest blocks would add."""
    is_first, held = True, set(held)
    for block in cosines.blocks(family, _MOST_COSINES):
        if new := tuple(each for each in block if each not in held):
            if len(new) > _NARROW and not is_first:
                return
            is_first = False
            yield Step(new, cosines.hierarchy.terms(new))
