"""Runs the estimator's studies, writes their tables into the manual, and checks their claims."""

import argparse
import sys

from validation.estimator.runs import Runner
from validation.estimator.studies import STUDIES
from validation.pages import DOCS, markdown_table, replace_section

_SAMPLES, _QUICK_SAMPLES = 2000, 25
_QUICK_SLACK = 3.0  # Monte Carlo errors; the full run gets none


def main() -> int:
    """Return 1 if a claim fails."""
    parser = argparse.ArgumentParser(prog="python -m validation.estimator", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--quick", action="store_true", help="few samples, and write nothing")
    parser.add_argument("--jobs", type=int, default=1, help="processes; -1 for every core")
    arguments = parser.parse_args()
    run = Runner(_QUICK_SAMPLES if arguments.quick else _SAMPLES, arguments.jobs)

    failed = []
    for name in arguments.only:
        findings = STUDIES[name](run)
        table = markdown_table(findings.header, findings.rows)
        print(f"{name}\n\n{table}\n", flush=True)
        if not arguments.quick:
            replace_section(DOCS / "estimator-studies.md", name, table)
        failed += [
            each for each in findings.claims if not each.holds(arguments.quick * _QUICK_SLACK)
        ]
    for claim in failed:
        print(f"FAILED {claim.what}: {claim.figure:.4f} is outside [{claim.least}, {claim.most}]")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
