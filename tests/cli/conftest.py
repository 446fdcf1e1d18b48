import io
import json
import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

from primal_dual.cli import main


@dataclass(frozen=True)
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        """Standard output as strict JSON: NaN and Infinity fail the test."""
        assert self.code == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Call `primal-dual` in this process, in an empty folder. Any other exception escapes."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(stdin)))
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Outcome(ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def trial(run):
    """A small randomised trial, which is also saved as trial.csv."""
    random, n = np.random.default_rng(0), 240
    offered = random.integers(2, size=n)
    took = (random.random(n) < 0.1 + 0.75 * offered).astype(int)
    frame = pd.DataFrame(
        {
            "id": [f"{row:05d}" for row in range(n)],
            "region": random.choice(["north", "south", "west"], n),
            "village": random.integers(20, size=n),
            "age": random.integers(20, 70, n),
            "design": random.uniform(20, 60, n),
            "offered": offered,
            "took": took,
            "y": took + random.normal(size=n),
        }
    )
    frame.to_csv("trial.csv", index=False)
    return frame
