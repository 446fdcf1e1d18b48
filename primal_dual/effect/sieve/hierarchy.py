"""A sieve that grows a few terms at a time, in any direction.

A monomial enters only with all of its divisors, and the dummies of a category enter together. So
the span of a basis never depends on the covariates' order, units or reference levels.
"""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain, combinations, combinations_with_replacement, product

from primal_dual.effect.terms import Composite, Factor, Monomial, Term, Terms

_MOST_FOR_ALL_CUBICS = 8  # variables
_MOST_FOR_ALL_PAIRS = 100
_HIGHEST_PRODUCT = 4  # degree; a single variable goes as high as it has powers
WIDEST_STEP = 100  # terms

Factors = tuple[Factor | Composite, ...]


@dataclass(frozen=True)
class Variable:
    """What monomials are made of: a covariate, or a function of one such as a jump.

    Attributes:
        linear: The variable as it enters alone: one column, or a category's dummies.
        powers: What stands for its first power, its second and so on.
        source: The covariate. Two variables of one covariate are never multiplied.
    """

    linear: Factors
    powers: tuple[Factors, ...]
    source: str = ""

    @classmethod
    def single(cls, factors: Factors, source: str = "") -> "Variable":
        """A variable without higher powers."""
        return cls(factors, (factors,), source)


@dataclass(frozen=True)
class Step:
    """A monomial, last, after those of its divisors that the basis still lacks."""

    monomials: tuple[Monomial, ...]
    terms: Terms

    @property
    def monomial(self) -> Monomial:
        """The monomial for whose sake the others enter."""
        return self.monomials[-1]

    @property
    def degree(self) -> int:
        """The degree of the monomial."""
        return len(self.monomial)


class Hierarchy:
    """The monomials in some variables. Without `products`, only the linear ones.

    Attributes:
        variables: One for each of the `covariates`, and then those that were added.
    """

    def __init__(self, variables: Sequence[Variable], *, products: bool = True) -> None:
        self.variables, self.covariates, self.products = list(variables), len(variables), products
        self._widths: dict[Monomial, int] = {}
        self._terms: dict[Monomial, tuple[Term, ...]] = {}
        self._positions = {variable: at for at, variable in enumerate(variables)}

    def position(self, variable: Variable) -> int:
        """Where a variable stands, once it has been added if it is new."""
        if variable not in self._positions:
            self._positions[variable] = len(self.variables)
            self.variables.append(variable)
        return self._positions[variable]

    @property
    def linear(self) -> list[Monomial]:
        """The constant and each covariate."""
        return [(), *((position,) for position in range(self.covariates))]

    def quadratic(self, *, products: bool) -> list[Monomial]:
        """The covariates' squares that exist, and if asked for, their products in pairs."""
        covariates = range(self.covariates)
        squares = [(at, at) for at in covariates if len(self.variables[at].powers) > 1]
        return [*squares, *(combinations(covariates, 2) if products else ())]

    def terms(self, monomials: Iterable[Monomial]) -> Terms:
        """The basis functions that the monomials stand for."""
        return Terms(chain.from_iterable(map(self._terms_of, monomials)))

    def step(self, monomial: Monomial, held: Collection[Monomial]) -> Step:
        """What a basis with the monomials `held` must gain to hold this one."""
        lacking = tuple(divisor for divisor in _divisors(monomial) if divisor not in held)
        return Step(lacking, self.terms(lacking))

    def frontier(self, held: Collection[Monomial], depth: int) -> list[Monomial]:
        """The monomials within reach of those `held`.

        They are all up to degree `depth` (less if the covariates are many), the multiples of one
        held, and the next two powers of each variable: an odd function has no use for the square.
        """
        count = self.covariates
        degrees = 1 + (count <= _MOST_FOR_ALL_PAIRS) + (count <= _MOST_FOR_ALL_CUBICS)
        near = set(self.linear)
        if self.products:
            for degree in range(2, min(degrees, depth) + 1):
                near.update(combinations_with_replacement(range(count), degree))
            added = {each[0] for each in held if len(each) == 1 and each[0] >= count}
            for monomial in {*held, *self.linear} - {()}:
                if len(set(monomial)) == 1:
                    near.update(monomial + monomial[:1] * more for more in (1, 2))
                others: list[int] = []
                if 1 < len(monomial) < _HIGHEST_PRODUCT:
                    others += range(count)
                if len(monomial) == 1 or (len(monomial) == 2 and monomial[-1] in added):
                    others += added
                near.update(tuple(sorted((*monomial, other))) for other in others)
        return sorted(each for each in near if each not in held and self._is_usable(each, held))

    def _is_usable(self, monomial: Monomial, held: Collection[Monomial]) -> bool:
        sources = {self.variables[at].source for at in monomial}
        if len(sources) < len(set(monomial)) or self._width(monomial) == 0:
            return False
        lacking = (divisor for divisor in _divisors(monomial) if divisor not in held)
        return sum(map(self._width, lacking)) <= WIDEST_STEP

    def _width(self, monomial: Monomial) -> int:
        """How many terms it has, without making them: two wide categories would have millions."""
        if monomial not in self._widths:
            self._widths[monomial] = math.prod(map(len, self._factors(monomial)))
        return self._widths[monomial]

    def _terms_of(self, monomial: Monomial) -> tuple[Term, ...]:
        if monomial not in self._terms:
            self._terms[monomial] = tuple(product(*self._factors(monomial)))
        return self._terms[monomial]

    def _factors(self, monomial: Monomial) -> list[Factors]:
        """The choices for each variable's factor: none, for a power that it does not have."""
        if len(monomial) == 1:
            return [self.variables[monomial[0]].linear]
        return [
            tuple(chain(*self.variables[at].powers[power - 1 : power]))
            for at, power in Counter(monomial).items()
        ]


@lru_cache(maxsize=8192)
def _divisors(monomial: Monomial) -> tuple[Monomial, ...]:
    """All but the constant, in order of degree."""
    by_degree = (combinations(monomial, degree + 1) for degree in range(len(monomial)))
    return tuple(dict.fromkeys(chain(*by_degree)))
