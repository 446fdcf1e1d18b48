"""From a coded sample to a result: choose the bases, solve, and judge what came out."""

from dataclasses import dataclass, replace

import numpy as np

from primal_dual.calibration.distances.catalogue import get_distance
from primal_dual.data.sample import Sample
from primal_dual.effect.bootstrap import Refit, Resampling
from primal_dual.effect.checks.bounds import outcome_bounds
from primal_dual.effect.checks.diagnostics import (
    balance,
    changes_sign,
    describe_arm,
    fixed_effect_balance,
    row_values,
)
from primal_dual.effect.checks.notes import cautions
from primal_dual.effect.equations.curve import EffectCurve
from primal_dual.effect.equations.fixed_effects import WideBasis
from primal_dual.effect.equations.model import Model, fit_model
from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.equations.variance import sandwich
from primal_dual.effect.equations.weights import Method, fit_weights
from primal_dual.effect.options import RULES, Request
from primal_dual.effect.records import Candidate
from primal_dual.effect.result import EffectResult
from primal_dual.effect.sieve.bases import (
    BasisChooser,
    covariate_sieve,
    first_column,
    first_stage_source,
)
from primal_dual.effect.sieve.chosen import Bases
from primal_dual.effect.sieve.families import Sieve
from primal_dual.errors import InfeasibleError
from primal_dual.linalg.orthonormal import orthonormalise


@dataclass(frozen=True)
class Settings:
    """The validated options of `estimate_ate` that are not about reading the table."""

    first: Request
    second: Request
    sieve: str
    method: Method
    estimator: str
    estimand: str
    overlap: str
    resampling: Resampling | None


def fit_sample(sample: Sample, settings: Settings) -> EffectResult:
    """The effect in one sample. If the first stage is weak, the first note says so."""
    rows, method = Rows.of(sample, settings.estimand), settings.method
    sieve = covariate_sieve(sample, rows, settings.sieve)
    bases, model, remarks = _choose_and_solve(sample, rows, sieve, settings)
    rows, terms1, terms2 = model.rows, bases.weight_terms, bases.first_stage_terms
    errors = sandwich(model, method.distance, settings.estimator, bases.widening)
    weights, has_instrument = model.weights.values, sample.variables.has_instrument
    bootstrap = None
    if settings.resampling is not None:
        widened = model.widened(bases.widening).rows
        refit = Refit(widened, terms1, terms2, method, settings.estimator)
        bootstrap = settings.resampling.run(refit)
    source = first_stage_source(sample, settings.second)
    fit = EffectResult(
        estimator=settings.estimator,
        plugin=errors.plugin,
        augmented=errors.augmented,
        complier=errors.complier,
        bootstrap=bootstrap,
        variables=sample.variables,
        n=len(sample.outcome),
        dropped=sample.dropped,
        clusters=None if rows.clusters is None else rows.units,
        distance=method.distance.name,
        sieve=settings.sieve,
        weight_terms=model.weight_names,
        first_stage_terms=terms2.names,
        selection=_counting_fixed_effects(bases, model),
        arms=(describe_arm(rows, model.weights, 0), describe_arm(rows, model.weights, 1)),
        first_stage_certificate=model.first_stage.certificate,
        balance=balance(rows, weights, terms1, sieve) + fixed_effect_balance(rows, weights),
        notes=(),
        rows=row_values(sample, model, terms2, errors),
        index=sample.index,
        curve=EffectCurve(
            terms=terms2,
            transform=model.u2.transform,
            coefficients=model.effect,
            covariance=errors.effect_covariance,
            recipe=sample.recipe,
            given=source,
            offset=first_column(sample, source),
        ),
        estimand=settings.estimand,
        bounds=outcome_bounds(rows, weights) if has_instrument else None,
        first_stage_changes_sign=changes_sign(model),
    )
    if bases.unmoved is not None:
        fit = replace(
            fit, rows=replace(fit.rows, weak=fit.rows.weak | rows.unsorted(bases.unmoved))
        )
    covariates = {axis.name for axis in sieve.axes}
    return replace(fit, notes=(*cautions(fit, model, covariates), *bases.notes, *remarks))


def _counting_fixed_effects(bases: Bases, model: Model) -> tuple[Candidate, ...]:
    """The candidates, with sizes that count the sparse columns which the search did not see."""
    unseen = len(model.weight_names) - len(bases.weight_terms)
    return tuple(replace(x, k=x.k + unseen) if x.basis == "weights" else x for x in bases.selection)


def _choose_and_solve(
    sample: Sample, rows: Rows, sieve: Sieve, settings: Settings
) -> tuple[Bases, Model, tuple[str, ...]]:
    """The bases, the fit on them, and any notes on their choice."""
    first, second, method = settings.first, settings.second, settings.method
    is_searched = first.size in RULES or second.size in RULES
    searched = _without_fixed_effects(rows) if rows.fixed_effects and is_searched else rows

    def solved(request: Request) -> tuple[Bases, Model]:
        bases = BasisChooser(sample, searched, sieve, method).choose(request, second)
        return bases, fit_model(rows, bases.weight_terms, bases.first_stage_terms, method)

    try:
        return *solved(first), ()
    except InfeasibleError:
        if rows.fixed_effects is None or first.size != "auto":
            raise
    hierarchy = sieve.hierarchy()
    linear = len(rows.prune(hierarchy.terms(hierarchy.linear)))
    return *solved(replace(first, size=linear)), (
        "No weights balance the chosen terms beside the fixed effects, so the covariates are "
        "balanced only linearly, which may bias the estimate. Merge small levels to allow more.",
    )


def _without_fixed_effects(rows: Rows) -> Rows:
    """The rows as the search for dense terms should see them.

    Their sample weights balance the fixed effects between the arms, and the outcome has those
    effects removed. The treatment is among the regressors, so Y + cD still gives the same terms.
    """
    constant = orthonormalise(np.ones((len(rows), 1)), rows.sample_weights)
    alone = WideBasis.of(rows, constant, ["constant"])
    method = Method(get_distance("entropy"), "newton")
    weights = rows.base * fit_weights(rows, alone.columns, alone.names, method).values
    for arm in rows.arms:
        weights[arm] *= rows.base[arm].sum() / weights[arm].sum()

    columns = [np.ones(len(rows)), rows.treatment, *(x[rows.positions] for x in rows.columns)]
    linear = orthonormalise(np.column_stack(columns), rows.sample_weights)
    fixed = WideBasis.of(rows, linear, [""] * len(columns)).fixed_part(rows, rows.outcome)
    return replace(rows, outcome=rows.outcome - fixed, sample_weights=weights, fixed_effects=None)
