"""Simulation designs, rival estimators, Monte Carlo studies and solver comparison."""

from primal_dual.studies.design import Design
from primal_dual.studies.paper_design import paper_design

__all__ = ["Design", "paper_design"]
