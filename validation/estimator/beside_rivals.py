"""The defaults on covariates like real ones, beside an oracle, DoubleML and an earlier release."""

import time
from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np
import pandas as pd

from primal_dual.effect.equations.inference import critical_value
from primal_dual.support.parallel import run_tasks
from validation.estimator.double_ml import double_ml
from validation.estimator.findings import Findings
from validation.estimator.release import default_fit, release_fits
from validation.estimator.runs import SEED, Runner, mean, rmse_ratio, share
from validation.estimator.scenario import Scenario

_N = 2000
_RIVALS_SHARE = 0.4  # of the samples; DoubleML takes several times as long
_HEADER = (
    *("design", "bias ÷ SE", "coverage", "÷ oracle"),
    *("÷ DoubleML", "its coverage", "÷ 0.1.0", "its coverage", "time ÷ DoubleML"),
)


def sample(scenario: Scenario, replication: int) -> pd.DataFrame:
    """The same sample for every estimator."""
    return scenario.design.sample(_N, seed=SEED, replication=replication)


def our_fit(scenario: Scenario, replication: int) -> dict[str, float]:
    """The default estimate, and the oracle's."""
    data = sample(scenario, replication)
    return default_fit(data, scenario.design.covariates) | {"oracle": scenario.oracle(data)}


def rival_fit(scenario: Scenario, replication: int) -> dict[str, float]:
    """DoubleML's estimate, and its processor time."""
    data, start = sample(scenario, replication), time.process_time()
    fit = double_ml(data, scenario.design.covariates)
    seconds = time.process_time() - start
    return {"estimate": fit.value, "std_error": fit.std_error, "seconds": seconds}


def beside_rivals(scenarios: Sequence[Scenario], run: Runner) -> Findings:
    """A row for each design. DoubleML is judged against the LATE, which is what it estimates."""
    found, shared = Findings(_HEADER), range(max(round(_RIVALS_SHARE * run.samples), 3))
    for scenario in scenarios:
        (ate, late), name = scenario.truths, scenario.name
        ours = _judged(
            run_tasks(partial(our_fit, scenario), range(run.samples), jobs=run.jobs), ate
        )
        found.count(name, ours, run)
        rival = _judged(run_tasks(partial(rival_fit, scenario), shared, jobs=run.jobs), late)
        earlier = None
        if run.release:
            samples = [sample(scenario, replication) for replication in shared]
            earlier = _judged(release_fits(run.release, samples, scenario.design.covariates), ate)

        covers = found.claim(f"{name}: coverage", share(ours.covers), least=0.9)
        to_oracle = rmse_ratio(ours.error, ours.oracle - ate)
        cells = [name, f"{_bias(ours):.2f}", f"{covers.value:.1%}", f"{to_oracle.value:.2f}"]
        for label, other in {"DoubleML": rival, "0.1.0": earlier}.items():
            if other is None:
                cells += ["", ""]
                continue
            both = ours.index.intersection(other.index)
            ratio = rmse_ratio(ours.error[both], other.error[both])
            if scenario.fades:  # then the ATE is far harder to estimate than the LATE
                found.claim(f"{name}: RMSE over the oracle's", to_oracle, most=1.5)
            else:
                found.claim(f"{name}: RMSE over {label}'s", ratio, most=1.25)
            cells += [f"{ratio.value:.2f}", f"{other.covers.mean():.0%}"]
        slower = ours.seconds.median() / rival.seconds.median()
        found.rows.append([*cells, f"{slower:.2f}"])
    found.caption = f"{run.samples:,} samples, of which the rivals had the first {len(shared):,}."
    return found


def failures(scenarios: Sequence[Scenario], run: Runner) -> Findings:
    """For designs that the sieve cannot follow: how often the result says so."""
    found = Findings(("design", "bias ÷ SE", "coverage", "noted", "missed with no note"))
    for scenario in scenarios:
        fits = run_tasks(partial(our_fit, scenario), range(run.samples), jobs=run.jobs)
        ours = _judged(fits, scenario.truths[0])
        found.count(scenario.name, ours, run)
        shares = (f"{x.mean():.0%}" for x in (ours.covers, ours.noted, ~(ours.covers | ours.noted)))
        found.rows.append([scenario.name, f"{_bias(ours):.1f}", *shares])
    return found


def _bias(ours: pd.DataFrame) -> float:
    """In standard errors. The oracle has no bias, and nearly the same noise."""
    return float(mean(ours.estimate - ours.oracle).value / np.sqrt(np.mean(ours.std_error**2)))


def _judged(fits: Iterable[dict[str, float]], truth: float) -> pd.DataFrame:
    """The samples that had an estimate, with its error and whether its interval covers."""
    frame = pd.DataFrame(list(fits)).dropna()
    error = frame.estimate - truth
    return frame.assign(error=error, covers=error.abs() <= critical_value(0.95) * frame.std_error)
