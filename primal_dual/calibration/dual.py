"""The dual Newton solver, for the paper's Ĝ, Ĥ and F̂.

    maximise  G(λ) = Σ bᵢ ρ(λᵀuᵢ) − λᵀ target − |λ|ᵀ tolerance

    ∇G = Σ bᵢ ρ′(λᵀuᵢ) uᵢ − target,    ∇²G = Σ bᵢ ρ″(λᵀuᵢ) uᵢ uᵢᵀ

Beyond the score at which a ratio meets a bound, ρ goes on as a straight line. The solver starts
from λ = 0 and never sees a primal answer.
"""

from dataclasses import dataclass

import numpy as np

from primal_dual.arrays import Floats, Mask
from primal_dual.calibration.answer import (
    SMALL_STEP,
    Answer,
    Outcome,
    imbalance,
    is_exact,
    largest_difference,
    with_exact_zeros,
)
from primal_dual.calibration.conditioning import Conditioned, unconditioned
from primal_dual.calibration.newton_step import Step, factor_hessian, newton_step, step_length
from primal_dual.calibration.problem import Problem
from primal_dual.calibration.ratio_range import dual_ratios

MOST_ITERATIONS = 300

_MOST_CORRECTIONS = 70
_MOST_SEARCH_ITERATIONS = 40
_HESSIAN_STILL_GOOD = 1e-4  # after a step this small
_ROUNDING = 64 * float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class _Point(Answer):
    """An iterate, with its scores v = Q μ."""

    scores: Floats


def solve_dual(conditioned: Conditioned, max_iter: int = MOST_ITERATIONS) -> Outcome:
    """Climb G in plain arithmetic, then finish with accurately summed gradients."""
    with np.errstate(all="ignore"):
        climb = _climb(conditioned, np.zeros(len(conditioned.target)), max_iter)
        if not isinstance(climb.answer, _Point):
            return climb
        finish = _finish(conditioned, climb.answer, max_iter - climb.iterations)
    return Outcome(finish.status, climb.iterations + finish.iterations, finish.answer)


def search(problem: Problem, start: Floats | None = None) -> Floats | None:
    """Uncertified multipliers on a basis that is already well conditioned, or None."""
    conditioned = unconditioned(problem)
    with np.errstate(all="ignore"):
        start = np.zeros(len(problem.target)) if start is None else start
        answer = _climb(conditioned, start, _MOST_SEARCH_ITERATIONS).answer
    if answer is None:
        return None
    # Ratios also stop moving when they are all pressed against the ends of their range.
    error = np.abs(conditioned.totals(answer.ratios) - problem.target).max()
    scale = max(np.abs(problem.target).max(), problem.base_weights.sum())
    return answer.multipliers if error <= 10 * SMALL_STEP * scale else None


def _climb(conditioned: Conditioned, start: Floats, max_iter: int) -> Outcome:
    """Damped Newton steps, until the ratios all but stop moving."""
    scores = conditioned.scores(start) if start.any() else np.zeros(len(conditioned.matrix))
    slack = np.zeros(len(conditioned.tolerant))
    point = _Point(_ratios(conditioned, scores), start, slack, scores)
    change = earlier_change = np.inf
    for iteration in range(1, max_iter + 1):
        gradient = conditioned.totals(point.ratios) - conditioned.target
        gradient -= point.slack @ conditioned.slack_basis
        is_settling = change < _HESSIAN_STILL_GOOD and change < earlier_change / 100
        if not is_settling or conditioned.problem.range.has_walls:
            triangle = factor_hessian(conditioned, *_response(conditioned, point.scores))
        step = newton_step(conditioned, triangle, gradient, point.multipliers, point.slack)
        if not np.isfinite(step.slope):
            return Outcome("diverged", iteration)
        previous, (point, length) = point, _advance(conditioned, point, step)
        earlier_change, change = change, largest_difference(point.ratios, previous.ratios)
        if change <= SMALL_STEP and length in (0, 1):
            return Outcome("solved", iteration, point)
        if iteration > 4 and _is_unbounded(conditioned, point):
            return Outcome("diverged", iteration)
    return Outcome("out of iterations", max_iter)


