"""Calibration for callers: from their tables and margins to a problem, and back to a result."""
