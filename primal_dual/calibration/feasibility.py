"""Whether the target can be reached at all, decided by a linear program and a checked proof."""

import numpy as np

from primal_dual.arrays import Floats, Integers
from primal_dual.calibration.certificate import REDUNDANT_LIMIT
from primal_dual.calibration.conditioning import Conditioned, condition, expected_sizes
from primal_dual.calibration.explanation import infeasible
from primal_dual.calibration.problem import Problem
from primal_dual.calibration.proof import Separation, sharpen
from primal_dual.calibration.reduction import Reduction, unreduced

_CLEARLY_INSIDE = 1 + 1e-7
_AT_THE_END = 1e-7
_MOST_WORK = 3e7  # cells, over all the programs that look for a shorter proof


def check_consistent(conditioned: Conditioned, sizes: Floats | None = None) -> None:
    """Raise `InfeasibleError` if the targets of dependent columns contradict each other.

    `sizes` are each column's Σ |w u|, if weights are at hand.
    """
    if proof := _contradiction(conditioned, sizes):
        raise infeasible(conditioned.problem, proof)


def seems_on_edge(conditioned: Conditioned, ratios: Floats) -> bool:
    """Whether some ratios all but touch a steep end, and the other rows leave a direction free."""
    allowed = conditioned.problem.range
    if not (ratios.size and (allowed.lower.is_steep or allowed.upper.is_steep)):
        return False
    room = allowed.room(ratios)
    free = room > _AT_THE_END * max(room.mean(), np.abs(ratios).mean())
    if free.all():
        return False
    free &= (allowed.lower.ratio < ratios) & (ratios < allowed.upper.ratio)
    base = conditioned.problem.base_weights
    spread = np.linalg.eigvalsh(conditioned.gram(base * free))
    return bool(spread.size and spread[0] <= 1e-9 * base.sum())


def reduce_to_edge(reduction: Reduction, conditioned: Conditioned) -> Reduction | None:
    """Fix every row that the constraints force to an end of its range; None if there is none.

    Raises:
        InfeasibleError: If the target cannot be reached.
    """
    separation = _separate(conditioned)
    if separation is None:
        return None
    if separation.is_proof:
        raise infeasible(conditioned.problem, _shortest(conditioned.problem, separation))
    # The target may lie on an edge of that edge, and so on.
    while separation is not None and separation.is_edge and separation.attained:
        forced = separation.sides != 0
        ends = np.where(separation.sides[forced] > 0, *reduction.problem.range.limits)
        reduction = reduction.fixing(forced, ends)
        separation = None if forced.all() else _separate(condition(reduction.problem))
    return reduction


def _contradiction(conditioned: Conditioned, sizes: Floats | None = None) -> Separation | None:
    problem = conditioned.problem
    if not conditioned.redundant.size:
        return None
    sizes = expected_sizes(problem) if sizes is None else sizes
    for column, dependency in zip(conditioned.redundant, conditioned.dependencies.T, strict=True):
        mismatch = problem.target @ dependency
        if abs(mismatch) > REDUNDANT_LIMIT * sizes[column] * abs(dependency[column]):
            separation = sharpen(problem, -np.sign(mismatch) * dependency)
            if separation is not None and separation.is_proof:
                return separation
    return None


def _separate(conditioned: Conditioned) -> Separation | None:
    """A proof or an edge, or None if the target seems to lie inside."""
    rough = _supporting_direction(conditioned)
    return None if rough is None else sharpen(conditioned.problem, conditioned.to_caller(rough))


def _supporting_direction(conditioned: Conditioned) -> Floats | None:
    """Go from a reachable centre towards the target, and return the normal of the first edge.

        maximise θ  subject to  Qᵀ(b·r) − Sᵀz = centre + θ (target − centre)

    The normal is the program's multiplier. There is none if θ passes 1.
    """
    from scipy.optimize import linprog

    problem = conditioned.problem
    lower, upper = problem.range.limits
    base, total = problem.base_weights, problem.base_weights.sum()
    is_limited = np.isfinite([lower, upper]).any() or conditioned.tolerant.size
    if not (conditioned.target.size and is_limited):
        return None
    # Ratios are written as centre + spread·x, which keeps the program's numbers near 1.
    per_ratio = conditioned.totals(np.ones(len(base)))
    end = float(np.clip(0.0, lower, upper))
    distance = float(np.linalg.norm(conditioned.target - end * per_ratio) / total)
    spread = min((upper - lower) / 2, distance or 1.0)
    centre = np.clip(end, lower + spread, upper - spread)
    towards = (conditioned.target - centre * per_ratio) / spread

    unit = base.mean()
    slack = conditioned.slack_basis.T / (-spread * unit)
    limits = np.vstack(
        [
            np.outer(base / unit, [lower - centre, upper - centre]) / spread,
            np.tile([-1.0, 1.0], (slack.shape[1], 1)),
            [0.0, 2.0],
        ]
    )
    program = linprog(
        np.append(np.zeros(len(limits) - 1), -len(base)),
        A_eq=np.column_stack([conditioned.basis().T, slack, -towards / unit]),
        b_eq=np.zeros_like(towards),
        bounds=limits,
        method="highs-ds",
        options={
            "presolve": False,
            "primal_feasibility_tolerance": 1e-9,
            "dual_feasibility_tolerance": 1e-10,
        },
    )
    if not program.success or program.x[-1] > _CLEARLY_INSIDE:
        return None
    return np.asarray(-program.eqlin.marginals)


def _shortest(problem: Problem, proof: Separation) -> Separation:
    """A proof on as few columns as can be found, so that the message names only those at fault."""
    influence = np.abs(proof.direction) * problem.basis.std(axis=0)
    doubtful = [int(column) for column in np.argsort(influence) if proof.direction[column]]
    needed: list[int] = []
    batch, work = len(doubtful) // 2, 0
    while doubtful and len(needed) + len(doubtful) > 1 and work < _MOST_WORK:
        batch = max(1, min(batch, len(needed) + len(doubtful) - 1))
        columns = np.sort(np.array(needed + doubtful[batch:], dtype=np.intp))
        work += max(len(problem.basis), 2000) * len(columns)
        if shorter := _proof_on(problem, columns):
            proof = shorter
            doubtful = [column for column in doubtful if shorter.direction[column]]
        elif batch > 1:
            batch //= 2
        else:
            needed.append(doubtful.pop(0))
    return proof


def _proof_on(problem: Problem, columns: Integers) -> Separation | None:
    conditioned = condition(unreduced(problem.on_columns(columns)).merging().problem)
    found = _contradiction(conditioned) or _separate(conditioned)
    if found is None or not found.is_proof:
        return None
    direction = np.zeros_like(problem.target)
    direction[columns] = found.direction
    proof = Separation.along(problem, direction)
    return proof if proof.is_proof else None
