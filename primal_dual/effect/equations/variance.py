"""The sandwich V̂ = J⁻¹ Ω J⁻ᵀ of the stacked equations (4.1), by the expansion (4.2) to (4.4).

The paper calls the Jacobian L, which here is the distance.

Each equation is a basis times a residual, and its unknown enters as a combination of that basis.
With s = 2Z − 1, δ = tanh(γᵀu₂) and e = Y − ηᵀu₁ − D ξᵀu₂:

    equation      unknown   basis   residual
    population    κ         1       h − 1
    arm 0, arm 1  β, λ      u₁      1{Z = z} w − h                  the paper's g₂ and g₁
    first stage   γ         u₂      D s w − δ                       g₃
    baseline      η         u₁      e
    effect        ξ         u₂      s w δ e
    plugin        τ         1       s w Y / δ − τ                   g₄
    augmented     τ_aug     1       s w e / δ + h ξᵀu₂ − τ_aug
    on outcome    μ_Y       1       s w Y − μ_Y
    on treatment  μ_D       1       s w D − μ_D

Here h is κ on the rows of the estimand's population and 0 elsewhere; for the ATE it is 1.
So a block of J is mean[basis × slope × basisᵀ], where the slope is the derivative of one residual
in another equation's combination. J is block triangular, and nothing is N × N.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from primal_dual.calibration.distances.distance import Distance
from primal_dual.effect.equations.fixed_effects import Matrix, cross, solve_blocks
from primal_dual.effect.equations.inference import ComplierEffect, Estimate
from primal_dual.effect.equations.model import Model
from primal_dual.effect.equations.scatter import Scatter
from primal_dual.linalg.orthonormal import Orthonormal
from primal_dual.support.arrays import Floats

_MEANS = ("plugin", "augmented", "on outcome", "on treatment")
# The equations that are solved together, in the order in which they are solved.
_STAGES = (
    *((name,) for name in ("population", "arm 0", "arm 1", "first stage")),
    ("baseline", "effect"),
    *((name,) for name in _MEANS),
)


@dataclass(frozen=True, eq=False)
class Sandwich:
    """The estimates with their standard errors.

    Attributes:
        first_stage_covariance: Of γ̂, in the orthonormal u₂. Likewise `effect_covariance`, of ξ.
        influence: The reported estimator's influence value for each row.
    """

    plugin: Estimate
    augmented: Estimate
    complier: ComplierEffect
    first_stage_covariance: Floats
    effect_covariance: Floats
    influence: Floats


def sandwich(model: Model, distance: Distance, reported: str, widening: float = 1.0) -> Sandwich:
    """Sum the outer products of the influence values −J⁻¹g, over rows or over clusters.

    In those values, and not in the estimates, the outcome's residual is multiplied by `widening`.
    """
    rows, k2, means = model.rows, model.u2.size, _means(model)
    equations = _Equations(model.widened(widening), distance)
    to_influence = equations.influence_map(("first stage", "effect", *_MEANS))

    scatter, influence = Scatter(rows, 2 * k2 + len(_MEANS)), np.empty(len(rows))
    for arm, block in rows.blocks():
        values = equations.influence(arm, block, to_influence)
        scatter.add(values, block)
        influence[block] = values[:, 2 * k2 + _MEANS.index(reported)]
    covariance = scatter.total / rows.base.sum() ** 2

    plugin, augmented, on_outcome, on_treatment = (
        Estimate(means[name], float(np.sqrt(variance)))
        for name, variance in zip(_MEANS, np.diag(covariance)[2 * k2 :], strict=True)
    )
    return Sandwich(
        plugin=plugin,
        augmented=augmented,
        complier=ComplierEffect(on_outcome, on_treatment, float(covariance[-2, -1])),
        first_stage_covariance=covariance[:k2, :k2],
        effect_covariance=covariance[k2 : 2 * k2, k2 : 2 * k2],
        influence=influence,
    )


def _means(model: Model) -> dict[str, float]:
    rows = model.rows
    signed = rows.signed(model.weights.values)
    on_outcome, on_treatment = (rows.mean(signed * each) for each in (rows.outcome, rows.treatment))
    return dict(zip(_MEANS, (model.plugin, model.augmented, on_outcome, on_treatment), strict=True))


class _Equations:
    """The table above, as code."""

    def __init__(self, model: Model, distance: Distance) -> None:
        self.model, self.distance = model, distance
        self.population, self.means = model.rows.population, _means(model)
        self.sizes = {name: basis.shape[0] for name, basis in self._bases(slice(0, 1)).items()}

    def influence(self, arm: int, block: slice, to_influence: dict[str, Floats]) -> Floats:
        """−J⁻¹g for each row of the block, given `influence_map`."""
        s, w, d, y, delta, e = self._values(arm, block)
        bases, h = self._bases(block), np.full_like(w, self.population[arm])
        residuals = {
            "population": h - 1,
            f"arm {arm}": w - h,
            f"arm {1 - arm}": -h,
            "first stage": d * s * w - delta,
            "baseline": e,
            "effect": s * w * delta * e,
            "plugin": s * w * y / delta,
            "augmented": s * w * e / delta + h * (self.model.effect @ bases["effect"]),
            "on outcome": s * w * y,
            "on treatment": s * w * d,
        }
        values = np.zeros((to_influence["plugin"].shape[1], len(w)))
        for name, residual in residuals.items():
            values += (to_influence[name].T @ bases[name]) * (residual - self.means.get(name, 0.0))
        return values.T

    def slopes(self, arm: int, block: slice) -> dict[str, dict[str, Floats | float]]:
        """For each unknown, the derivative of each residual that it enters."""
        s, w, d, y, delta, e = self._values(arm, block)
        # Rows held at an edge stay there when the data move a little.
        free = ~self.model.weights.on_edge[block]
        dw = np.zeros_like(w)
        with np.errstate(divide="ignore", over="ignore"):  # a weight may underflow; then ρ″ is 0
            dw[free] = -1 / self.distance.loss_second(w[free])  # ρ″, from the weight alone
        ddelta = np.where(self.model.first_stage.on_edge[block], 0.0, (1 - delta) * (1 + delta))
        h, effect = self.population[arm], self.model.u2[block] @ self.model.effect
        return {
            "population": {"population": h, "arm 0": -h, "arm 1": -h, "augmented": h * effect},
            f"arm {arm}": {
                f"arm {arm}": dw,
                "first stage": s * dw * d,
                "effect": s * dw * delta * e,
                "plugin": s * dw * y / delta,
                "augmented": s * dw * e / delta,
                "on outcome": s * dw * y,
                "on treatment": s * dw * d,
            },
            "first stage": {
                "first stage": -ddelta,
                "effect": s * w * ddelta * e,
                "plugin": -s * w * y * ddelta / delta**2,
                "augmented": -s * w * e * ddelta / delta**2,
            },
            "baseline": {"baseline": -1.0, "effect": -s * w * delta, "augmented": -s * w / delta},
            "effect": {
                "baseline": -d,
                "effect": -s * w * delta * d,
                "augmented": h - s * w * d / delta,
            },
            **{name: {name: -1.0} for name in _MEANS},
        }

    def jacobian(self) -> dict[tuple[str, str], Any]:
        """The blocks of J = mean[∂g/∂θ] that are not zero, by equation and unknown."""
        rows, total = self.model.rows, float(self.model.rows.base.sum())
        jacobian: dict[tuple[str, str], Any] = {}
        for arm, block in rows.blocks():
            bases, share = self._bases(block), rows.base[block] / total
            for unknown, slopes in self.slopes(arm, block).items():
                for name, slope in slopes.items():
                    part = cross(bases[name], share * slope, bases[unknown])
                    jacobian[name, unknown] = jacobian.get((name, unknown), 0) + part
        return jacobian

    def influence_map(self, wanted: tuple[str, ...]) -> dict[str, Floats]:
        """The rows of −J⁻¹ for the wanted unknowns, transposed and split by equation.

        Back substitution is blind to the units of the outcome. Rows at an edge can leave a stage
        singular. The directions lost move no free row, so any solution gives the right values.
        """
        jacobian, width = self.jacobian(), sum(self.sizes[name] for name in wanted)
        right = {name: np.zeros((size, width)) for name, size in self.sizes.items()}
        right |= self._split(-np.eye(width), wanted)
        solved: dict[str, Floats] = {}
        for stage in reversed(_STAGES):
            for (name, unknown), part in jacobian.items():
                if unknown in stage and name in solved:
                    right[unknown] = right[unknown] - part.T @ solved[name]
            blocks = [[jacobian[name, unknown].T for name in stage] for unknown in stage]
            solved |= self._split(solve_blocks(blocks, np.vstack([right[x] for x in stage])), stage)
        return solved

    def _split(self, stacked: Floats, names: tuple[str, ...]) -> dict[str, Floats]:
        ends = np.cumsum([self.sizes[name] for name in names])
        return dict(zip(names, np.split(stacked, ends[:-1]), strict=True))

    def _values(self, arm: int, block: slice) -> tuple[int, Floats, Floats, Floats, Floats, Floats]:
        model = self.model
        return (
            2 * arm - 1,
            model.weights.values[block],
            model.rows.treatment[block],
            model.rows.outcome[block],
            model.first_stage.values[block],
            model.residual[block],
        )

    def _bases(self, block: slice) -> dict[str, Matrix]:
        """Each equation's basis, with a row for each function: that is quicker to scale."""
        u1, u2 = (
            x.transform.T @ x.matrix[block].T if isinstance(x, Orthonormal) else x[block].T
            for x in (self.model.u1, self.model.u2)
        )
        ones = dict.fromkeys(("population", *_MEANS), np.ones((1, u2.shape[1])))
        return {"arm 0": u1, "arm 1": u1, "first stage": u2, "baseline": u1, "effect": u2, **ones}
