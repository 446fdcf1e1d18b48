"""Quick, uncertified fits of candidate bases, each started from the one before."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from primal_dual.calibration.distances.distance import Distance
from primal_dual.calibration.dual.newton import search
from primal_dual.effect.equations.estimators import SINGULAR, outcome_model
from primal_dual.effect.equations.first_stage import first_stage_problem, full_compliance, weak_rows
from primal_dual.effect.equations.rows import Rows
from primal_dual.effect.equations.scatter import Scatter, pointwise_error
from primal_dual.effect.equations.weights import Method, arm_problems, fit_weights
from primal_dual.effect.sieve.index import Index
from primal_dual.effect.terms import Terms
from primal_dual.linalg.gram import weighted_gram
from primal_dual.linalg.orthonormal import appended, orthonormalise
from primal_dual.support.arrays import Floats, Mask

# A subgroup that always complies has an infinite γ. Shrinking the target makes it finite.
_SHRINK = 1 - 1e-9
_ZERO = 1e-8  # well above what the final fit refuses, since these fits are less exact
_ROUNDING = 1e-10  # an outcome residual below this share of the outcome's range is no evidence


@dataclass(frozen=True, eq=False)
class Fitted:
    """The weights or the first stage on one basis.

    Attributes:
        basis: The terms, made orthonormal. Further terms leave these columns as they are.
        transform: From the terms to `basis`.
        multipliers: Those of each calibration problem solved, if they can serve as a start.
    """

    terms: Terms
    basis: Floats
    transform: Floats
    values: Floats
    multipliers: tuple[Floats, ...] = ()

    @classmethod
    def on(cls, rows: Rows, terms: Terms, values: Floats) -> "Fitted":
        """Values that were found some other way."""
        return cls(*_orthonormal(rows, terms), values)

    def regression(self, rows: Rows, values: Floats) -> Floats | None:
        """The terms' coefficients in a least-squares fit, scaled to a mean square of one."""
        slopes = (rows.base * values) @ self.basis / rows.base.sum()
        size = float(np.abs(slopes).max())
        if size <= _ROUNDING * np.abs(values).max():
            return None
        return np.asarray(self.transform @ (slopes / size) / np.linalg.norm(slopes / size))

    def index(self, name: str, rows: Rows, values: Floats) -> Index | None:
        """That fit as a covariate."""
        slopes = self.regression(rows, values)
        return None if slopes is None else Index.of(name, rows, self.terms, slopes)

    def start(self, problem: int, terms: Terms) -> Floats | None:
        """The same function of X in the basis of `terms`, if that extends this one."""
        if not (self.multipliers and terms.extends(self.terms)):
            return None
        return np.concatenate([self.multipliers[problem], np.zeros(len(terms) - len(self.terms))])


def search_weights(
    rows: Rows, terms: Terms, method: Method, previous: Fitted | None = None
) -> Fitted | None:
    """The weights that balance `terms`, or None if Newton's method finds none."""
    terms, basis, transform = _orthonormal(rows, terms, previous)
    values, multipliers = np.empty(len(rows)), []
    for arm, problem in enumerate(arm_problems(rows, basis, method.distance)):
        found = search(problem, previous.start(arm, terms) if previous else None)
        if found is None:
            return None
        values[rows.arms[arm]] = method.distance.rho_prime(problem.basis @ found)
        multipliers.append(found)
    return Fitted(terms, basis, transform, values, tuple(multipliers))


def required_weights(rows: Rows, terms: Terms, method: Method) -> Fitted:
    """The weights on a basis that cannot be passed over. If there are none, the solver says why."""
    if found := search_weights(rows, terms, method):
        return found
    values = fit_weights(rows, rows.evaluate(terms), terms.names, method).values
    return Fitted.on(rows, terms, values)


def search_first_stage(
    rows: Rows, terms: Terms, weights: Floats, previous: Fitted | None = None
) -> Fitted | None:
    """δ̂ᴰ on `terms`, or None if Newton's method finds none."""
    terms, basis, transform = _orthonormal(rows, terms, previous)
    if sign := full_compliance(rows):
        return Fitted(terms, basis, transform, np.full(len(rows), float(sign)))
    problem = first_stage_problem(rows, basis, weights)
    problem = replace(problem, target=_SHRINK * problem.target)
    found = search(problem, previous.start(0, terms) if previous else None)
    if found is None:
        return None
    return Fitted(terms, basis, transform, -np.tanh(basis @ found), (found,))


