import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from primal_dual import estimate_ate


@pytest.fixture(scope="session")
def estimate():
    """`estimate_ate` on columns y, d and z, by Newton's method unless a solver is named."""

    def call(data, *covariates, **options):
        return estimate_ate(data, "y", "d", "z", list(covariates), **{"solver": "newton"} | options)

    return call


@pytest.fixture(scope="session")
def draw():
    """A confounded sample. The keywords are functions of the covariates; the true ATE is 1."""

    def sample(
        n=600,
        seed=0,
        *,
        instrument=lambda x: 0.5 * x.a,
        untreated=0.15,
        first_stage=lambda x: np.tanh(0.65 + 0.25 * x.a),
        baseline=lambda x: 2 + x.a - x.b,
        effect=lambda x: 1 + 0.5 * x.a,
    ):
        random = np.random.default_rng(seed)
        x = pd.DataFrame(random.uniform(-1, 1, (n, 3)), columns=["a", "b", "c"]).assign(
            flag=random.integers(2, size=n),
            region=random.choice(["north", "south", "west"], n),
            weight=random.integers(1, 4, n),
            village=random.integers(50, size=n),
        )
        z = random.random(n) < expit(instrument(x))
        u = random.random(n)
        d = u < untreated + z * first_stage(x)
        y = baseline(x) + d * effect(x) - u + 0.5 * random.normal(size=n)
        return x.assign(y=y, d=d * 1.0, z=z * 1.0)

    return sample


@pytest.fixture
def data(draw):
    return draw()
