"""What a reader checks before trusting an estimate: balance, weights and the first stage."""

import numpy as np

from primal_dual.data.sample import Sample
from primal_dual.effect.equations.first_stage import full_compliance, weak_rows
from primal_dual.effect.equations.model import Model
from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.equations.scatter import Scatter, pointwise_error
from primal_dual.effect.equations.variance import Sandwich
from primal_dual.effect.equations.weights import Weights
from primal_dual.effect.records import Arm, Balance, RowValues
from primal_dual.effect.sieve.families import Sieve
from primal_dual.effect.terms import CONSTANT, Terms
from primal_dual.support.arrays import Floats, row_blocks

_LARGEST_SHOWN = 5
_MOST_PRODUCTS = 28  # every pair of eight columns
_BALANCED = 1e-10  # standard deviations
_CONFIRMED = 2.5  # standard errors; more than 2, since the rows were chosen from the same data


def describe_arm(rows: Rows, weights: Weights, arm: int) -> Arm:
    """How many rows the arm has, and how uneven their weights are."""
    values = weights.values[rows.arms[arm]]
    largest = np.argpartition(values, -min(_LARGEST_SHOWN, len(values)))[-_LARGEST_SHOWN:]
    if rows.frequencies is not None:
        copies = np.minimum(rows.frequencies[rows.arms[arm]][largest], _LARGEST_SHOWN)
        largest = np.repeat(largest, copies.astype(np.intp))
    return Arm(
        rows=rows.count(rows.arms[arm]),
        effective_size=rows.effective_size(rows.arms[arm], values),
        smallest_weight=float(values.min()),
        largest_weights=tuple(np.sort(values[largest])[::-1][:_LARGEST_SHOWN].tolist()),
        certificate=weights.certificates[arm],
    )


def balance(rows: Rows, weights: Floats, balanced: Terms, sieve: Sieve) -> tuple[Balance, ...]:
    """The arms' differences on u₁, and on the terms that would come next."""
    terms = Terms(term for term in balanced.joined(_check_terms(sieve)) if term != CONSTANT)
    if not terms:
        return ()
    origin = rows.evaluate(terms, slice(1))  # deviations from one row keep their digits
    totals = [float(rows.base[arm].sum()) for arm in rows.arms]
    means, squares = np.zeros((3, len(terms))), np.zeros(len(terms))
    for arm, block in rows.blocks():
        values, share = rows.evaluate(terms, block) - origin, rows.base[block] / sum(totals)
        signed = (2 * arm - 1) * share
        means += [share, signed * sum(totals) / totals[arm], signed * weights[block]] @ values
        squares += share @ values**2
    deviations = np.sqrt(np.maximum(squares - means[0] ** 2, 0.0))
    return tuple(
        Balance(name, before / sd, after / sd, term in balanced or abs(after) < _BALANCED * sd)
        for term, name, before, after, sd in zip(
            terms, terms.names, *means[1:].tolist(), deviations.tolist(), strict=True
        )
        if sd > 0
    )


def fixed_effect_balance(rows: Rows, weights: Floats) -> tuple[Balance, ...]:
    """The arms' differences on each sparse column of u₁."""
    if rows.fixed_effects is None:
        return ()
    columns, share = rows.fixed_effects.matrix[rows.positions], rows.base / rows.base.sum()
    within = np.concatenate([share[arm] / share[arm].sum() for arm in rows.arms])
    before, after = (rows.signed(each) @ columns for each in (within, share * weights))
    deviations = np.sqrt(np.maximum(share @ columns.power(2) - (share @ columns) ** 2, 0.0))
    return tuple(
        Balance(name, float(before[at] / deviations[at]), float(after[at] / deviations[at]), True)
        for at, name in enumerate(rows.fixed_effects.names)
        if deviations[at] > 0
    )


def _check_terms(sieve: Sieve) -> Terms:
    """Each covariate and its square, and their products if those are few."""
    hierarchy, count = sieve.hierarchy(), len(sieve.axes)
    products = count * (count - 1) / 2 <= _MOST_PRODUCTS
    return hierarchy.terms([*hierarchy.linear, *hierarchy.quadratic(products=products)])


def changes_sign(model: Model) -> bool:
    """Whether the arms' treatment rates confirm δ̂ᴰ where it is positive, and where negative.

    The fitted index alone would not do: it can cross zero in a tail just by extrapolation.
    """
    return all(_is_confirmed(model, sign) for sign in (-1, 1))


def _is_confirmed(model: Model, sign: int) -> bool:
    rows = model.rows
    weights = model.weights.values * (sign * model.first_stage.values > 0)
    totals = [float(rows.base[arm] @ weights[arm]) for arm in rows.arms]
    if min(totals) <= 0:
        return False
    contrast = rows.signed(weights) / np.repeat(totals, [rows.split, len(rows) - rows.split])
    pooled = (rows.base * weights) @ rows.treatment / sum(totals)
    scores, scatter = contrast * (rows.treatment - pooled), Scatter(rows, 1)
    scatter.add(scores[:, np.newaxis], slice(None))
    return bool(sign * rows.base @ scores > _CONFIRMED * np.sqrt(scatter.total[0, 0]))


def row_values(sample: Sample, model: Model, terms: Terms, errors: Sandwich) -> RowValues:
    """The fit on every row of the sample, those of zero weight included."""
    rows, count = model.rows, len(sample.outcome)
    first_stage, first_stage_error, effect, effect_error = np.empty((4, count))
    sign = full_compliance(rows)
    for block in row_blocks(count, min(len(terms), 16)):
        values = terms.evaluate(rows.columns, np.arange(block.start, block.stop))
        basis = values @ model.u2.transform
        first_stage[block] = sign or np.tanh(values @ model.first_stage.coefficients)
        first_stage_error[block] = pointwise_error(basis, errors.first_stage_covariance)
        effect[block] = basis @ model.effect
        effect_error[block] = pointwise_error(basis, errors.effect_covariance)
    first_stage[rows.positions] = model.first_stage.values
    first_stage_error *= 1 - first_stage**2
    given = sample.sample_weights
    return RowValues(
        instrument=sample.instrument == 1,
        sample_weights=None if given is None else given.copy(),
        weights=rows.unsorted(model.weights.values),
        first_stage=first_stage,
        first_stage_std_error=first_stage_error,
        weak=rows.unsorted(weak_rows(model.first_stage.values, first_stage_error[rows.positions])),
        effect=effect,
        effect_std_error=effect_error,
        influence=rows.unsorted(errors.influence),
        labels=rows.labels,
        frequencies=sample.frequencies,
    )
