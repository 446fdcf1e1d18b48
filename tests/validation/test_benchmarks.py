import math
from functools import partial

import numpy as np
import pytest

from validation.benchmarks import tools, workloads
from validation.benchmarks.cases import CASES, Goal
from validation.benchmarks.tables import timings_table, verdict
from validation.benchmarks.timing import Entry, Timing, run_paired
from validation.pages import DOCS, replace_section


def timing(label, seconds, rows=1000, **fields):
    return Timing(Entry(label, None, None, rows), seconds, **fields)


@pytest.mark.parametrize(
    ("ratios", "required", "aim", "expected"),
    [
        ([3, 9, 9], 4, 8, "aim reached"),
        ([3, 5, 9], 4, 8, "met"),
        ([3, 3, 9], 4, 8, "**missed**"),
        ([0.4], 1.15, 0.5, "aim reached"),
        ([1.1], 1.15, 0.5, "met"),
        ([1.2], 1.15, 0.5, "**missed**"),
        ([math.nan], 3, 1, "not measured"),
    ],
)
def test_a_goal_is_judged_by_its_median(ratios, required, aim, expected):
    assert verdict(Goal("goal", ratios, required, aim)) == expected


def test_times_are_compared_round_by_round():
    ours = timing("ours", [1.0, 2.0, 4.0], extra_bytes=8e6, residual=1e-17)
    peer = timing("empirical-calibration", [5.0, 6.0, 8.0])
    assert timings_table([ours, peer, timing("other", [], failure="SolverError")]).splitlines()[
        2:
    ] == [
        "| ours | 1,000 | 2.00 (1.00–4.00) | 1 | 8 | 1.0e-17 |",
        "| empirical-calibration | 1,000 | 6.00 (5.00–8.00) | 3.00 (2.00–5.00) | – | – |",
        "| other | 1,000 | failed (SolverError) |  |  |  |",
    ]
    assert [goal.ratios for goal in CASES["newton"].goals([ours, peer])] == [[5, 3, 2]]


@pytest.mark.parametrize(
    ("tool", "is_installed"),
    [
        (tools.hand_written, lambda: True),
        (tools.empirical_calibration, tools.has_empirical_calibration),
        (tools.survey, tools.survey_version),
    ],
    ids=["cvxpy", "empirical-calibration", "survey"],
)
def test_each_peer_is_given_the_same_problem(tool, is_installed):
    if not is_installed():
        pytest.skip("the peer is not installed")
    problem = workloads.gaussian(300, 4)
    ours = tools.calibrate(problem, "newton").outcome
    np.testing.assert_allclose(tool(problem).outcome, ours, rtol=1e-3)


def test_paired_runs_give_each_round_and_keep_a_peers_failure():
    ours = Entry("ours", partial(tools.calibrate, solver="newton"), workloads.margins, 2000)
    broken = Entry("peer", float, workloads.margins, 2000, is_peer=True)
    first, second = run_paired([ours, broken], 2, "")
    assert len(first.seconds) == 2
    assert first.residual <= 1e-15
    assert (second.seconds, second.failure) == ([], "TypeError")


@pytest.mark.parametrize("name", CASES)
def test_the_manual_has_a_place_for_each_case(name, tmp_path):
    page = tmp_path / "page.md"
    page.write_bytes((DOCS / "benchmarks.md").read_bytes())
    replace_section(page, name, "new table")
    assert f"<!-- {name} -->\n\nnew table\n\n<!-- /{name} -->" in page.read_text(encoding="utf-8")
