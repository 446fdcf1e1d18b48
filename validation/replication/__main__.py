"""Runs the paper's simulation study, and writes the figures of docs/replication.md."""

import argparse
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from primal_dual import simulate
from primal_dual.studies import ESTIMATORS, SimulationResult
from validation.pages import DOCS, markdown_table, replace_section
from validation.replication import tables
from validation.replication.causes import causes
from validation.replication.histograms import histograms
from validation.replication.published import EFFICIENT_DEVIATION, PUBLISHED, REPLICATIONS

SEED = 1
PAGE = "replication.md"
_CLOSE = 4  # standard errors


def replicate(docs: Path, replications: int, large_n: int, jobs: int) -> list[str]:
    """Write the page and its picture in `docs`, and return the checks that failed."""
    studies = [simulate(n=n, replications=replications, seed=SEED, jobs=jobs) for n in PUBLISHED]
    rivals = [name for name in ESTIMATORS if "mr(" in name]
    large = simulate(
        "positive_first_stage", n=large_n, replications=1, seed=SEED, estimators=rivals
    )
    sections = {
        "verdicts": tables.verdicts(studies),
        "runs": tables.run_facts(studies),
        "truth": _truth(studies[0]),
        "table-1": "\n\n".join(map(tables.table_1, studies)),
        "table-2": tables.table_2(studies),
        "variants": "\n\n".join(map(tables.variants, studies)),
        "causes": causes(studies[0], jobs),
        "large-sample": _large_sample(large),
    }
    for name, text in sections.items():
        replace_section(docs / PAGE, name, text)
    histograms(studies).savefig(docs / "images" / "replication-sieve-sizes.png")
    print(sections["verdicts"], sections["runs"], sep="\n\n")
    unconfirmed = [x.check_failure for study in studies for x in study.records if x.check_failure]
    return unconfirmed + [
        f"{each.estimator} is not close to τ on the large sample."
        for each in large.records
        if "None" not in each.estimator
        and (each.failure or abs(each.ate - large.ate) > _CLOSE * each.std_error)
    ]


def _truth(study: SimulationResult) -> str:
    return markdown_table(
        ("", "by quadrature", "paper"),
        [
            ("τ", f"{study.ate:.6f}", 0.087),
            ("efficient deviation", f"{study.efficient_deviation:.3f}", EFFICIENT_DEVIATION),
        ],
    )


def _large_sample(study: SimulationResult) -> str:
    cells: dict[str, list[str]] = {}
    for each in study.records:
        text = each.failure or f"{each.ate - study.ate:+.4f} ({each.std_error:.4f})"
        cells.setdefault(each.estimator.partition("(")[0], []).append(text)
    header = (f"τ̂ − τ at N = {study.n:,}", "All", "M1", "M2", "M3", "None")
    return markdown_table(header, [(name, *line) for name, line in cells.items()])


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m validation.replication", description=__doc__)
    parser.add_argument("--quick", action="store_true", help="a few samples; change no page")
    parser.add_argument("--jobs", type=int, default=1, help="the number of worker processes")
    arguments = parser.parse_args()
    if arguments.quick:
        with TemporaryDirectory() as folder:
            shutil.copy(DOCS / PAGE, folder)
            Path(folder, "images").mkdir()
            failures = replicate(Path(folder), 10, 50_000, arguments.jobs)
    else:
        failures = replicate(DOCS, REPLICATIONS, 1_000_000, arguments.jobs)
    for failure in failures:
        print(failure, file=sys.stderr)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
