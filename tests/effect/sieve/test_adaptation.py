"""What "auto" does with long tails, jumps, heaps and a first stage that fades."""

import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from primal_dual import WeakFirstStageWarning

pytestmark = pytest.mark.filterwarnings("error::primal_dual.WeakFirstStageWarning")


def sample(n=2000, seed=0, *, instrument, baseline, first_stage=lambda x: 0.6):
    """The effect is 1 for everyone."""
    random = np.random.default_rng(seed)
    x = pd.DataFrame(
        {
            "income": random.lognormal(10, 1.2, n),
            "age": random.integers(18, 86, n),
            "hours": np.where(random.random(n) < 0.4, 40, random.gamma(6, 6, n)),
            "score": random.normal(size=n),
            "flag": random.integers(2, size=n),
        }
    )
    z, u = random.random(n) < expit(instrument(x)), random.random(n)
    d = u < 0.15 + z * first_stage(x)
    return x.assign(y=baseline(x) + d - u + 0.5 * random.normal(size=n), d=1.0 * d, z=1.0 * z)


def lottery(seed, sizes, compliance):
    random = np.random.default_rng(seed)
    stratum = np.repeat(np.arange(len(sizes)), sizes)
    z = np.arange(len(stratum)) % 2
    d = z * (random.random(len(z)) < np.array(compliance)[stratum])
    y = random.random(len(z)) < 0.3 + 0.2 * d
    return pd.DataFrame({"stratum": [f"s{each}" for each in stratum], "z": z, "d": d, "y": 1.0 * y})


@pytest.mark.parametrize(
    ("covariates", "shape", "name"),
    [
        (["income"], lambda x: np.log(x.income) - 10, "log(income"),
        (["age"], lambda x: x.age >= 65, "1[age > 64]"),
        (["hours"], lambda x: x.hours == 40, "1[hours = 40]"),
        (["score"], lambda x: np.abs(x.score - 0.5) - 1, "kink(score, 0."),
        (["flag", "age"], lambda x: (2 * x.flag - 1) * (x.age > 40), "flag × 1[age > 40]"),
    ],
)
def test_a_shape_that_confounds_is_found_and_named(estimate, covariates, shape, name):
    data = sample(instrument=lambda x: 0.9 * shape(x), baseline=lambda x: 3.0 * shape(x))
    fit, linear = estimate(data, *covariates), estimate(data, *covariates, k1=len(covariates) + 1)
    assert any(term.startswith(name) for term in fit.weight_terms)
    assert abs(fit.ate - 1) < 3 * fit.std_error < abs(linear.ate - 1)
    assert fit.ate == pytest.approx(
        np.mean((2 * data.z - 1) * fit.weights * data.y / fit.first_stage)
    )


def test_a_jump_in_a_continuous_covariate_is_placed_to_the_row(estimate):
    data = sample(instrument=lambda x: x.score > 0.3, baseline=lambda x: 8.0 * (x.score > 0.3))
    fit = estimate(data, "score")
    assert abs(np.mean((2 * data.z - 1) * fit.weights * (data.score > 0.3))) < 1e-12


@pytest.mark.parametrize("options", [{}, {"sample_weights": "weight"}])
def test_a_cut_off_on_a_ratio_is_found_whatever_the_units_and_order(estimate, options):
    def above(x):
        return x.income > 600 * x.age

    data = sample(instrument=lambda x: 1.2 * above(x) - 0.5, baseline=lambda x: 3.0 * above(x))
    data["weight"] = 1 + data.index % 3
    fit = estimate(data, "income", "age", "score", **options)
    slope, level = re.search(r"1\[income − (\S+) age > (\S+)\]", str(fit.weight_terms)).groups()
    assert np.mean((data.income - float(slope) * data.age > float(level)) != above(data)) < 0.005
    assert abs(fit.ate - 1) < 3 * fit.std_error
    changed = data.sample(frac=1, random_state=1).assign(
        income=lambda x: x.income / 1000, age=lambda x: 2020 - x.age, y=lambda x: x.y + 100
    )
    other = estimate(changed, "score", "age", "income", **options)
    np.testing.assert_allclose(other.weights.sort_index(), fit.weights, rtol=1e-6)


