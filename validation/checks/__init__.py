"""The checks that `python -m validation` runs, one to a file."""
