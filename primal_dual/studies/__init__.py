"""Simulation designs, rival estimators, Monte Carlo studies and solver comparison."""

from primal_dual.studies.design import Design
from primal_dual.studies.multiply_robust import multiply_robust
from primal_dual.studies.paper_design import paper_design
from primal_dual.studies.rivals import RivalResult, naive, two_stage_least_squares

__all__ = [
    "Design",
    "RivalResult",
    "multiply_robust",
    "naive",
    "paper_design",
    "two_stage_least_squares",
]