@dataclass(frozen=True, eq=False)
class Pilot:
    """A pair of candidate bases, and what they leave unexplained."""

    rows: Rows
    weights: Fitted
    first_stage: Fitted

    @cached_property
    def signed(self) -> Floats:
        """s w, with s = 2Z − 1. Its mean given X is zero if the weights are right."""
        return self.rows.signed(self.weights.values)

    @cached_property
    def outcome_model(self) -> tuple[Floats, Floats]:
        """e = Y − ηᵀu₁ − D ξᵀu₂, which is the same for Y, Y + c and Y + cD; and ξ."""
        instrument = self.signed * self.first_stage.values
        return outcome_model(self.rows, self.weights.basis, self.first_stage.basis, instrument)

    @cached_property
    def baseline(self) -> Floats:
        """ηᵀu₁ less its mean, which is also the same for Y, Y + c and Y + cD."""
        rows, (residual, effect) = self.rows, self.outcome_model
        fitted = rows.outcome - residual - rows.treatment * (self.first_stage.basis @ effect)
        return np.asarray(fitted - rows.mean(fitted))

    @cached_property
    def outcome_residual(self) -> Floats | None:
        """e, with a largest value of one. None if it is only rounding error."""
        residual = self.outcome_model[0]
        noise = np.abs(residual).max()
        return residual / noise if 0 < _ROUNDING * np.ptp(self.rows.outcome) < noise else None

    @cached_property
    def first_stage_residual(self) -> Floats:
        """The doubly robust pseudo-outcome for δᴰ, less δ̂ᴰ."""
        rows = self.rows
        midway = rows.treatment - rows.signed(self.first_stage.values) / 2
        return self.signed * rows.unexplained(midway, self.weights.basis)

    @cached_property
    def first_stage_error(self) -> Floats:
        """The standard error of δ̂ᴰ on each row."""
        basis, values = self.first_stage.basis, self.first_stage.values
        slope, scatter = 1 - values**2, Scatter(self.rows, basis.shape[1])
        for _, block in self.rows.blocks():
            scatter.add(self.first_stage_residual[block, np.newaxis] * basis[block], block)
        inverse = np.linalg.pinv(weighted_gram(basis, self.rows.base * slope), rcond=SINGULAR)
        return np.asarray(slope * pointwise_error(basis, inverse @ scatter.total @ inverse))

    @property
    def weak(self) -> Mask:
        """The rows whose δ̂ᴰ cannot be told from zero."""
        return weak_rows(self.first_stage.values, self.first_stage_error)

    @property
    def zero(self) -> Mask:
        """The rows whose δ̂ᴰ is zero but for rounding, so that no estimate exists."""
        return np.abs(self.first_stage.values) < _ZERO

    @cached_property
    def strength(self) -> float:
        """The least number of standard errors between δ̂ᴰ and zero."""
        errors = np.maximum(self.first_stage_error, _ZERO)
        return float(np.min(np.abs(self.first_stage.values) / errors))

    def leverage(self, distance: Distance, first: int | None = None) -> float:
        """The share of a row's residual that the weights absorb, averaged as in their variance.

        With `first`, that of so many terms alone.
        """
        rows, basis, values = self.rows, self.weights.basis[:, :first], self.weights.values
        each = rows.copy_weights
        with np.errstate(divide="ignore", over="ignore"):  # a weight may underflow
            slopes = 1 / distance.loss_second(values)
        variances, absorbed = rows.base * each * values**2, 0.0
        for arm in rows.arms:
            hessian = weighted_gram(basis[arm], (rows.base * slopes)[arm])
            weighed = weighted_gram(basis[arm], (variances * each * slopes)[arm])
            absorbed += float(np.vdot(np.linalg.pinv(hessian, SINGULAR), weighed))
        return float(absorbed / variances.sum())

    def kept_by(self, other: "Pilot") -> float:
        """The least share of an arm's effective size that the other fit keeps."""
        return float(np.min(other.effective_sizes / self.effective_sizes))

    @cached_property
    def effective_sizes(self) -> Floats:
        """The effective size of each arm."""
        rows, values = self.rows, self.weights.values
        return np.array([rows.effective_size(arm, values[arm]) for arm in rows.arms])


def refit(pilot: Pilot, terms1: Terms, terms2: Terms, method: Method) -> Pilot | str:
    """The fit on bases that extend the pilot's, or why there is none."""
    rows, weights = pilot.rows, pilot.weights
    if terms1 != weights.terms:
        if not (balanced := search_weights(rows, terms1, method, weights)):
            return "no weights were found that balance it"
        weights = balanced
    if not (first_stage := search_first_stage(rows, terms2, weights.values, pilot.first_stage)):
        return "no first stage between −1 and 1 was found"
    return Pilot(rows, weights, first_stage)


def _orthonormal(
    rows: Rows, terms: Terms, previous: Fitted | None = None
) -> tuple[Terms, Floats, Floats]:
    """The terms that are independent, their orthonormal basis, and the transform to it."""
    if previous and terms == previous.terms:
        return terms, previous.basis, previous.transform
    if previous and terms.extends(previous.terms):
        new = rows.evaluate(Terms(terms[len(previous.terms) :]))
        if found := appended(previous.basis, previous.transform, new, rows.base):
            return terms, *found
    basis = orthonormalise(rows.evaluate(terms), rows.sample_weights)
    kept = Terms(terms[position] for position in basis.kept)
    return kept, basis.in_place(), basis.transform[basis.kept]
