"""A saved run resumes under another release, and never mixes two releases' answers."""

import json
import warnings

import pytest

from primal_dual import simulate
from primal_dual.studies.simulation import checkpoint

RUN = {"n": 200, "seed": 2, "primal_share": 0}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.jsonl"


@pytest.fixture
def under(path, monkeypatch):
    """Runs or resumes as some release, and gives the result and what was said of the file."""

    def run(release, estimators, replications=4):
        monkeypatch.setattr(checkpoint, "__version__", release)
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = simulate(
                **RUN, estimators=estimators, replications=replications, checkpoint=path
            )
        return result, " ".join(str(x.message) for x in caught if str(path) in str(x.message))

    return run


def mean(data):
    return data["y"].mean()


def test_unchanged_estimators_keep_their_records(under, path):
    calls = []
    estimators = {"naive": "naive", "mine": lambda data: calls.append(1) or mean(data)}
    under("0.2.0", estimators, 30)
    before = path.read_bytes()
    calls.clear()
    result, said = under("7.0.0", estimators, 32)
    assert (said, len(calls)) == ("", 8 + 2)  # those repeated, and the new samples
    assert path.read_bytes().startswith(before)
    assert result == simulate(**RUN, estimators=estimators, replications=32)


def test_a_changed_estimator_is_named_once_and_run_again_in_every_sample(under, path):
    under("0.2.0", {"naive": "naive", "mine": lambda data: 1.0}, 6)
    before = path.read_bytes()
    now = {"naive": "naive", "mine": mean}
    _, said = under("0.3.0", now, 2)
    assert "The answers of 'mine' have changed" in said
    assert under("0.3.0", now, 7) == (simulate(**RUN, estimators=now, replications=7), "")
    assert path.read_bytes().startswith(before)
    assert path.read_text().count('"estimator": "naive"') == 7


def test_a_run_killed_while_it_computes_again_mixes_nothing(under, path):
    under("0.2.0", {"naive": "naive", "mine": lambda data: 1.0})
    start = len(path.read_bytes())
    now = {"naive": "naive", "mine": mean}
    expected, _ = under("0.3.0", now)
    whole = path.read_bytes()
    for length in range(start, len(whole), 37):
        path.write_bytes(whole[:length])
        assert under("0.3.0", now)[0] == expected
        assert path.read_bytes() == whole


@pytest.mark.parametrize(
    "change", [{"ate": 0.5}, {"std_error": 0.5}, {"warning": "Weak."}, {"failure": "A fault."}]
)
def test_a_built_in_answer_that_differs_in_one_sample_is_found(under, path, change):
    expected, _ = under("0.2.0", ["naive", "2SLS"])
    lines = path.read_text().splitlines()
    naive, other = json.loads(lines[3])
    lines[3] = json.dumps([naive, other | change])
    path.write_text("\n".join(lines) + "\n")
    result, said = under("0.2.1", ["naive", "2SLS"])
    assert "The answers of '2SLS' have" in said
    assert result == expected


def test_the_default_sieve_is_known_to_have_changed_and_given_sizes_are_not(under):
    estimators = {"chosen": {}, "half": {"k1": 2}, "given": {"k1": 2, "k2": 2}}
    under("0.1.0", estimators, 1)
    assert "The answers of 'chosen' and 'half' have" in under("0.2.0", estimators, 1)[1]
    assert under("0.2.1", estimators, 1)[1] == ""
    assert "The answers of 'chosen' and 'half' have" in under("0.3.0", estimators, 1)[1]


def test_a_header_that_another_release_left_unfinished_starts_afresh(under, path):
    expected, _ = under("0.1.0", ["naive"])
    path.write_bytes(path.read_bytes().splitlines()[0][:-5])
    assert under("0.2.0", ["naive"]) == (expected, "")
