"""Monte Carlo studies of `estimate_ate`: run `python -m validation.estimator`."""
