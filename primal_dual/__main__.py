"""`python -m primal_dual`, the same as `primal-dual`."""

from primal_dual.cli import main

if __name__ == "__main__":
    main()
