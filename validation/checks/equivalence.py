"""Primal against dual: the same weights, multipliers and objective, raw and refined."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import pandas as pd
from matplotlib.figure import Figure

from primal_dual import SolverFailure
from primal_dual.calibration.trial import run_trial
from primal_dual.report.numbers import scientific
from primal_dual.report.style import BLUE, INK, ORANGE, figure
from validation.checks import judge
from validation.checks.check import SMALLEST_DRAWN, Check, Record, over_limit, worst
from validation.checks.draws import CONIC_SOLVERS, Draw, each_family_once, every_family
from validation.pages import markdown_table
from validation.precise import dual_objective


def measure(draw: Draw, solve: judge.Solve = judge.calibrated) -> Iterator[Record]:
    problem = draw.planted().problem
    dual = solve(problem, "newton")
    dual = dual._replace(objective=dual_objective(dual.multipliers, **judge.statement(problem)))
    raw, refined = {}, {}
    for solver in CONIC_SOLVERS:
        trial = run_trial(problem, solver, refinement=False)
        if trial.weights is not None and trial.multipliers is not None:
            answer = judge.Answer(trial.weights, trial.multipliers, trial.objective, solver)
            raw[solver] = judge.differences(problem, answer, dual)
        with suppress(SolverFailure):
            refined[solver] = judge.differences(problem, solve(problem, solver), dual)
    return records_of(draw, raw, refined, judge.DIFFERENCE_LIMITS)


def records_of(
    draw: Draw,
    raw: Mapping[str, Record],
    refined: Mapping[str, Record],
    limits: Mapping[str, float],
) -> Iterator[Record]:
    """A record for each conic solver. One may give up, but not both, and neither may be wrong."""
    for solver in CONIC_SOLVERS:
        found = refined.get(solver, {})
        faults = over_limit(found, limits) if found else []
        yield {
            **draw._asdict(),
            "solver": solver,
            **{f"raw_{name}": raw.get(solver, {}).get(name, float("nan")) for name in limits},
            **{name: found.get(name, float("nan")) for name in limits},
            "faults": faults if refined else ["no conic solver gave a certified answer"],
        }


def tabulate_differences(records: pd.DataFrame, names: Sequence[str], labels: Sequence[str]) -> str:
    """For each distance and solver, each named figure: raw median, raw worst and refined worst."""

    def cell(rows: pd.DataFrame, name: str) -> str:
        raw = f"raw_{name}"
        return f"{scientific(rows[raw].median())}, {worst(rows, raw)} → **{worst(rows, name)}**"

    return markdown_table(
        ["distance", "solver", "certified", *labels],
        [
            [*key, f"{rows[names[0]].count()} of {len(rows)}", *(cell(rows, x) for x in names)]
            for key, rows in records.groupby(["distance", "solver"], sort=False)
        ],
    )


def _plot(records: pd.DataFrame) -> Figure:
    with figure(8, 5) as picture:
        panels = picture.subplots(1, len(judge.DIFFERENCE_LIMITS), sharey=True)
        for axes, (name, limit) in zip(panels, judge.DIFFERENCE_LIMITS.items(), strict=True):
            for column, label, colour in ((f"raw_{name}", "raw", ORANGE), (name, "refined", BLUE)):
                values = records[column].clip(lower=SMALLEST_DRAWN)
                axes.scatter(values, records["family"], 12, colour, alpha=0.6, lw=0, label=label)
            axes.axvline(limit, linestyle="--", color=INK, lw=0.8, label="limit")
            axes.set(xscale="log", title=name)
        panels[0].invert_yaxis()
        picture.supxlabel("difference between the conic solvers and dual Newton", fontsize=9)
        picture.legend(*panels[0].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return picture


CHECK = Check(
    "equivalence",
    "Primal against dual",
    "Each conic solver's answer is set against that of dual Newton. Refined weights must agree to "
    "1e-9, basis @ λ to 1e-7, and the primal objective to 1e-9 with the dual one, which is "
    "recomputed in mpmath. A named solver may give up, but not both on one problem. Each cell "
    "reads: raw median, raw worst → **refined worst**.",
    lambda quick: each_family_once(150) if quick else every_family([150, 800]),
    measure,
    lambda records: tabulate_differences(records, *[list(judge.DIFFERENCE_LIMITS)] * 2),
    _plot,
)
