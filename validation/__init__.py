"""Long checks and benchmarks of primal-dual. Run `python -m validation`."""
