"""Speed and memory beside other tools. Run `python -m validation.benchmarks`."""
