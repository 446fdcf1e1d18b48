"""The reasons for which "auto" adds terms to a basis, and the test that each must pass.

A term left out of u₁ biases the estimate by the product of what it does to the instrument and
what it does to the outcome. In u₂ the product is of the first stage and the effect. So a term
that predicts either of the pair enters (double selection). No residual here changes under
Y → Y + c or Y → Y + cD, or, but for its sign, when the instrument is recoded.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from primal_dual.effect.equations.first_stage import full_compliance
from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.records import Role
from primal_dual.effect.sieve.hierarchy import Step
from primal_dual.effect.sieve.selection.pilot import Pilot
from primal_dual.effect.sieve.selection.score_test import critical_statistic, score_tests
from primal_dual.effect.terms import Composite, Monomial
from primal_dual.support.arrays import Floats

INSTRUMENT = "the instrument"
OUTCOME = "the outcome"
FIRST_STAGE = "the first stage"
EFFECT = "the effect"

# Steps of degree d share a chance of level / d^decay that one passes a test by luck. A needless
# term costs little in u₁, and much in u₂, whose fit is divided by.
_LEVEL_AND_DECAY = {"weights": (0.1, 2), "first_stage": (0.02, 5)}
_COMPOSITE_DISCOUNT = 0.7  # of the gain: an index must not displace the covariates' own terms


@dataclass(frozen=True)
class Evidence:
    """The case for one step.

    Attributes:
        rank: How many dimensions it adds to the basis.
        critical: The critical value of its tests.
        statistics: The test statistic for each thing that it may predict.
        gains: For each, the number of rows times the share of the residual's variance that it
            explains. Unlike a robust statistic, that is largest for the shape that fits best.
    """

    step: Step
    rank: int
    critical: float
    statistics: Mapping[str, float]
    gains: Mapping[str, float]

    @property
    def score(self) -> float:
        """Critical value minus the largest statistic; negative means that the step may enter."""
        return self.critical - max(self.statistics.values())

    @cached_property
    def reasons(self) -> tuple[str, ...]:
        """Everything that it is found to predict."""
        return tuple(each for each, value in self.statistics.items() if value > self.critical)

    @cached_property
    def merit(self) -> float:
        """Its gain beyond the critical value, by dimension, so that no step wins by its width."""
        if not self.reasons:
            return -self.critical / self.rank
        gain = max(self.gains[each] for each in self.reasons)
        is_composite = any(isinstance(x, Composite) for term in self.step.terms for x in term)
        return (gain * (_COMPOSITE_DISCOUNT if is_composite else 1.0) - self.critical) / self.rank

    def bias(self, rows: int, response: str = OUTCOME, weighting: str = INSTRUMENT) -> float:
        """Roughly what leaving it out does to the estimate, in standard errors."""
        beyond_chance = max(self.gains.get(response, 0.0) - self.rank, 0.0)
        return math.sqrt(beyond_chance * self.gains[weighting] / rows)

    def is_decisive(self, reason: str) -> bool:
        """Whether the statistic is twice the critical value."""
        return self.statistics.get(reason, 0.0) > 2 * self.critical


def comparable(value: float) -> float:
    """Without its last digits, so that rounding does not rank two forms of one function."""
    return float(f"{value:.8g}")


def levels(basis: Role, monomials: Sequence[Monomial]) -> dict[Monomial, float]:
    """The level at which each is tested: those of a degree share one chance (Bonferroni)."""
    rivals = Counter(map(len, monomials))
    level, decay = _LEVEL_AND_DECAY[basis]
    return {each: level / len(each) ** decay / rivals[len(each)] for each in monomials}


def residuals(pilot: Pilot, basis: Role) -> dict[str, Floats]:
    """What the basis leaves unexplained of each thing that it should predict."""
    outcome = pilot.outcome_residual
    if basis == "weights":
        found = {INSTRUMENT: pilot.signed, OUTCOME: outcome}
    else:
        found = {
            FIRST_STAGE: None if full_compliance(pilot.rows) else pilot.first_stage_residual,
            EFFECT: None if outcome is None else pilot.signed * pilot.first_stage.values * outcome,
        }
    return {reason: each for reason, each in found.items() if each is not None and each.any()}


def weigh(
    pilot: Pilot, basis: Role, steps: Sequence[Step], level: Mapping[Monomial, float]
) -> list[Evidence]:
    """The evidence for each step that adds something, the strongest first."""
    held = pilot.weights if basis == "weights" else pilot.first_stage
    at_levels = [(step, level[step.monomial]) for step in steps]
    found = tested(pilot.rows, held.basis, residuals(pilot, basis), at_levels)
    # What the first stage needs goes first: whether it is weak decides what else it can bear.
    return sorted(
        found, key=lambda each: (FIRST_STAGE not in each.reasons, -comparable(each.merit))
    )


def tested(
    rows: Rows, basis: Floats, left: Mapping[str, Floats], steps: Sequence[tuple[Step, float]]
) -> Iterator[Evidence]:
    """Test each step that adds to an orthonormal basis, at its level, against the residuals."""
    if not left:
        return
    tests = score_tests(rows, basis, [step.terms for step, _ in steps], list(left.values()))
    scales, units = [rows.count() / rows.mean(each**2) for each in left.values()], rows.units
    for (step, level), test in zip(steps, tests, strict=True):
        if test.rank == 0:
            continue
        gains = [scale * each for scale, each in zip(scales, test.explained, strict=True)]
        # Where a rare outcome never occurs, the residuals are small and alike, and their robust
        # variance is far too low. So the statistic is at most the one for a constant variance.
        statistics = dict(zip(left, map(min, test.statistics, gains), strict=True))
        critical = critical_statistic(level, test.rank, units)
        yield Evidence(step, test.rank, critical, statistics, dict(zip(left, gains, strict=True)))
