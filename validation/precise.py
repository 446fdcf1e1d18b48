"""The optimum of a calibration problem to 50 digits, by Newton's method in mpmath.

The problem's doubles are taken at their exact values, and each distance's formulas are written
afresh. Nothing here comes from the library.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from numpy.typing import ArrayLike, NDArray

DIGITS = 50

_GUARD_DIGITS = 30  # lost to the Hessian's condition number
_DEPENDENT = 1e-13  # a column is redundant if the others leave this little of its length
_MAX_STEPS = 60

Number = Any  # mpmath's numbers are untyped
Numbers = NDArray[Any]


@dataclass(frozen=True)
class _Formulas:
    """L(r), the ratio r that solves L′(r) = −v, and 1/L″(r)."""

    loss: Callable[[Number], Number]
    ratio: Callable[[Number], Number]
    response: Callable[[Number], Number]


def _x_log_x(x: Number) -> Number:
    return x * mpmath.log(x) if x else x


_DISTANCES = {
    "entropy": _Formulas(lambda r: _x_log_x(r) - r + 1, lambda v: mpmath.exp(-v), lambda r: r),
    "empirical_likelihood": _Formulas(
        lambda r: r - 1 - mpmath.log(r),
        lambda v: 1 / (1 + v) if v > -1 else mpmath.inf,
        lambda r: r * r,
    ),
    "quadratic": _Formulas(lambda r: (r - 1) ** 2 / 2, lambda v: 1 - v, lambda r: 1),
    "inverse_logistic": _Formulas(
        lambda r: _x_log_x(r - 1) - (r - 1), lambda v: 1 + mpmath.exp(-v), lambda r: r - 1
    ),
}


@dataclass(frozen=True)
class PreciseSolution:
    """The optimum, rounded to doubles. Redundant columns have a multiplier of zero."""

    weights: NDArray[np.float64]
    multipliers: NDArray[np.float64]
    objective: float


def solve_precisely(
    basis: ArrayLike,
    target: ArrayLike,
    distance: str = "entropy",
    *,
    start: ArrayLike = 0.0,
    base_weights: ArrayLike = 1.0,
    bounds: tuple[float, float] = (-math.inf, math.inf),
    tolerance: ArrayLike = 0.0,
) -> PreciseSolution:
    """Solve Σ bᵢ rᵢ uᵢ = target + sign(λ)·tolerance for λ, where rᵢ = ρ′(λᵀuᵢ) within the bounds.

    `start` is a guess at λ, whose signs say which tolerances bind. It cannot sway the answer,
    which is returned only if it meets every condition for the optimum.

    Raises:
        ArithmeticError: Those conditions could not be met from this start.
    """
    rows, columns = np.shape(basis)
    formulas = _DISTANCES[distance]
    with mpmath.workdps(DIGITS + _GUARD_DIGITS):
        base = _numbers(base_weights, rows)
        used = base > 0
        matrix, base = _numbers(basis, (rows, columns))[used], base[used]
        wanted, allowed, guess = (_numbers(each, columns) for each in (target, tolerance, start))
        sides = np.sign(guess)

        binding = _independent(matrix, np.flatnonzero((allowed == 0) | (sides != 0)))
        kept, multipliers = matrix[:, binding], _numbers(0.0, columns)
        multipliers[binding], ratios = _newton(
            kept,
            (wanted + sides * allowed)[binding],
            base,
            formulas,
            bounds,
            start=_solve(kept.T @ kept, kept.T @ (matrix @ guess)),
        )

        weights = base * ratios
        excess = np.abs(weights @ matrix - wanted) - allowed
        # A redundant column's total can agree with the others' only as far as it was rounded.
        if np.any(excess > _DEPENDENT * (np.abs(weights) @ np.abs(matrix))):
            raise ArithmeticError("a constraint that was taken to be slack or redundant is broken")
        if np.any(multipliers * sides * allowed < 0):
            raise ArithmeticError("a tolerance that was taken to bind does not")
        objective = base @ np.array([formulas.loss(ratio) for ratio in ratios])

    all_weights = np.zeros(rows)
    all_weights[used] = weights
    return PreciseSolution(all_weights, multipliers.astype(np.float64), float(objective))


def dual_objective(
    multipliers: ArrayLike,
    basis: ArrayLike,
    target: ArrayLike,
    distance: str = "entropy",
    *,
    base_weights: ArrayLike = 1.0,
    bounds: tuple[float, float] = (-math.inf, math.inf),
    tolerance: ArrayLike = 0.0,
) -> float:
    """Σ bᵢ min_r {L(r) + r λᵀuᵢ} − λᵀtarget − |λ|ᵀtolerance: a lower bound on the optimum."""
    rows, columns = np.shape(basis)
    with mpmath.workdps(DIGITS):
        base = _numbers(base_weights, rows)
        point, wanted, allowed = (_numbers(x, columns) for x in (multipliers, target, tolerance))
        scores = _numbers(basis, (rows, columns))[base > 0] @ point
        _, least = _minimise(scores, base[base > 0], _DISTANCES[distance], bounds)
        return float(least - point @ wanted - np.abs(point) @ allowed)


def _minimise(
    scores: Numbers, base: Numbers, formulas: _Formulas, bounds: tuple[float, float]
) -> tuple[Numbers, Number]:
    """The ratios within the bounds that minimise Σ bᵢ {L(rᵢ) + rᵢ vᵢ}, and that minimum."""
    lower, upper = (mpmath.mpf(bound) for bound in bounds)
    ratios = np.array([min(max(formulas.ratio(score), lower), upper) for score in scores])
    if mpmath.inf in ratios:
        return ratios, -mpmath.inf
    losses = np.array([formulas.loss(ratio) for ratio in ratios])
    return ratios, base @ (losses + scores * ratios)


def _newton(
    matrix: Numbers,
    target: Numbers,
    base: Numbers,
    formulas: _Formulas,
    bounds: tuple[float, float],
    start: Numbers,
) -> tuple[Numbers, Numbers]:
    """Multipliers and ratios that meet the target, halving each step until the dual rises."""
    lower, upper = bounds

    def evaluate(multipliers: Numbers) -> tuple[Numbers, Number]:
        ratios, least = _minimise(matrix @ multipliers, base, formulas, bounds)
        return ratios, least - target @ multipliers

    precision = mpmath.mpf(10) ** -DIGITS
    multipliers = start
    ratios, dual = evaluate(multipliers)
    for _ in range(_MAX_STEPS):
        weights = base * ratios
        residual = weights @ matrix - target
        if np.all(np.abs(residual) <= precision * (np.abs(weights) @ np.abs(matrix))):
            return multipliers, ratios
        responses = base * [formulas.response(r) if lower < r < upper else 0 for r in ratios]
        step = _solve((matrix.T * responses) @ matrix, residual)
        floor = dual - precision * (1 + abs(dual))
        while (trial := evaluate(multipliers + step))[1] < floor:
            step = step / 2
        multipliers, (ratios, dual) = multipliers + step, trial
    raise ArithmeticError(f"no convergence in {_MAX_STEPS} steps")


def _independent(matrix: Numbers, candidates: NDArray[np.intp]) -> list[int]:
    """The candidate columns that Gram–Schmidt finds to add to the span of those before."""
    chosen: dict[int, Numbers] = {}
    for column in candidates:
        remainder = matrix[:, column]
        length = mpmath.norm(remainder)
        for unit in chosen.values():
            remainder = remainder - unit * (unit @ remainder)
        if (left := mpmath.norm(remainder)) > _DEPENDENT * length:
            chosen[int(column)] = remainder / left
    return list(chosen)


def _solve(matrix: Numbers, right: Numbers) -> Numbers:
    return np.array(list(mpmath.lu_solve(matrix.tolist(), right.tolist())))


def _numbers(values: ArrayLike, shape: int | tuple[int, int]) -> Numbers:
    doubles = np.broadcast_to(np.asarray(values, dtype=np.float64), shape)
    return np.asarray(np.frompyfunc(mpmath.mpf, 1, 1)(doubles))
