"""The fit at given bases: weights, first stage, effect curve and the two estimates.

Together they solve the paper's stacked moment condition (4.1).
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from primal_dual.data.regions import determines
from primal_dual.effect.equations.estimators import (
    augmented_estimate,
    outcome_model,
    plugin_estimate,
)
from primal_dual.effect.equations.first_stage import FirstStage, fit_first_stage
from primal_dual.effect.equations.fixed_effects import WideBasis
from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.equations.weights import Method, Weights, fit_weights
from primal_dual.effect.terms import Terms
from primal_dual.errors import InputError
from primal_dual.linalg.orthonormal import Orthonormal, orthonormalise
from primal_dual.support.arrays import Floats

_ZERO = 1e-12  # a δ̂ᴰ this small is rounding error


@dataclass(frozen=True, eq=False)
class Model:
    """Every unknown of the stacked equations, solved.

    Attributes:
        weight_names: Those of the independent functions in u₁, fixed effects included.
        u1: Orthonormal, or with fixed effects a sparse matrix of columns with a mean square of one.
        residual: e = Y − ηᵀu₁ − D ξᵀu₂, for each row.
        effect: ξ, in the orthonormal u₂.
    """

    rows: Rows
    weight_names: tuple[str, ...]
    u1: Orthonormal | csr_array
    u2: Orthonormal
    weights: Weights
    first_stage: FirstStage
    residual: Floats
    effect: Floats
    plugin: float
    augmented: float

    def widened(self, factor: float) -> "Model":
        """The fit to an outcome whose residuals are `factor` times these. Only the means move."""
        if factor == 1:
            return self
        extra = (factor - 1) * self.residual
        rows = replace(self.rows, outcome=self.rows.outcome + extra)
        moved = rows.mean(rows.signed(self.weights.values) * extra / self.first_stage.values)
        return replace(
            self,
            rows=rows,
            residual=self.residual + extra,
            plugin=self.plugin + moved,
            augmented=self.augmented + moved,
        )


def fit_model(rows: Rows, weight_terms: Terms, first_stage_terms: Terms, method: Method) -> Model:
    """Solve the equations in turn.

    The solver gets the terms themselves, so its certificates and proofs speak of columns that the
    user knows. All that follows works in their orthonormal form.
    """
    matrix1 = rows.evaluate(weight_terms)
    dense = orthonormalise(matrix1, rows.sample_weights)
    u1: Orthonormal | csr_array
    if rows.fixed_effects is None:
        u1, names = dense, weight_terms.names
        weights = fit_weights(rows, matrix1, names, method)
    else:
        wide = WideBasis.of(rows, dense, weight_terms.names)
        u1, names = wide.scaled, wide.names
        weights = fit_weights(rows, wide.columns, names, method)

    if weight_terms.extends(first_stage_terms):
        matrix2 = matrix1[:, : len(first_stage_terms)]
    else:
        matrix2 = rows.evaluate(first_stage_terms)
    first_stage = fit_first_stage(rows, matrix2, first_stage_terms.names, weights.values, method)
    if (zero := np.abs(first_stage.values) < _ZERO).any():
        raise InputError(
            f"The first stage is exactly zero on {rows.described(zero)}: there "
            f"{rows.variables.instrument.column!r} does not move "
            f"{rows.variables.treatment.column!r}, so the effect is not identified."
            + _copy_of_treatment(rows)
        )

    same = first_stage_terms == weight_terms
    u2 = dense if same else orthonormalise(matrix2, rows.sample_weights)
    signed = rows.signed(weights.values)
    residual, effect = outcome_model(rows, u1, u2, signed * first_stage.values)
    return Model(
        rows=rows,
        weight_names=names,
        u1=u1,
        u2=u2,
        weights=weights,
        first_stage=first_stage,
        residual=residual,
        effect=effect,
        plugin=plugin_estimate(rows, signed, first_stage.values),
        augmented=augmented_estimate(
            rows, signed, first_stage.values, residual, u2.matrix @ (u2.transform @ effect)
        ),
    )


def _copy_of_treatment(rows: Rows) -> str:
    """A sentence on the covariate, if any, from which the treatment can be read off."""
    for name, column in rows.descriptors.items():
        if determines(column[rows.positions], rows.treatment):
            return f" The covariate {name!r} determines the treatment: leave it out."
    return ""
