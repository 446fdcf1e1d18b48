from pathlib import Path

import pandas as pd
import pytest

from primal_dual import simulate

QUICK = ("simulate", "--n", 200, "--replications", 4, "--seed", 1)

SCRIPT = """
from primal_dual.studies import Design

SIZE = 3.0

def draw(generator, n):
    z = generator.integers(2, size=n)
    return {"y": SIZE * z + generator.normal(size=n), "d": z, "z": z}

def guess(data):
    return SIZE + 1

design = Design(draw, ate=SIZE)
"""


def test_json_has_the_documented_rows(run):
    names = ["naive", "mr(All)", "b-mr(M1)", "cbe"]
    document = run(*QUICK, "--design", "paper", "--estimators", *names, "--json").json
    assert document == simulate(n=200, replications=4, seed=1, estimators=names).to_dict()
    assert [row["estimator"] for row in document["rows"]] == names
    assert {"bias", "stdev", "rmse", "deviation", "coverage", "failures"} < {*document["rows"][0]}


def test_the_summary_the_rows_and_the_picture(run):
    outcome = run(*QUICK, "--estimators", "naive", "2sls", "--out", "rows.csv", "--plot", "a.png")
    assert (outcome.code, outcome.err) == (0, "")
    expected = simulate(n=200, replications=4, seed=1, estimators=["naive", "2SLS"])
    assert outcome.out == f"{expected.summary()}\n"
    rows = pd.read_csv("rows.csv", converters={"ate": float})
    assert rows["ate"].tolist() == [each.ate for each in expected.records]
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_a_users_script_runs_in_other_processes(run):
    Path("study.py").write_text(SCRIPT)
    own = ("--design", "study.py:design", "--estimators", "naive", "study.py:guess")
    document = run(*QUICK, *own, "--jobs", 2, "--json").json
    assert document["ate"] == 3
    assert (document["rows"][1]["estimator"], document["rows"][1]["bias"]) == ("guess", 1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--design", "absent.py:design"), "no file absent.py"),
        (("--design", "study.py:other"), "does not define 'other'"),
        (("--design", "study.py:SIZE"), "not a Design"),
        (("--design", "broken.py:design"), "ZeroDivisionError"),
        (("--jobs", 0), "jobs must be"),
        (("--out", "absent/rows.csv"), "no folder"),
        (("--out", "run.csv", "--checkpoint", "run.csv"), "is the checkpoint"),
    ],
)
def test_a_mistake_is_one_message(run, arguments, message):
    Path("study.py").write_text(SCRIPT)
    Path("broken.py").write_text("1 / 0")
    outcome = run(*QUICK, *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
