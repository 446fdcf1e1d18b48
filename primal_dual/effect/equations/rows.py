"""The sample sorted by arm, so that the sums in the paper's (3.6) and (3.7) run over slices."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from primal_dual.calibration.problem.balance import effective_size
from primal_dual.data.columns import Column
from primal_dual.data.observations import Variables
from primal_dual.data.regions import describe_rows
from primal_dual.data.sample import Sample
from primal_dual.data.sparse_columns import SparseColumns
from primal_dual.effect.terms import CONSTANT, Term, Terms
from primal_dual.errors import InputError
from primal_dual.linalg.orthonormal import orthonormalise
from primal_dual.support.arrays import Floats, Integers, Mask, row_blocks
from primal_dual.support.wording import counted

_SUBSAMPLE = 20_000  # terms that are independent on this many rows need no test on the rest
_EXTREME = 1e100  # squares of outcomes beyond this could overflow or vanish
_SAME = 1 - 1e-13  # correlation
_BLOCK_WIDTH = 12  # wider bases keep this block length, or Python's overhead would dominate

# For each estimand, the arms to whose rows the effect refers.
POPULATIONS = {"ate": (0, 1), "att": (1,), "atc": (0,)}

_Scalar = TypeVar("_Scalar", bound=np.generic)


@dataclass(frozen=True, eq=False)
class Rows:
    """The rows with a positive sample weight: first those with Z = 0, then those with Z = 1.

    Attributes:
        columns: What terms are made of, in the sample's order: the covariates, then the columns
            of `first_stage_basis`, then those of `weight_basis`.
        positions: Where each of these rows stands in the sample.
        split: The number of rows with Z = 0.
        sample_weights: Times the `frequencies`, and rescaled by a power of two to be near 1.
        frequencies: How many independent rows each stands for, or None if one.
        fixed_effects: Sparse columns of u₁, in the sample's order. So are the `descriptors`.
        labels: What the caller calls each of the sample's rows: its index, or else positions.
    """

    columns: Sequence[Floats]
    positions: Integers
    split: int
    outcome: Floats
    treatment: Floats
    sample_weights: Floats | None
    clusters: Integers | None
    variables: Variables
    labels: pd.Index
    descriptors: Mapping[str, Column]
    frequencies: Floats | None = None
    fixed_effects: SparseColumns | None = None
    estimand: str = "ate"

    @classmethod
    def of(cls, sample: Sample, estimand: str = "ate") -> "Rows":
        """Sort a sample, and set aside its rows of zero weight."""
        size = float(np.abs(sample.outcome).max())
        if size and not 1 / _EXTREME < size < _EXTREME:
            raise InputError(
                f"The outcome {sample.variables.outcome!r} is of size {size:.0e}, so its variance "
                "cannot be computed. Change its unit."
            )
        weights = sample.sample_weights
        weighed = np.ones(len(sample.outcome), dtype=bool)
        for factor in (weights, sample.frequencies):
            weighed &= True if factor is None else factor > 0
        arms = [np.flatnonzero((sample.instrument == arm) & weighed) for arm in (0, 1)]
        positions = np.concatenate(arms)
        weights, frequencies = _pick(weights, positions), _pick(sample.frequencies, positions)
        if frequencies is not None and (frequencies == 1).all():
            frequencies = None
        if frequencies is not None:
            weights = frequencies if weights is None else weights * frequencies
        if weights is not None:
            weights = np.ldexp(weights, 1 - np.frexp(np.median(weights))[1])
        columns = [covariate.values for covariate in sample.covariates]
        for basis in (sample.first_stage_basis, sample.weight_basis):
            columns += [] if basis is None else list(basis.matrix.T)
        return cls(
            columns=columns,
            positions=positions,
            split=len(arms[0]),
            outcome=sample.outcome[positions],
            treatment=sample.treatment[positions],
            sample_weights=weights,
            clusters=_pick(sample.clusters, positions),
            variables=sample.variables,
            labels=sample.labels,
            descriptors=sample.descriptors,
            frequencies=frequencies,
            fixed_effects=sample.fixed_effects,
            estimand=estimand,
        )

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def arms(self) -> tuple[slice, slice]:
        """The rows with Z = 0, and those with Z = 1."""
        return slice(0, self.split), slice(self.split, len(self))

    def count(self, rows: slice | Mask = slice(None)) -> int:
        """The number of some rows, each counted as often as its frequency says."""
        if self.frequencies is None:
            return len(self.positions[rows])
        return int(self.frequencies[rows].sum())

    @property
    def smaller_arm(self) -> int:
        """The number of rows in the smaller arm."""
        return min(map(self.count, self.arms))

    @property
    def units(self) -> int:
        """The number of independent units: clusters, or else rows."""
        if self.clusters is None:
            return self.count()
        return int(np.count_nonzero(np.bincount(self.clusters)))

    @cached_property
    def _ones(self) -> Floats:
        return np.broadcast_to(1.0, len(self))

    @property
    def base(self) -> Floats:
        """The sample weights b, or ones that take no memory."""
        return self._ones if self.sample_weights is None else self.sample_weights

    @property
    def copy_weights(self) -> Floats:
        """The sample weight of one of the rows that each row's frequency stands for."""
        return self.base if self.frequencies is None else self.base / self.frequencies

    @property
    def population(self) -> tuple[float, float]:
        """h in each arm: 0 outside the estimand's population, and scaled to a mean of one."""
        arms = POPULATIONS[self.estimand]
        if len(arms) == 2:
            return 1.0, 1.0
        scale = float(self.base.sum() / self.base[self.arms[arms[0]]].sum())
        return (0.0, scale) if arms[0] else (scale, 0.0)

    def in_population(self, values: Floats) -> Floats:
        """h × values, whose mean is that of the values over the estimand's population."""
        if self.estimand == "ate":
            return values
        shares: Floats = np.repeat(self.population, [self.split, len(self) - self.split])
        return values * shares

    def base_of(self, rows: slice) -> Floats | None:
        """The sample weights of some rows, or None if there are none."""
        return _pick(self.sample_weights, rows)

    def effective_size(self, rows: slice, ratios: Floats) -> float:
        """Kish's, for some rows with these ratios, each counted as often as its frequency says."""
        weights = self.base[rows] * ratios
        if self.frequencies is None:
            return effective_size(weights)
        return float(weights.sum() ** 2 / (weights**2 / self.frequencies[rows]).sum())

    def arm_name(self, arm: int) -> str:
        """The arm in the user's words: "e401k = 1"."""
        return self.variables.arm_name(arm)

    def described(self, chosen: Mask) -> str:
        """The chosen rows, for a message: "every row", or "52 rows, where age > 64"."""
        if chosen.all():
            return "every row"
        among = self.unsorted(np.ones(len(self), dtype=bool))
        region = describe_rows(self.descriptors, self.unsorted(chosen), among)
        return ", ".join(filter(None, [counted(self.count(chosen), "row"), region]))

    def signed(self, values: Floats) -> Floats:
        """s × values, with s = 2Z − 1."""
        signed = values.copy()
        signed[: self.split] *= -1
        return signed

    def mean(self, values: Floats) -> float:
        """The mean under the sample weights."""
        if self.sample_weights is None:
            return float(values.sum() / len(values))
        return float((self.sample_weights * values).sum() / self.sample_weights.sum())

    def unexplained(self, values: Floats, basis: Floats) -> Floats:
        """The residual of a regression on an orthonormal basis."""
        coefficients: Floats = (self.base * values) @ basis / self.base.sum()
        return values - basis @ coefficients

    def standardised(self, values: Floats) -> Floats:
        """With mean zero and variance one."""
        deviations = values - self.mean(values)
        return np.asarray(deviations / np.sqrt(self.mean(deviations**2)))

    def blocks(self) -> Iterator[tuple[int, slice]]:
        """Pieces that cover the rows, each within one arm, and that arm's Z."""
        for arm, rows in enumerate(self.arms):
            for block in row_blocks(rows.stop - rows.start, _BLOCK_WIDTH):
                yield arm, slice(rows.start + block.start, rows.start + block.stop)

    def evaluate(self, terms: Terms, rows: slice = slice(None)) -> Floats:
        """The terms' values on these rows."""
        return terms.evaluate(self.columns, self.positions[rows])

    def prune(self, terms: Sequence[Term]) -> list[Term]:
        """The terms that are not combinations of earlier ones."""
        step = max(len(self) // _SUBSAMPLE, 1)
        kept = orthonormalise(self.evaluate(Terms(terms), slice(None, None, step))).kept
        if step > 1 and len(kept) < len(terms):
            kept = orthonormalise(self.evaluate(Terms(terms))).kept
        return [terms[position] for position in kept]

    def copies(self, terms: Sequence[Term]) -> set[Term]:
        """The terms that are an earlier one in other units, as year of birth is of age."""
        independent = set(self.prune([CONSTANT, *terms]))
        if not (others := [at for at, term in enumerate(terms) if term not in independent]):
            return set()
        values = self.evaluate(Terms(terms))
        values -= values.mean(axis=0)
        values /= np.linalg.norm(values, axis=0)
        return {terms[at] for at in others if (abs(values[:, at] @ values[:, :at]) > _SAME).any()}

    def take(self, chosen: Integers) -> "Rows":
        """A resample with no clusters. `chosen` must be in rising order."""
        return replace(
            self,
            positions=self.positions[chosen],
            split=int(np.searchsorted(chosen, self.split)),
            outcome=self.outcome[chosen],
            treatment=self.treatment[chosen],
            sample_weights=_pick(self.sample_weights, chosen),
            frequencies=_pick(self.frequencies, chosen),
            clusters=None,
        )

    def unsorted(self, values: NDArray[_Scalar]) -> NDArray[_Scalar]:
        """Values back in the sample's order, with zero on the rows that were set aside."""
        spread = np.zeros(len(self.labels), dtype=values.dtype)
        spread[self.positions] = values
        return spread


def _pick(values: NDArray[Any] | None, rows: Integers | slice) -> NDArray[Any] | None:
    return None if values is None else values[rows]
