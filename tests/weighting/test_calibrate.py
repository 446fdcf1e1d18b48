import dataclasses
import json
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse import csr_array

from primal_dual import InputError, calibrate

FRAME = pd.DataFrame({"one": 1, "old": [False, False, True, True]}, index=list("dcca"))
TARGET = [10.0, 4.0]
WEIGHTS = [3.0, 3.0, 2.0, 2.0]


@pytest.mark.parametrize(
    "basis",
    [
        FRAME,
        FRAME.astype(float),
        FRAME.astype("Int64"),
        pl.from_pandas(FRAME),
        FRAME.to_dict("list"),
        FRAME.to_numpy(np.float32),
        FRAME.to_numpy(int).tolist(),
        csr_array(FRAME.to_numpy(float)),
    ],
    ids=lambda basis: type(basis).__name__,
)
def test_any_kind_of_basis_gives_the_same_weights(basis):
    assert_allclose(calibrate(basis, TARGET).weights, WEIGHTS, rtol=1e-15)


@pytest.mark.parametrize("kind", [dict, pd.Series])
def test_names_are_matched_and_the_index_is_kept(kind):
    result = calibrate(FRAME, kind({"old": 5.0, "one": 10.0}), tolerance=kind({"old": 0.5}))
    assert result.weights.index.equals(FRAME.index)
    assert result.multipliers.to_dict() == pytest.approx(
        {"one": -np.log(2.5), "old": 0.0}, abs=1e-15
    )
    assert result.totals.loc["old"].tolist() == pytest.approx([5, 0.5, 2, 5])


def test_a_zero_base_weight_stays_zero():
    result = calibrate(FRAME, TARGET, base_weights=[0, 1000, 500, 1500])
    assert_allclose(result.weights, [0, 6, 1, 3], rtol=1e-14, atol=0)
    assert result.effective_size == pytest.approx(100 / 46)


def test_a_result_is_immutable_plain_data():
    basis = FRAME.to_numpy(float)
    basis.flags.writeable = False
    result = pickle.loads(pickle.dumps(calibrate(basis, TARGET)))
    assert_array_equal(result.weights, calibrate(basis, TARGET).weights)
    with pytest.raises(ValueError, match="read-only"):
        result.weights[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.certificate.solver = "none"
    document = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (document["schema_version"], document["totals"][1]["target"]) == (1, 4)


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"basis": np.ones(4)}, "must be a matrix"),
        ({"basis": np.ones((0, 2))}, "no rows"),
        ({"basis": [[1, 2], [3]]}, "real numbers"),
        ({"basis": np.ones((4, 2), complex)}, "real numbers"),
        ({"basis": FRAME.assign(old=[1, np.nan, 0, 1])}, "Missing.*'old'"),
        ({"basis": FRAME.assign(old=[1, np.inf, 0, 1])}, "Infinite.*'old'"),
        ({"basis": FRAME.assign(old=list("wxyz"))}, "'old' must hold numbers"),
        ({"basis": FRAME.set_axis(["one", "one"], axis=1)}, "'one'"),
        ({"target": [1, 2, 3]}, "3 values, but basis has 2 columns"),
        ({"target": [1, np.nan]}, "missing or infinite for column 'old'"),
        ({"target": {"one": 1, "olt": 2}}, "'olt'.*'old'"),
        ({"target": {"one": 1}}, "no value for column 'old'"),
        ({"target": pd.Series([1, 2], ["one", "one"])}, "more than once"),
        ({"base_weights": [1, 1]}, "2 values, but basis has 4 rows"),
        ({"base_weights": [1, -1, 1, 1]}, "negative in 1 row"),
        ({"base_weights": [1, np.nan, 1, 1]}, "Missing.*base_weights"),
        ({"base_weights": np.zeros(4)}, "zero in every row"),
        ({"base_weights": pd.Series(np.ones(4))}, "index of base_weights differs"),
        ({"bounds": 3}, "a pair"),
        ({"bounds": (2, 1)}, "lower < upper"),
        ({"bounds": (np.nan, 1)}, "lower < upper"),
        ({"bounds": (-2, -1)}, "leave no room"),
        ({"tolerance": -1}, "negative"),
        ({"tolerance": [1, 2, 3]}, "3 values"),
    ],
)
def test_bad_input_names_its_cause(change, complaint):
    with pytest.raises(InputError, match=complaint):
        calibrate(**{"basis": FRAME, "target": TARGET} | change)


def test_importing_is_light_and_newton_needs_no_cvxpy():
    program = """
import sys, primal_dual
assert not {"numpy", "pandas"} & set(sys.modules)
primal_dual.calibrate([[1.0], [2.0]], [4.0], solver="newton")
print(sorted({"cvxpy", "matplotlib", "openpyxl", "pyreadstat", "formulaic"} & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[]"