def _finish(conditioned: Conditioned, point: _Point, max_iter: int) -> Outcome:
    """Newton steps on the accurate gradient, until the moment residual is at rounding."""
    problem, change = conditioned.problem, 0.0
    ratios = with_exact_zeros(problem, point.ratios)
    for corrections in range(min(max_iter, _MOST_CORRECTIONS) + 1):
        gradient, residual = imbalance(conditioned, ratios, point.slack)
        if change <= SMALL_STEP and is_exact(residual, corrections):
            return Outcome("solved", corrections, Answer(ratios, point.multipliers, point.slack))
        response, held = _response(conditioned, point.scores)
        triangle = factor_hessian(conditioned, response, held)
        step = newton_step(conditioned, triangle, gradient, point.multipliers, point.slack)
        if not np.isfinite(step.slope):
            break
        if held is not None:
            response = np.where(held, 0.0, response)
        before = ratios
        point, ratios = _correct(conditioned, point, ratios, response, step)
        ratios = with_exact_zeros(problem, ratios)
        change = largest_difference(ratios, before)
    return Outcome("stalled" if max_iter > _MOST_CORRECTIONS else "out of iterations", corrections)


def _correct(
    conditioned: Conditioned, point: _Point, ratios: Floats, response: Floats, step: Step
) -> tuple[_Point, Floats]:
    """Take a step, with ratios that may differ from ρ′(v) by as much as v's own rounding.

    That rounding alone can move ρ′(v) by many digits. Following the tangent does not feel it.
    """
    along = conditioned.scores(step.direction)
    tangent = np.clip(ratios - response * along, *conditioned.problem.range.limits)
    full = _moved(conditioned, point, step, along, 1.0)
    noise = _ROUNDING * (np.abs(ratios) + response * (1 + np.abs(point.scores)))
    agrees = np.abs(tangent - full.ratios) <= noise
    if not agrees.all():
        full, length = _advance(conditioned, point, step)
        agrees &= length == 1
    return full, np.where(agrees, tangent, full.ratios)


def _advance(conditioned: Conditioned, point: _Point, step: Step) -> tuple[_Point, float]:
    """The point that the line search reaches, and the share of a full step that it took."""
    along = conditioned.scores(step.direction)
    pull = conditioned.problem.base_weights * along
    full = _moved(conditioned, point, step, along, 1.0)

    def slope_at(length: float) -> float:
        ratios = full.ratios if length == 1 else _ratios(conditioned, point.scores + length * along)
        return step.slope + float((ratios - point.ratios) @ pull)

    if largest_difference(point.ratios, full.ratios) <= SMALL_STEP:
        return full, 1.0  # the slopes would be lost in rounding
    length = step_length(slope_at, step.slope, conditioned.problem.range.has_walls)
    return full if length == 1 else _moved(conditioned, point, step, along, length), length


def _moved(
    conditioned: Conditioned, point: _Point, step: Step, along: Floats, length: float
) -> _Point:
    scores = point.scores + length * along
    multipliers = point.multipliers + length * step.direction
    return _Point(_ratios(conditioned, scores), multipliers, step.slack, scores)


def _ratios(conditioned: Conditioned, scores: Floats) -> Floats:
    return dual_ratios(conditioned.problem.distance, conditioned.problem.range, scores)


def _response(conditioned: Conditioned, scores: Floats) -> tuple[Floats, Mask | None]:
    """−ρ″ for each row, and the rows that a bound holds, for which it is taken at the bound."""
    distance, allowed = conditioned.problem.distance, conditioned.problem.range
    if not allowed.has_walls:
        return -distance.rho_second(scores), None
    inside = np.clip(scores, allowed.upper.score, allowed.lower.score)
    response, held = -distance.rho_second(inside), inside != scores
    response[held & ~(np.isfinite(response) & (response > 0))] = 1.0
    return response, held


def _is_unbounded(conditioned: Conditioned, point: _Point) -> bool:
    """Whether G rises for ever along the present multipliers, as it does if no weights exist."""
    problem, scores = conditioned.problem, point.scores
    least = problem.base_weights @ (np.where(scores > 0, *problem.range.limits) * scores)
    asked = conditioned.target @ point.multipliers
    asked += np.abs(conditioned.slack_basis @ point.multipliers).sum()
    return bool(asked < least - SMALL_STEP * abs(least))
