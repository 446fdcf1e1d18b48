from pathlib import Path

import pandas as pd
import pytest

SMALL = ["--families", "ties", "--sizes", "40", "--distances", "entropy"]


@pytest.fixture
def survey(run):
    Path("survey.csv").write_text("sex,design\nf,1\nf,2\nm,1\nm,3\n")
    Path("census.csv").write_text("variable,level,count\nsex,f,6\nsex,m,6\n")
    return ["survey.csv", "--targets", "census.csv", "--distances", "entropy"]


def test_the_summary_the_table_and_the_plot(run):
    outcome = run("compare", *SMALL, "--seeds", "1", "2", "--out", "t.csv", "--plot", "p.png")
    assert (outcome.code, outcome.err) == (0, "")
    assert outcome.out.startswith("Solvers compared on 2 problems")
    table = pd.read_csv("t.csv")
    assert table["seed"].tolist() == [1] * 5 + [2] * 5
    assert table.loc[table["refinement"], "weight_error"].le(1e-9).all()
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


def test_flags_choose_the_methods_and_their_settings(run):
    flags = "--solvers scs --refinement off --conditioning both --solver-options scs.max_iters=3"
    rows = run("compare", *SMALL, *flags.split(), "--json").json["rows"]
    assert [(row["method"], row["iterations"]) for row in rows] == [
        ("scs, raw, unconditioned", 3),
        ("scs, raw", 3),
    ]


def test_own_files_are_read_with_their_base_weights_and_bounds(run, survey):
    # The ratios must be 6/3 and 6/4; without the base weights they would be 3.
    arguments = ["compare", *survey, "--solvers", "newton", "--base-weights", "design", "--json"]
    (row,) = run(*arguments, "--bounds", "1", "2.5").json["rows"]
    assert (row["problem"], row["rows"]) == ("given", 4)
    assert row["weight_error"] < 1e-12
    assert "no certified answer" in run(*arguments, "--bounds", "1", "1.8").json["notes"][0]


def test_an_input_is_never_overwritten(run, survey):
    before = Path("survey.csv").read_bytes()
    assert run("compare", *survey, "--out", "survey.csv").code == 2
    assert Path("survey.csv").read_bytes() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("survey.csv", "both FILE and --targets"),
        ("--tolerance 0.1", "both FILE and --targets"),
        ("--decimal comma", "both FILE and --targets"),
        ("--families easy", "mixed_units"),
        ("--solver-options eps=1e-9", "which solver"),
        ("--plot missing/p.png", "no folder"),
    ],
)
def test_a_mistake_is_one_message(run, arguments, message):
    outcome = run("compare", *arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err
