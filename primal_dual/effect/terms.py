"""Basis functions as named products of factors, each a function of the covariates.

Terms hold formulas, not values: they give the same functions on any rows, and they pickle.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from primal_dual.support.arrays import Floats, Integers, row_blocks

_REMOTE = 1e3  # a mean this many deviations from zero would cost the raw column its digits
_EXTREME = 1e50  # units this large or small could overflow when squared


class Factor(Protocol):
    """A function of the column at position `column`."""

    @property
    def column(self) -> int: ...

    @property
    def name(self) -> str: ...

    def __call__(self, values: Floats) -> Floats: ...


class Power(NamedTuple):
    """((x − centre) / scale) ^ exponent. With the defaults, the column itself."""

    column: int
    name: str
    centre: float = 0.0
    scale: float = 1.0
    exponent: int = 1

    def __call__(self, values: Floats) -> Floats:
        if self.centre != 0 or self.scale != 1:
            values = (values - self.centre) / self.scale
        power = values
        for _ in range(self.exponent - 1):  # many times quicker than ** on negative numbers
            power = power * values
        return power


@dataclass(frozen=True, eq=False)
class Composite:
    """A function of other terms: `combine` gets a column for each of the `parts`."""

    name: str
    parts: "Terms" = field(repr=False)  # shared parts, nested, would print without end
    combine: Callable[[Floats], Floats] = field(repr=False)


Term = tuple[Factor | Composite, ...]
CONSTANT: Term = ()

Monomial = tuple[int, ...]  # positions of variables, in rising order: (0, 0, 2) is x₀² x₂

# Of some terms, those that are not combinations of the ones before them, on the sample's rows.
Prune = Callable[[Sequence[Term]], list[Term]]


def term_name(term: Term) -> str:
    """A readable name: "constant", "age", "age^2 × region[south]"."""
    return " × ".join(factor.name for factor in term) or "constant"


@dataclass(frozen=True)
class Axis:
    """A column that varies, and the factors that a sieve can make of it.

    Attributes:
        source: The table's column, which the dummies of one category share.
        binary: Whether it has only two values, so that its powers add nothing.
    """

    column: int
    name: str
    source: str
    centre: float
    scale: float
    binary: bool

    @classmethod
    def of(cls, column: int, name: str, source: str, values: Floats) -> "Axis | None":
        """The axis of these values, or None if they are all the same."""
        low, high = float(values.min()), float(values.max())
        if low == high:
            return None
        shares = (values - low) / (high - low)
        centre, scale = low + (high - low) * shares.mean(), (high - low) * shares.std()
        binary = bool(((values == low) | (values == high)).all())
        return cls(column, name, source, float(centre), float(scale), binary)

    @property
    def linear(self) -> Power:
        """The column as the user knows it, so that certificates and proofs speak of it."""
        is_safe = abs(self.centre) < _REMOTE * self.scale and 1 / _EXTREME < self.scale < _EXTREME
        return Power(self.column, self.name) if is_safe else self.power(1)

    def power(self, exponent: int) -> Power:
        """A power of the standardised column."""
        name = self.name if exponent == 1 else f"{self.name}^{exponent}"
        return Power(self.column, name, self.centre, self.scale, exponent)


class Terms(tuple[Term, ...]):
    """The functions of one basis, in order."""

    @property
    def names(self) -> tuple[str, ...]:
        """A readable name for each function."""
        return tuple(map(term_name, self))

    def extends(self, other: "Terms") -> bool:
        """Whether these terms begin with all of `other`."""
        return self[: len(other)] == other

    def evaluate(self, columns: Sequence[Floats] | dict[int, Floats], rows: Integers) -> Floats:
        """The matrix with a row for each of `rows` and a column for each function."""
        matrix = np.empty((len(rows), len(self)), order="F")
        for block in row_blocks(len(rows), min(len(self), 8)):
            FactorValues(columns, rows[block]).fill(self, matrix[block])
        return matrix

    def joined(self, others: Iterable[Term]) -> "Terms":
        """These terms, followed by those of `others` that are new."""
        return Terms(dict.fromkeys([*self, *others]))


class FactorValues:
    """The factors on some rows, each computed once."""

    def __init__(self, columns: Sequence[Floats] | dict[int, Floats], rows: Integers) -> None:
        self.columns, self.rows = columns, rows
        self.taken: dict[int, Floats] = {}
        self.known: dict[Factor | Composite, Floats] = {}

    def fill(self, terms: Terms, matrix: Floats, part: slice = slice(None)) -> Floats:
        """Write each term's values on a part of the rows into its column."""
        for term, product in zip(terms, matrix.T, strict=True):
            if len(term) < 2:
                product[:] = self.of(term[0])[part] if term else 1.0
            else:
                np.multiply(self.of(term[0])[part], self.of(term[1])[part], out=product)
            for factor in term[2:]:
                product *= self.of(factor)[part]
        return matrix

    def of(self, factor: Factor | Composite) -> Floats:
        """Its values, which must not be written to."""
        if (values := self.known.get(factor)) is None:
            if isinstance(factor, Composite):
                parts = np.empty((len(self.rows), len(factor.parts)), order="F")
                values = factor.combine(self.fill(factor.parts, parts))
            else:
                if factor.column not in self.taken:
                    self.taken[factor.column] = self.columns[factor.column][self.rows]
                values = factor(self.taken[factor.column])
            self.known[factor] = values
        return values
