"""A numeric covariate's distribution: where it can be cut, and whether its tails are long.

Everything here follows a change of unit, origin or sign, and ignores the order of the rows.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from primal_dual.effect.sieve.shapes import Clipped, Compressed, Jump, Kink, PointMass, Rank
from primal_dual.effect.terms import Axis, Factor
from primal_dual.support.arrays import Floats, Integers

_LONG_TAIL = 6.0  # kurtosis; a normal has 3, and an exponential 9
_FEWEST_FOR_TAIL = 8  # distinct values; powers can follow any function of fewer
_UNITS = 2.0 ** np.arange(-10, 3.5, 0.5)  # tried for a transform, in median deviations
_NARROWEST_CENTRE = 0.3  # below that unit, asinh is little more than a sign
_QUANTILES = 1000  # that stand for the distribution when transforms are compared
_POINT_MASS = 0.05  # the least share of the rows
_HEAP = 2.0  # and the least multiple of the share at either neighbouring value
# Irrational, so that no share is ever midway between two cuts, where rounding would decide.
_NUDGE = math.pi * 1e-8


@dataclass(frozen=True, eq=False)
class Numeric:
    """A covariate that varies. Cut i lies between `distinct[i]` and the next value.

    Attributes:
        values: One for each row, with `codes` their positions in `distinct`.
        shares: The weighted share of the rows at each distinct value.
    """

    axis: Axis
    values: Floats
    codes: Integers
    distinct: Floats
    shares: Floats

    @classmethod
    def of(cls, axis: Axis, values: Floats, weights: Floats) -> "Numeric":
        """The distribution of `values` under `weights`."""
        distinct, codes = np.unique(values, return_inverse=True)
        return cls(axis, values, codes, distinct, np.bincount(codes, weights) / weights.sum())

    @cached_property
    def below(self) -> Floats:
        """The share of the rows below each cut."""
        return np.cumsum(self.shares)[:-1]

    @cached_property
    def kurtosis(self) -> float:
        """The fourth moment over the square of the second."""
        return _shape(self.axis.power(1)(self.distinct), self.shares)[1]

    @cached_property
    def compressed(self) -> Compressed | None:
        """If a tail is long, the transform that leaves the least skewness and kurtosis."""
        if len(self.distinct) < _FEWEST_FOR_TAIL or self.kurtosis < _LONG_TAIL:
            return None
        values, shares = _thinned(self.distinct, self._capped_shares)

        def departure(transform: Compressed) -> float:
            skewness, kurtosis = _shape(transform(values), shares)
            return skewness**2 + (kurtosis - 3) ** 2 / 4  # as in Jarque and Bera's test

        best = min(self._transforms(values, shares), key=lambda each: round(departure(each), 7))
        transformed = best(self.distinct)
        centre = float(self.shares @ transformed)
        scale = math.sqrt(self.shares @ (transformed - centre) ** 2)
        return replace(best, name=_formula(best), centre=centre, scale=scale)

    @property
    def rank(self) -> Rank:
        """The share of the rows below a value, with half of those at it."""
        ranks = np.cumsum(self._capped_shares) - self._capped_shares / 2
        return Rank(self.axis.column, f"rank({self.axis.name})", self.distinct, ranks)

    @cached_property
    def _capped_shares(self) -> Floats:
        """A point mass says nothing of the other values' shape, and can have its own term."""
        shares = np.minimum(self.shares, max(_POINT_MASS, float(np.median(self.shares))))
        return np.asarray(shares / shares.sum())

    @property
    def working(self) -> Factor:
        """The covariate on the scale that suits it, standardised."""
        return self.compressed or self.axis.power(1)

    def powers(self, highest: int) -> Iterator[Factor]:
        """The powers of the working scale, from the first."""
        for exponent in range(1, highest + 1):
            if (transform := self.compressed) is None:
                yield self.axis.power(exponent)
            else:
                name = transform.name + (f"^{exponent}" if exponent > 1 else "")
                yield replace(transform, name=name, exponent=exponent)

    def cuts(self, centre: float, reach: float, count: int, margin: float = 0.0) -> Integers:
        """The cuts nearest to 2 count + 1 evenly spaced shares within `reach` of `centre`.

        Each leaves at least the share `margin` on both sides.
        """
        first, end = np.searchsorted(self.below, [margin - _NUDGE, 1 - margin + _NUDGE])
        if first >= end:
            return np.empty(0, dtype=np.intp)
        offsets = np.linspace(0, reach, count + 1) - _NUDGE
        allowed = self.below[first:end]
        wanted = np.concatenate([centre - offsets, centre + offsets])
        return np.unique(first + np.searchsorted((allowed[1:] + allowed[:-1]) / 2, wanted))

    def jump(self, cut: int) -> Jump:
        """The indicator of the rows above a cut."""
        low, high = self.distinct[cut : cut + 2].tolist()
        name = f"1[{self.axis.name} > {_shortest_between(low, high)}]"
        midway = low / 2 + high / 2
        return Jump(self.axis.column, name, midway if midway < high else low)

    def kink(self, cut: int) -> Kink:
        """A change of slope at a cut, on the working scale."""
        low, high = self.distinct[cut : cut + 2].tolist()
        slack = max((high - low) / 10, 1e-3 * self.spread)
        shown = _shortest_between(low / 2 + high / 2 - slack, low / 2 + high / 2 + slack)
        name = f"kink({self.axis.name}, {shown})"
        return Kink(self.axis.column, name, self.working, float(self.knots(np.array([cut]))[0]))

    def knots(self, cuts: Integers) -> Floats:
        """Where the cuts lie on the working scale."""
        return (self.working(self.distinct[cuts]) + self.working(self.distinct[cuts + 1])) / 2

    def clipped(self, tail: float) -> Clipped:
        """Linear in the working scale, but flat over about the share `tail` at each end."""
        low, high = np.searchsorted(self.below, [tail + _NUDGE, 1 - tail - _NUDGE]).tolist()
        name = f"clip({self.axis.name}, {self._shown(low)}, {self._shown(high)})"
        return Clipped(self.axis.column, name, self.working, *self.distinct[[low, high]].tolist())

    def floored(self, tail: float) -> Clipped:
        """The column itself, but flat over about the share `tail` at its lower end."""
        low = int(np.searchsorted(self.below, tail + _NUDGE))
        name = f"max({self.axis.name}, {self._shown(low)})"
        return Clipped(self.axis.column, name, self.axis.power(1), self.distinct[low], math.inf)

    def point_masses(self) -> Iterator[PointMass]:
        """The indicators of values at which rows heap. At either end, a jump does the same."""
        if len(self.distinct) < _FEWEST_FOR_TAIL:
            return
        neighbours = np.maximum(self.shares[:-2], self.shares[2:])
        is_heap = self.shares[1:-1] + _NUDGE > np.maximum(_POINT_MASS, _HEAP * neighbours)
        for at in (1 + np.flatnonzero(is_heap)).tolist():
            name = f"1[{self.axis.name} = {self._shown(at)}]"
            yield PointMass(self.axis.column, name, float(self.distinct[at]))

    @cached_property
    def spread(self) -> float:
        """The median distance from the median, or the standard deviation if that is zero."""
        distances = np.abs(self.distinct - _median(self.distinct, self.shares))
        order = np.argsort(distances)
        return _median(distances[order], self.shares[order]) or self.axis.scale

    def _shown(self, at: int) -> str:
        """A value, with as many digits as tell it from those at other quantiles."""
        value, slack = float(self.distinct[at]), 1e-3 * self.spread
        return _shortest_between(value - slack, value + slack)

    def _transforms(self, values: Floats, shares: Floats) -> Iterator[Compressed]:
        column, name = self.axis.column, self.axis.name
        median = _median(values, shares)
        low, high = self.distinct[[0, -1]].tolist()
        for unit in (self.spread * _UNITS[::-1]).tolist():
            if unit > _NARROWEST_CENTRE * self.spread:
                yield Compressed(column, name, median, unit, two_tails=True)
            yield Compressed(column, name, low, unit, two_tails=False)
            yield Compressed(column, name, high, -unit, two_tails=False)


