"""Least squares on u₁ and many cosines, by blocks of rows, so that no N × k matrix is held."""

from dataclasses import dataclass

import numpy as np

from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.equations.scatter import Scatter, total_error
from primal_dual.effect.sieve.cosines import Cosines
from primal_dual.effect.sieve.index import combination
from primal_dual.effect.sieve.selection.pilot import Pilot
from primal_dual.effect.terms import Monomial, Term
from primal_dual.linalg.gram import weighted_gram
from primal_dual.support.arrays import Floats

_RIDGE = 1e-3  # related covariates make the cosines nearly collinear
_NAMES_SHOWN = 4


@dataclass(frozen=True, eq=False)
class SeriesFit:
    """The outcome's residual, the instrument s w δ̂ᴰ and the treatment, on the cosines `held`.

    Attributes:
        before: What u₁ leaves of them, in a row for each. Likewise `residuals`, and `slopes`.
        leverage: The share of a unit's residual that the cosines absorb, averaged as in a variance.
    """

    pilot: Pilot
    cosines: Cosines
    held: list[Monomial]
    before: Floats
    residuals: Floats
    slopes: Floats
    leverage: float

    @classmethod
    def empty(cls, pilot: Pilot, cosines: Cosines, outcome: Floats) -> "SeriesFit":
        """The fit on u₁ alone."""
        responses = outcome, pilot.signed * pilot.first_stage.values, pilot.rows.treatment
        left = np.array([pilot.rows.unexplained(each, pilot.weights.basis) for each in responses])
        return cls(pilot, cosines, [], left, left, np.empty((len(left), 0)), 0.0)

    def on(self, held: list[Monomial]) -> "SeriesFit":
        """The fit on these cosines."""
        rows, basis, before = self.pilot.rows, self.pilot.weights.basis, self.before
        terms, total = self.cosines.hierarchy.terms(held), rows.base.sum()
        gram = _RIDGE * np.eye(len(terms))
        products = np.zeros((len(before) + basis.shape[1], len(terms)))
        for _, block in rows.blocks():
            values, share = rows.evaluate(terms, block), rows.base[block] / total
            gram += weighted_gram(values, share)
            products += (share * np.vstack([before[:, block], basis[block].T])) @ values
        scores, known = np.split(products, [len(before)])
        inverse = np.linalg.inv(gram - known.T @ known)

        slopes, residuals = scores @ inverse, before.copy()
        scatter, roots = Scatter(rows, len(terms)), np.sqrt(_unit_weights(rows))
        for _, block in rows.blocks():
            new = rows.evaluate(terms, block) - basis[block] @ known
            residuals[:, block] -= slopes @ new.T
            scatter.add(roots[block, np.newaxis] * new, block)
        of_units = np.vdot(inverse, scatter.total) / total_error(rows, np.ones(len(rows))) ** 2
        # Cosines that vary only within clusters leave their means alone, but not their rows.
        of_rows = (len(terms) - _RIDGE * np.trace(inverse)) / rows.count()
        leverage = float(max(of_units / total, of_rows))
        return SeriesFit(self.pilot, self.cosines, held, before, residuals, slopes, leverage)

    @property
    def bias(self) -> float:
        """What the cosines explain of the estimate, in standard errors."""
        rows, (outcome, instrument, _) = self.pilot.rows, self.before
        explained = float(rows.base @ (instrument * (outcome - self.residuals[0])))
        return explained / total_error(rows, instrument * outcome)

    def term(self) -> Term:
        """The fit to Y − τD, with τ estimated afresh: the old τ̂ would hand on part of its bias."""
        rows, (outcome, instrument, treatment) = self.pilot.rows, self.residuals
        slopes = self.slopes[0]
        if not self.pilot.weak.all():
            change = rows.mean(instrument * outcome) / rows.mean(instrument * treatment)
            slopes = slopes - change * self.slopes[2]
        sources = sorted({self.cosines.sources[at] for monomial in self.held for at in monomial})
        shown = ", ".join(sources) if len(sources) <= _NAMES_SHOWN else f"{len(sources)} covariates"
        terms = self.cosines.hierarchy.terms(self.held)
        return (combination(f"series({shown})", terms, slopes / np.linalg.norm(slopes)),)


def _unit_weights(rows: Rows) -> Floats:
    """For each row, the sample weight of its independent unit: its cluster, or one copy of it."""
    if rows.clusters is not None:
        return np.asarray(np.bincount(rows.clusters, rows.base)[rows.clusters], dtype=float)
    return rows.copy_weights
