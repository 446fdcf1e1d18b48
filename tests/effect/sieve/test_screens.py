"""What "auto" looks for once: cycles, cut-offs on scores, and sums of slight terms."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

pytestmark = pytest.mark.filterwarnings("error::primal_dual.WeakFirstStageWarning")

NORMAL = list("abcefghi")


def sample(*, confounder=lambda x: 0, modifier=lambda x: 0, n=2000, seed=0):
    """The first moves instrument and outcome; the second, first stage and effect."""
    random = np.random.default_rng(seed)
    x = pd.DataFrame(random.normal(size=(n, 8)), columns=NORMAL).assign(
        day=random.integers(3, 733, n), hour=random.uniform(0, 720, n)
    )
    z, u = random.random(n) < expit(1.2 * confounder(x) - 0.4), random.random(n)
    d, effect = u < 0.1 + z * (0.55 + 0.25 * modifier(x)), 1 + modifier(x) + 0 * u
    y = 2 * confounder(x) + d * effect - u + 0.7 * random.normal(size=n)
    return x.assign(y=y, d=1.0 * d, z=1.0 * z, effect=effect)


def weekend(x):
    return x.day % 7 >= 5


def daily(x):
    return np.sin(2 * np.pi * x.hour / 24 + 1)


def points(x):
    return x.a + 0.8 * x.b - 0.6 * x.c + 0.5 * x.e > 0.5


def any_high(x):
    return x[NORMAL[:5]].max(axis=1) > 1.2


def slight(x):
    return np.tanh(x[NORMAL].sum(axis=1) / 4)


def product(x):
    return np.tanh(2 * x.a * x.b)


CASES = [
    ({"confounder": weekend}, ["day", "a"], "1[day mod 7 = 5]"),
    ({"confounder": daily}, ["hour", "a"], "sin(hour, period 2"),
    ({"confounder": points}, list("abcef"), "1[cut-off score > "),
    ({"confounder": any_high}, NORMAL, "shape index"),
    ({"modifier": lambda x: 1 - 2 * weekend(x)}, ["day", "a"], "1[day mod 7 = 5]"),
    ({"modifier": lambda x: np.sign(x.a - 0.7 * x.b)}, ["a", "b"], "1[a − 0."),
    ({"modifier": product}, list("abc"), "clip(fit(a × b)"),
    ({"modifier": slight}, NORMAL, "effect index"),
]


@pytest.mark.parametrize(("functions", "covariates", "name"), CASES)
def test_a_pattern_is_found_named_and_its_bias_removed(estimate, functions, covariates, name):
    data = sample(**functions)
    fit, linear = (
        estimate(data, *covariates),
        estimate(data, *covariates, k1=len(covariates) + 1, k2=1),
    )
    basis = "first_stage" if "modifier" in functions else "weights"
    taken = (x for x in fit.selection if x.basis == basis and x.status in ("accepted", "chosen"))
    assert any(name in term for each in taken for term in each.terms)
    truth = data.effect.mean()
    assert abs(fit.ate - truth) < 2.5 * fit.std_error
    assert abs(fit.ate - truth) < abs(linear.ate - truth) / 2
    assert pickle.loads(pickle.dumps(fit)).weight_terms == fit.weight_terms


@pytest.mark.parametrize(("functions", "covariates", "name"), CASES)
def test_a_pattern_follows_units_signs_and_order(estimate, functions, covariates, name):
    data = sample(**functions)
    changed = data.sample(frac=1, random_state=1).assign(
        **{each: 3 - data[each] / (7 + at) for at, each in enumerate(covariates)}, y=5 + 2 * data.y
    )
    fit, other = estimate(data, *covariates), estimate(changed, *covariates[::-1])
    np.testing.assert_allclose(other.weights.sort_index(), fit.weights, rtol=1e-6)
    assert other.augmented.value == pytest.approx(2 * fit.augmented.value, rel=1e-7)


def test_a_named_phase_is_the_one_that_is_balanced(estimate):
    data = sample(confounder=weekend).assign(day=lambda x: x.day / 2)
    fit = estimate(data, "day")
    remainders = [float(x) for x in re.findall(r"day mod 3.5 = ([\d.]+)", str(fit.weight_terms))]
    assert sorted(remainders) == [0, 0.5, 1, 2, 2.5, 3]  # the first day, 1.5, is the reference
    for remainder in remainders:
        assert abs(np.mean((2 * data.z - 1) * fit.weights * (data.day % 3.5 == remainder))) < 1e-12


def test_a_period_is_found_far_more_finely_than_the_periodograms_grid(estimate):
    fit = estimate(sample(confounder=lambda x: np.cos(2 * np.pi * x.hour / 23.9)), "hour")
    period = re.search(r"period ([\d.]+)", str(fit.weight_terms)).group(1)
    assert float(period) == pytest.approx(23.9, abs=0.025)  # the grid has 23.8 and 24


def test_noise_seldom_gets_a_pattern_or_a_note(estimate):
    fits = [estimate(sample(n=500, seed=seed), "day", "hour", *"abc") for seed in range(20)]
    found = r"mod|period|cut-off|shape index|effect index|Bias may remain"
    assert sum(bool(re.search(found, str((x.weight_terms, x.notes)))) for x in fits) <= 3


def test_a_fitted_cut_off_does_about_as_well_as_the_rule_and_is_noted(estimate):
    data = sample(confounder=points)
    fit = estimate(data, *"abcef")
    assert any(x.startswith("Bias may remain. Cut-offs such as 1[cut-off") for x in fit.notes)
    known = estimate(data.assign(rule=points), *"abcef", "rule")
    assert abs(fit.ate - known.ate) < known.std_error / 2  # what the manual counts as bias
    assert not any(x.startswith("Bias may remain") for x in known.notes)


def test_a_cut_off_may_be_linear_in_a_covariate_that_is_otherwise_logged(estimate):
    def rule(x):
        return np.exp(x.a) - 0.5 * np.exp(x.b) + 0.5 * x.c > 0.6

    data = sample(confounder=rule).assign(
        rule=rule, a=lambda x: np.exp(x.a), b=lambda x: np.exp(x.b)
    )
    fit, known = estimate(data, *"abc"), estimate(data, *"abc", "rule")
    assert fit.weight_terms[1].startswith("log(a")
    assert abs(fit.ate - known.ate) < known.std_error / 2


def test_the_bias_from_a_term_that_the_first_stage_passed_over_is_stated(estimate):
    data = sample(modifier=lambda x: np.sign(x.a), n=4000).assign(high=lambda x: x.a > 0)
    short, full = estimate(data, "high", max_k2=1), estimate(data, "high")
    stated = re.search(
        r"of about (\S+) standard errors.*first stage varies with 'high", str(short.notes)
    )
    assert float(stated.group(1)) == pytest.approx(
        (short.ate - full.ate) / short.std_error, rel=0.25
    )
    assert not any(x.startswith("Bias may remain") for x in full.notes)


@pytest.mark.parametrize("options", [{}, {"cluster": "household"}])
def test_the_bias_from_two_wide_categories_is_stated(estimate, options):
    def cell(x):
        return (x.day % 14 + x.hour.astype(int) % 14) % 3 == 0

    data = sample(confounder=cell, n=4000).assign(
        trade=lambda x: "t" + (x.day % 14).astype(str),
        region=lambda x: "r" + (x.hour.astype(int) % 14).astype(str),
        household=lambda x: x.index // 2,
        cell=cell,
    )
    fit = estimate(data, "trade", "region", **options)
    known = estimate(data, "trade", "region", "cell", **options)
    stated = re.search(r"of about (\S+) standard errors.*differ on region × trade", str(fit.notes))
    assert float(stated.group(1)) == pytest.approx((fit.ate - known.ate) / fit.std_error, rel=0.25)
    assert not any(x.startswith("Bias may remain") for x in known.notes)