def test_a_long_tailed_mean_is_balanced_too_when_that_costs_little(estimate):
    data = sample(instrument=lambda x: 0 * x.age, baseline=lambda x: np.log(x.income))
    assert "income" in estimate(data, "income").weight_terms


@pytest.mark.parametrize("options", [{}, {"sample_weights": "weight"}])
def test_shapes_follow_units_signs_and_order_and_ignore_the_outcomes_level(estimate, options):
    data = sample(
        instrument=lambda x: 0.4 * np.log(x.income / 2e4) + (x.hours == 40) - 0.5,
        baseline=lambda x: (
            np.log(x.income) + 2 * x.flag * (x.age > 60) + 2 * np.abs(x.hours - 30) / 10
        ),
        first_stage=lambda x: 0.12 + 0.6 * expit(2 * x.score),
    ).assign(weight=lambda x: 1 + x.index % 3)
    names = ["income", "age", "hours", "score", "flag"]
    changed = data.sample(frac=1, random_state=1).assign(
        income=lambda x: 5 - x.income / 1000,
        age=lambda x: 2020 - x.age,
        hours=lambda x: -60 * x.hours,
        score=lambda x: 500 - 100 * x.score,
        flag=lambda x: 1 - x.flag,
        y=lambda x: 1000 + x.y + 7 * x.d,
    )
    fit, other = estimate(data, *names, **options), estimate(changed, *names[::-1], **options)
    assert all(kind in " ".join(fit.weight_terms) for kind in ("log(", "1[", "kink(", "clip("))
    assert (other.k1, other.k2) == (fit.k1, fit.k2)
    np.testing.assert_allclose(other.weights.sort_index(), fit.weights, rtol=1e-6)
    assert other.augmented.value == pytest.approx(fit.augmented.value + 7, rel=1e-8)


def test_the_plug_in_hardly_moves_with_the_outcomes_level(estimate):
    data = sample(
        instrument=lambda x: 0.5 * x.score,
        baseline=lambda x: 100 + x.age / 5,
        first_stage=lambda x: 0.5 + 0.2 * np.tanh(x.score),
    )
    fit = estimate(data, "score", "age", bootstrap=3)
    assert {"1 / first stage", "baseline / first stage"} <= set(fit.weight_terms)
    assert abs(fit.plugin.value - fit.augmented.value) < 0.2 * fit.augmented.std_error
    assert fit.plugin.std_error < 1.2 * fit.augmented.std_error
    assert not fit.bootstrap.failures


def test_a_first_stage_that_fades_is_kept_from_zero(estimate):
    data = sample(
        instrument=lambda x: 0.3 * x.score,
        baseline=lambda x: x.score,
        first_stage=lambda x: 0.12 + 0.55 * expit(-2 * x.score),
    )
    with pytest.warns(WeakFirstStageWarning):
        estimate(data, "score", k2=2)
    fit = estimate(data, "score")
    assert 0.05 < fit.first_stage.min() < 0.25
    np.testing.assert_allclose(fit.effect_at(data).effect, fit.rows.effect)


def test_a_rare_outcome_does_not_make_every_quiet_corner_a_term(estimate):
    sizes = []
    for seed in range(5):
        data = sample(1000, seed, instrument=lambda x: 0 * x.age, baseline=lambda x: 0 * x.age)
        data["y"] = 1.0 * (np.random.default_rng([1, seed]).random(1000) < 0.02)
        sizes.append(estimate(data, "age", "score", "flag").k1)
    assert np.median(sizes) == 4


def test_bias_that_cannot_be_removed_is_noted(estimate):
    """Only one arm has rows in the corner, and the outcome jumps there."""
    data = sample(
        instrument=lambda x: 40.0 * x.flag * (x.score > 0.8),
        baseline=lambda x: 3.0 * x.flag * (x.score > 0.8),
    ).assign(high=lambda x: x.score > 0.8)
    fit = estimate(data, "flag", "high")
    assert abs(fit.ate - 1) > 3 * fit.std_error
    assert any(x.startswith("Bias may remain") and "flag × high" in x for x in fit.notes)
    harmless = estimate(data.assign(y=data.y - 3.0 * data.flag * data.high), "flag", "high")
    assert not any(note.startswith("Bias may remain") for note in harmless.notes)


