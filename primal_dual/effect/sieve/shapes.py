"""Functions of one covariate that no power of it resembles."""

from dataclasses import dataclass

import numpy as np

from primal_dual.effect.terms import Factor
from primal_dual.support.arrays import Floats


@dataclass(frozen=True)
class Compressed:
    """A power of a long-tailed column's standardised logarithm, or of its inverse sinh.

    With t = (x − origin) / unit, that is log(1 + t) for one tail, and asinh(t) for two. The
    logarithm is constant beyond its origin, where only new rows can lie.
    """

    column: int
    name: str
    origin: float
    unit: float
    two_tails: bool
    centre: float = 0.0
    scale: float = 1.0
    exponent: int = 1

    def __call__(self, values: Floats) -> Floats:
        distance = (values - self.origin) / self.unit
        compressed = np.arcsinh(distance) if self.two_tails else np.log1p(np.maximum(distance, 0))
        power = standard = (compressed - self.centre) / self.scale
        for _ in range(self.exponent - 1):
            power = power * standard
        return np.asarray(power)


@dataclass(frozen=True, eq=False)
class Rank:
    """A rank between 0 and 1 for each of the `distinct` values."""

    column: int
    name: str
    distinct: Floats
    ranks: Floats

    def __call__(self, values: Floats) -> Floats:
        return self.ranks[np.searchsorted(self.distinct[:-1], values)]


@dataclass(frozen=True)
class Jump:
    """1 above the threshold, and otherwise 0."""

    column: int
    name: str
    threshold: float

    def __call__(self, values: Floats) -> Floats:
        return (values > self.threshold).astype(float)


@dataclass(frozen=True)
class PointMass:
    """1 at one value, and otherwise 0."""

    column: int
    name: str
    value: float

    def __call__(self, values: Floats) -> Floats:
        return np.asarray(values == self.value, dtype=float)


@dataclass(frozen=True)
class Phase:
    """1 at `origin` and every `period` steps from it, and otherwise 0."""

    column: int
    name: str
    origin: float
    step: float
    period: int

    def __call__(self, values: Floats) -> Floats:
        steps = np.rint((values - self.origin) / self.step)
        return np.asarray(steps % self.period == 0, dtype=float)


@dataclass(frozen=True)
class Wave:
    """A sine, moved ahead by the share `shift` of its period."""

    column: int
    name: str
    origin: float
    period: float
    shift: float

    def __call__(self, values: Floats) -> Floats:
        return np.asarray(np.sin(2 * np.pi * ((values - self.origin) / self.period + self.shift)))


@dataclass(frozen=True)
class Clipped:
    """A function of the column, held constant outside two limits."""

    column: int
    name: str
    function: Factor
    low: float
    high: float

    def __call__(self, values: Floats) -> Floats:
        return self.function(np.clip(values, self.low, self.high))


@dataclass(frozen=True)
class Kink:
    """|f(x) − knot|. Beside f it spans a hinge, and unlike one it favours neither side."""

    column: int
    name: str
    function: Factor
    knot: float

    def __call__(self, values: Floats) -> Floats:
        return np.abs(self.function(values) - self.knot)
