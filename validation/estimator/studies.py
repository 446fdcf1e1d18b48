"""The studies. Each gives a table for the manual, and the claims that the table must bear out."""

import math
from collections.abc import Callable
from functools import partial

import pandas as pd

from primal_dual.studies.simulation.paper_design import paper_design
from validation.estimator import designs
from validation.estimator.beside_rivals import beside_rivals, failures
from validation.estimator.findings import Findings
from validation.estimator.realistic import BEYOND_REACH, DEVELOPMENT, HELD_OUT
from validation.estimator.runs import Runner, mean, rmse, rmse_ratio, share

_ESTIMATORS = {"plugin": "plug-in", "augmented": "augmented"}
_PAPER_RMSE = {
    500: {"plugin": 0.160, "augmented": 0.152},
    1000: {"plugin": 0.108, "augmented": 0.103},
}
_N = 2000


def paper(run: Runner) -> Findings:
    """The defaults on the paper's design."""
    design = paper_design()
    found = Findings(["N", "estimator", "bias", "RMSE", "efficiency bound", "coverage"])
    for n, limits in _PAPER_RMSE.items():
        fits, bound = run(design, n), (design.efficient_deviation or math.nan) / n**0.5
        found.count(f"paper, N = {n}", fits, run)
        for name, label in _ESTIMATORS.items():
            what = f"paper, N = {n}, {label}"
            error = found.claim(f"{what}: RMSE", rmse(fits[name]), most=limits[name])
            covers = share(fits[f"{name} covers"])
            found.claim(f"{what}: coverage", covers, least=0.94, most=0.97)
            cells = f"{mean(fits[name]):.3f}", f"{error:.4f}", f"{bound:.4f}", f"{covers:.1%}"
            found.rows.append([f"{n:,}", label, *cells])
    return found


def departures(run: Runner) -> Findings:
    """What the printed rules do, and what the outcome's level does, on the paper's design."""
    design = paper_design()
    raised = designs.raised(design, 6)
    found = Findings(["sieve", "outcome", "K₁, K₂", "bias", "RMSE", "coverage", "augmented RMSE"])
    for label, outcome, fits in [
        ("printed rules", "Y", run(design, 1000, k1="paper", k2="paper")),
        ("K₁ = 5, printed K₂", "Y", run(design, 1000, k1=5, k2="paper")),
        ("K₁ = K₂ = 2", "Y", run(design, 1000, k1=2, k2=2)),
        ("K₁ = K₂ = 2", "Y + 6", run(raised, 1000, k1=2, k2=2)),
        ("auto", "Y + 6", run(raised, 1000)),
    ]:
        figures = mean(fits.plugin), rmse(fits.plugin)
        covers, augmented = share(fits["plugin covers"]), rmse(fits.augmented)
        cells = *(f"{figure:.3f}" for figure in figures), f"{covers:.1%}", f"{augmented:.3f}"
        found.rows.append([label, outcome, _commonest_sizes(fits), *cells])
    return found


def polynomial(run: Runner) -> Findings:
    """What searching costs, where the terms that the design is made of could have been given."""
    found = Findings(["design", "K₁, K₂", "÷ right basis", "coverage"])
    for case in designs.POLYNOMIAL:
        name = case.design.name
        auto, right = run(case.design, _N), run(case.design, _N, **case.oracle)
        found.count(name, auto, run)
        ratio = found.claim(f"{name}: RMSE ratio", rmse_ratio(auto.plugin, right.plugin), most=1.3)
        covers = found.claim(f"{name}: coverage", share(auto["plugin covers"]), least=0.92)
        found.rows.append([name, _commonest_sizes(auto), f"{ratio:.2f}", f"{covers:.0%}"])
    return found


def clusters(run: Runner) -> Findings:
    """Coverage when the instrument and a shock are shared by each village."""
    found = Findings(["standard errors", "coverage"])
    for label, options, limits in [
        ("by row", {}, {"most": 0.8}),
        ("by village", {"cluster": "village"}, {"least": 0.92}),
    ]:
        fits = run(designs.CLUSTERED, _N, **options)
        covers = found.claim(f"{label}: coverage", share(fits["plugin covers"]), **limits)
        found.count(label, fits, run)
        found.rows.append([label, f"{covers:.1%}"])
    return found


def weak(run: Runner) -> Findings:
    """Coverage and warnings when the instrument moves almost nobody."""
    found = Findings(["warned", "normal interval covers", "set covers", "set unbounded"])
    fits = run(designs.WEAK, 1000)
    warned = found.claim("weak: warned", share(fits.warned), least=0.95)
    covers = found.claim("weak: Anderson–Rubin coverage", share(fits["set covers"]), least=0.93)
    figures = warned, share(fits["plugin covers"]), covers, share(fits["set unbounded"])
    found.count("weak", fits, run)
    found.rows.append([f"{figure:.1%}" for figure in figures])
    return found


def _commonest_sizes(fits: pd.DataFrame) -> str:
    shares = fits[["k1", "k2"]].value_counts(normalize=True)
    return "{}, {} ({:.0%})".format(*shares.index[0], shares.iloc[0])


# Each fills the section of the same name in docs/estimator-studies.md, from so many samples.
STUDIES: dict[str, tuple[Callable[[Runner], Findings], int]] = {
    "development": (partial(beside_rivals, DEVELOPMENT), 500),
    "held-out": (partial(beside_rivals, HELD_OUT), 500),
    "failures": (partial(failures, BEYOND_REACH), 200),
    "paper": (paper, 2000),
    "polynomial": (polynomial, 2000),
    "clusters": (clusters, 2000),
    "weak": (weak, 2000),
    "departures": (departures, 300),
}
