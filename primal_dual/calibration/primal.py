"""The primal problems E:cm1 and E:cm2 as a CVXPY model, solved by a conic solver."""

import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import cvxpy as cp
import numpy as np

from primal_dual.calibration.answer import Answer
from primal_dual.calibration.conditioning import Conditioned
from primal_dual.errors import InputError

# CVXPY's statuses in our words. Only the first two come with an answer worth refining.
_STATUSES = {
    cp.OPTIMAL: "solved",
    cp.OPTIMAL_INACCURATE: "solved inaccurately",
    cp.INFEASIBLE: "reported infeasible",
    cp.INFEASIBLE_INACCURATE: "reported infeasible",
    cp.USER_LIMIT: "out of iterations",
}


@dataclass(frozen=True)
class ConicRun:
    """A conic solver's own answer, if it had one, with its status in our words and in its own."""

    status: str
    native_status: str
    iterations: int
    build_seconds: float
    solver_seconds: float
    answer: Answer | None


@dataclass(frozen=True)
class _Model:
    program: cp.Problem
    ratios: cp.Variable
    slack: cp.Variable | None
    balance: cp.Constraint

    def answer(self) -> Answer:
        slack = np.zeros(0) if self.slack is None else self.slack.value
        # CVXPY's Lagrangian is f + νᵀ(lhs − rhs), so ν has the paper's sign.
        return Answer(self.ratios.value, np.atleast_1d(self.balance.dual_value), slack)


def installed_solvers() -> list[str]:
    return [name.lower() for name in cp.installed_solvers()]


def solve_primal(conditioned: Conditioned, solver: str, options: Mapping[str, Any]) -> ConicRun:
    """Build a fresh model and run one solver on it.

    Raises:
        InputError: If the solver cannot take this distance, or one of the options.
    """
    started = time.perf_counter()
    model = _model(conditioned)
    settings = dict(options)
    verbose = bool(settings.pop("verbose", False))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the certificate judges accuracy, not a warning
        try:
            data, chain, inverse = model.program.get_problem_data(
                solver.upper(), solver_opts=settings
            )
        except cp.SolverError as error:
            name = conditioned.problem.distance.name
            raise InputError(f"The solver {solver!r} cannot take the {name} distance.") from error
        built = time.perf_counter()
        try:
            native = chain.solve_via_data(model.program, data, False, verbose, settings)
        except (TypeError, ValueError, AttributeError, OverflowError) as error:
            if not options:
                raise
            raise InputError(f"The solver {solver!r} refused solver_options: {error}") from error
        solved = time.perf_counter()
        # Solving in these three stages keeps the native status, which `solve` drops on failure.
        solution = chain.invert(native, inverse)
        has_answer = solution.status in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE)
        if has_answer:
            model.program.unpack(solution)
    return ConicRun(
        _STATUSES.get(solution.status, "stalled"),
        _native_status(native) or solution.status,
        int(solution.attr.get(cp.settings.NUM_ITERS) or 0),
        built - started,
        solved - built,
        model.answer() if has_answer else None,
    )


def _model(conditioned: Conditioned) -> _Model:
    """minimise Σ bᵢ L(rᵢ) subject to Σ bᵢ rᵢ qᵢ = target, give or take the slack."""
    problem = conditioned.problem
    # Conic solvers lose digits unless the objective is a sum of terms near 1.
    unit = problem.base_weights.mean()
    base = problem.base_weights / unit

    ratios = cp.Variable(len(base))
    totals = (conditioned.basis().T * base) @ ratios
    limits = []
    if problem.range.lower.is_wall:
        limits.append(ratios >= problem.range.lower.ratio)
    if problem.range.upper.is_wall:
        limits.append(ratios <= problem.range.upper.ratio)
    slack = None
    if conditioned.tolerant.size:
        slack = cp.Variable(conditioned.tolerant.size)
        totals -= conditioned.slack_basis.T / unit @ slack
        limits += [slack >= -1, slack <= 1]

    balance = totals == conditioned.target / unit
    loss = base @ problem.distance.expression(ratios)
    return _Model(cp.Problem(cp.Minimize(loss), [balance, *limits]), ratios, slack, balance)


def _native_status(native: Any) -> str:
    if isinstance(native, Mapping):
        info = native.get("info", {})
        return (
            str(info.get("infostring") or info.get("status") or "")
            if isinstance(info, Mapping)
            else ""
        )
    return str(getattr(native, "status", ""))