def _formula(transform: Compressed) -> str:
    """The transform of the column that it names, up to a factor and a constant."""
    name, unit = transform.name, transform.unit
    zero = transform.origin - (0 if transform.two_tails else unit)
    shown = _shortest_between(abs(zero) - abs(unit) / 20, abs(zero) + abs(unit) / 20)
    shifted = name if shown == "0" else f"{name} {'−' if zero > 0 else '+'} {shown}"
    if transform.two_tails:
        return f"asinh({name if shown == '0' else f'({shifted})'} / {float(f'{unit:.2g}'):g})"
    return f"log({shifted})" if unit > 0 else f"log|{shifted}|"


def _shape(values: Floats, shares: Floats) -> tuple[float, float]:
    """Skewness and kurtosis."""
    deviations = values - shares @ values
    squares = deviations**2
    variance = float(shares @ squares)
    third, fourth = float(shares @ (squares * deviations)), float(shares @ squares**2)
    return third / variance**1.5, fourth / variance**2


def _median(ordered: Floats, shares: Floats) -> float:
    return float(ordered[np.searchsorted(np.cumsum(shares), [0.5 - _NUDGE, 0.5 + _NUDGE])].mean())


def _thinned(values: Floats, shares: Floats) -> tuple[Floats, Floats]:
    """Evenly spaced quantiles in place of many values."""
    if len(values) <= _QUANTILES:
        return values, shares
    wanted = 0.5 + (np.linspace(-0.5, 0.5, 2 * _QUANTILES + 1)[1::2]) * (1 - _NUDGE)
    return values[np.searchsorted(np.cumsum(shares), wanted)], np.full(_QUANTILES, 1 / _QUANTILES)


def _shortest_between(low: float, high: float) -> str:
    """A number in [low, high) with few digits."""
    if low <= 0 < high:
        return "0"
    for digits in range(1, 17):
        for near in (low / 2 + high / 2, low):
            if low <= (rounded := float(f"{near:.{digits}g}")) < high:
                return f"{rounded:.15g}"
    return repr(low)