def test_small_strata_never_leave_a_first_stage_that_cannot_be_fitted(estimate):
    sizes, compliance = [2000] * 3 + [20] * 3, [0.35, 0.25, 0.1, 0.2, 0.2, 0.2]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", WeakFirstStageWarning)
        fits = [estimate(lottery(seed, sizes, compliance), "stratum") for seed in range(12)]
    assert all(abs(fit.ate - 0.2) < 3.5 * fit.std_error < 0.5 for fit in fits)
    assert all(fit.k2 >= 3 for fit in fits)  # the large strata still differ


@pytest.mark.parametrize("weak", [0.0, 0.003])
def test_strata_that_the_instrument_does_not_move_are_named(estimate, weak):
    data = lottery(0, [600] * 4 + [150] * 4, [0.6] * 4 + [weak] * 4)
    with pytest.warns(WeakFirstStageWarning, match="stratum.*s4.*s5.*s6.*s7") as caught:
        fit = estimate(data, "stratum")
    assert caught[0].message.rows == tuple(range(2400, 3000))
    assert abs(fit.ate - 0.2) < 3 * fit.std_error < 0.3
    assert any("taken to be like that of other rows" in note for note in fit.notes)


def test_a_bend_along_a_sum_of_covariates_is_found(estimate):
    def total(x):
        return x.score + (x.age - 50) / 20 + (x.hours - 38) / 12 + x.flag

    data = sample(
        instrument=lambda x: 0.5 * np.abs(total(x)) - 0.7,
        baseline=lambda x: np.maximum(2 * total(x), 0),
    )
    fit = estimate(data, "score", "age", "hours", "flag")
    assert any("outcome index" in term for term in fit.weight_terms)
    assert abs(fit.ate - 1) < 3 * fit.std_error
    changed = data.sample(frac=1, random_state=1).assign(y=lambda x: 50 - x.y, z=lambda x: 1 - x.z)
    other = estimate(changed, "flag", "hours", "age", "score")
    assert other.augmented.value == pytest.approx(-fit.augmented.value, rel=1e-8)


@pytest.mark.filterwarnings("ignore::primal_dual.WeakFirstStageWarning")
def test_a_first_stage_that_fades_along_two_covariates_gives_usable_estimates(estimate):
    for seed in range(4):
        data = sample(
            seed=seed,
            instrument=lambda x: 0.3 * x.score,
            baseline=lambda x: x.score,
            first_stage=lambda x: 0.08 + 0.6 * expit(-1.3 * x.score - (x.age - 50) / 15),
        )
        fit = estimate(data, "score", "age")
        assert abs(fit.ate - 1) < 3.5 * fit.std_error < 1
        restored = pickle.loads(pickle.dumps(fit))
        np.testing.assert_allclose(restored.effect_at(data).effect, fit.rows.effect)


def test_a_first_stage_that_truly_reverses_keeps_its_sign(estimate):
    data = sample(instrument=lambda x: 0 * x.age, baseline=lambda x: x.score)
    data["old"] = data.age > 72
    data["z"] = data.z.where(~data.old, 1 - data.z)
    fit = estimate(data, "score", "old")
    assert ((fit.first_stage < 0) == data.old).all()


def test_a_floor_under_a_weak_first_stage_is_never_silent(estimate):
    floored = 0
    for seed in range(4):
        data = sample(
            seed=seed,
            instrument=lambda x: 0 * x.score,
            baseline=lambda x: x.score,
            first_stage=lambda x: np.clip(0.35 + 0.17 * x.score + (x.age - 50) / 120, 0, 0.8),
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", WeakFirstStageWarning)
            fit = estimate(data, "score", "age")
        if "first-stage index" in fit.first_stage_terms[-1]:
            floored += 1
            assert any(note.startswith("The first stage may be zero on") for note in fit.notes)
    assert floored
