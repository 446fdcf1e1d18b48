"""The treatment effect: first stage, estimators, variance, sieve selection, diagnostics."""
