"""Simulation designs, rival estimators, Monte Carlo studies and solver comparison."""

from primal_dual.studies.comparison_result import Comparison
from primal_dual.studies.design import Design
from primal_dual.studies.estimators import ESTIMATORS
from primal_dual.studies.families import FAMILIES, PlantedProblem, planted_problem
from primal_dual.studies.multiply_robust import multiply_robust
from primal_dual.studies.paper_design import paper_design
from primal_dual.studies.rivals import RivalResult, naive, two_stage_least_squares
from primal_dual.studies.simulation_result import SimulationResult

__all__ = [
    "ESTIMATORS",
    "FAMILIES",
    "Comparison",
    "Design",
    "PlantedProblem",
    "RivalResult",
    "SimulationResult",
    "multiply_robust",
    "naive",
    "paper_design",
    "planted_problem",
    "two_stage_least_squares",
]
