"""Calibration weights: the primal, the dual and their judge. Knows nothing of outcomes."""
