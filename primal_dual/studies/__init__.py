"""Simulation designs, rival estimators, Monte Carlo studies and solver comparison."""

from primal_dual.studies.design import Design
from primal_dual.studies.estimators import ESTIMATORS
from primal_dual.studies.multiply_robust import multiply_robust
from primal_dual.studies.paper_design import paper_design
from primal_dual.studies.rivals import RivalResult, naive, two_stage_least_squares
from primal_dual.studies.simulation_result import SimulationResult

__all__ = [
    "ESTIMATORS",
    "Design",
    "RivalResult",
    "SimulationResult",
    "multiply_robust",
    "naive",
    "paper_design",
    "two_stage_least_squares",
]
