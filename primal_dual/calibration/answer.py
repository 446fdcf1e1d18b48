"""What a solver hands back, and how near the constraints it is."""

from dataclasses import dataclass

import numpy as np

from primal_dual.arrays import Floats
from primal_dual.calibration.conditioning import Conditioned
from primal_dual.calibration.problem import Problem
from primal_dual.calibration.summation import totals_and_sizes

# Newton's method squares the error, so after a step this small only rounding is left.
SMALL_STEP = 1e-7

_ONE_ROUNDING = float(np.finfo(float).eps)
_PATIENCE = 4
_NOISE = 1e-13


@dataclass(frozen=True, eq=False)
class Answer:
    """A point of the conditioned problem: r, μ and z."""

    ratios: Floats
    multipliers: Floats
    slack: Floats

    def caller_multipliers(self, conditioned: Conditioned) -> Floats:
        """λ, which is exactly zero for a tolerance that does not bind."""
        multipliers = conditioned.to_caller(self.multipliers)
        multipliers[conditioned.tolerant[np.abs(self.slack) < 1]] = 0.0
        return multipliers


@dataclass(frozen=True)
class Outcome:
    """How a solver's run ended. There is an answer only if it converged."""

    status: str
    iterations: int
    answer: Answer | None = None


def imbalance(conditioned: Conditioned, ratios: Floats, slack: Floats) -> tuple[Floats, float]:
    """Qᵀ(b·r) − Sᵀz − Tᵀ target, and the moment residual.

    Both come from accurate sums in the caller's columns, so they hold no error of conditioning.
    """
    problem, tolerant = conditioned.problem, conditioned.tolerant
    used = np.zeros_like(problem.target)
    used[tolerant] = slack * problem.tolerance[tolerant]
    errors, sizes = totals_and_sizes(
        problem.basis, problem.base_weights * ratios, [problem.target, used]
    )
    excess = np.abs(errors)
    excess[tolerant] -= (1 - np.abs(slack)) * problem.tolerance[tolerant]
    excess[conditioned.redundant] = 0.0
    return errors @ conditioned.transform, float(relative_to(excess, sizes).max(initial=0.0))


def is_exact(residual: float, corrections: int) -> bool:
    """Whether to stop: at one rounding, or at three if further corrections do no better."""
    return residual <= _ONE_ROUNDING * (1 if corrections < _PATIENCE else 3)


def relative_to(excess: Floats, sizes: Floats) -> Floats:
    """max(excess, 0) / sizes, with 0/0 as 0."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(excess <= 0, 0.0, excess / sizes)


def largest_difference(weights: Floats, others: Floats) -> float:
    """max |wᵢ − w′ᵢ|, each over max(|wᵢ|, mean |w|)."""
    sizes = np.abs(weights)
    if not sizes.any():
        return np.inf if others.any() else 0.0
    np.maximum(sizes, sizes.mean(), out=sizes)
    return float(np.max(np.abs(weights - others) / sizes))


def with_exact_zeros(problem: Problem, ratios: Floats) -> Floats:
    """Set to zero the rows of any column that has a zero target and only noise for weights.

    A residual is relative to Σ |w u|, so such a column would otherwise never count as met.
    """
    lower, upper = problem.range.lower, problem.range.upper
    columns = np.flatnonzero(np.abs(problem.target) == problem.tolerance)
    may_be_zero = lower.ratio < 0 < upper.ratio or (lower.ratio == 0 and lower.is_wall)
    if not (columns.size and may_be_zero):
        return ratios
    is_noise = np.abs(ratios) <= _NOISE * (np.abs(ratios).mean() if problem.target.any() else 1)
    for column in columns if is_noise.any() else ():
        rows = problem.basis[:, column] != 0
        if is_noise[rows].all():
            ratios = np.where(rows, 0.0, ratios)
    return ratios
