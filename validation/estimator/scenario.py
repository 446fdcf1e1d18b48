"""A population with a known effect, given by four functions of its covariates."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from primal_dual.studies.simulation.design import Design

Function = Callable[[pd.DataFrame], Any]

_TRUTH_ROWS = 1_000_000  # the error of a true effect is then about a hundredth of an estimate's


@dataclass(frozen=True)
class Scenario:
    """With U a fair coin on ±1 that is never measured:

    P(Z = 1 | X)       = expit(instrument(X))
    P(D = 1 | Z, X, U) = 0.12 + 0.1 U + Z first_stage(X)
    E(Y | D, X, U)     = baseline(X) + D effect(X) + confounding × U

    Attributes:
        covariates: Draws the columns. Those whose names start with "_" are not observed.
        outcome: Draws Y, given its mean and the covariates.
        fades: Whether the first stage nears zero in a tail.
    """

    name: str
    covariates: Callable[[np.random.Generator, int], Mapping[str, Any]]
    instrument: Function
    baseline: Function
    first_stage: Function = lambda x: 0.6
    effect: Function = lambda x: 1.0
    confounding: float = 0.7
    outcome: Callable[[np.random.Generator, Any, pd.DataFrame], Any] = lambda generator, mean, x: (
        generator.normal(mean)
    )
    fades: bool = False

    def __call__(self, generator: np.random.Generator, n: int) -> pd.DataFrame:
        x = pd.DataFrame(self.covariates(generator, n))
        u = generator.choice([-1.0, 1.0], n)
        z = generator.random(n) < expit(self.instrument(x))
        d = generator.random(n) < 0.12 + 0.1 * u + z * self.first_stage(x)
        mean = self.baseline(x) + d * self.effect(x) + self.confounding * u
        return x.assign(y=self.outcome(generator, mean, x), d=d * 1.0, z=z * 1.0)

    @cached_property
    def truths(self) -> tuple[float, float]:
        """The average effect over everyone, and over the compliers."""
        x = pd.DataFrame(self.covariates(np.random.default_rng(0), _TRUTH_ROWS))
        effect, compliers = (np.broadcast_to(f(x), len(x)) for f in (self.effect, self.first_stage))
        return float(effect.mean()), float(np.average(effect, weights=compliers))

    @cached_property
    def design(self) -> Design:
        """The scenario as the estimators see it."""
        names = [name for name in self.covariates(np.random.default_rng(0), 1) if name[0] != "_"]
        return Design(self, ate=self.truths[0], covariates=names, name=self.name)

    def oracle(self, data: pd.DataFrame) -> float:
        """The mean of the efficient influence function, with every true function put in."""
        chance, effect = expit(self.instrument(data)), self.effect(data)
        signed = data.z / chance - (1 - data.z) / (1 - chance)
        residual = data.y - self.baseline(data) - data.d * effect
        return float(np.mean(signed * residual / self.first_stage(data) + effect))
