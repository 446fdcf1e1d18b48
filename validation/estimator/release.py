"""Default fits by another checkout of this package, which needs a process of its own.

Run as a script, it reads pickled samples and writes pickled rows.
"""

import os
import pickle
import subprocess
import sys
import time
import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from primal_dual import PrimalDualError, estimate_ate


def default_fit(data: pd.DataFrame, covariates: Sequence[str]) -> dict[str, float]:
    """The default estimate by Newton's method, and its processor time. Empty if it is refused."""
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            fit = estimate_ate(data, "y", "d", "z", list(covariates), solver="newton")
        except PrimalDualError:
            return {}
    return {
        "estimate": fit.ate,
        "std_error": fit.std_error,
        "noted": any(note.startswith("Bias may remain") for note in fit.notes),
        "seconds": time.process_time() - start,
    }


def release_fits(
    checkout: Path, samples: Sequence[pd.DataFrame], covariates: Sequence[str]
) -> list[dict[str, float]]:
    """`default_fit` on each sample, with the package in `checkout`."""
    done = subprocess.run(
        [sys.executable, "-P", __file__],
        input=pickle.dumps((samples, covariates)),
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": str(checkout)},
        check=True,
    )
    return list(pickle.loads(done.stdout))


if __name__ == "__main__":
    frames, names = pickle.load(sys.stdin.buffer)
    pickle.dump([default_fit(frame, names) for frame in frames], sys.stdout.buffer)
