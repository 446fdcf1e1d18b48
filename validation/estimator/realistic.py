"""Populations with covariates like real ones: long tails, jumps, counts, zeros and heaps.

The rule "auto" was developed on `DEVELOPMENT`, and no part of it on `HELD_OUT`. `BEYOND_REACH` has
the kinds on which it is known to fail.
"""

import numpy as np
from scipy.special import expit

from validation.estimator import covariates
from validation.estimator.scenario import Scenario

DEVELOPMENT = (
    Scenario(
        "incomes",
        covariates.incomes,
        instrument=lambda x: 0.6 * (np.log(x.income) - 10) + 0.3 * (np.log(x.wealth) - 9),
        baseline=lambda x: 1.5 * np.log(x.income) + np.log(x.wealth) + 0.5 * x.age,
        first_stage=lambda x: 0.55 + 0.12 * np.tanh(np.log(x.income) - 10),
    ),
    Scenario(
        "jumps",
        covariates.ages,
        instrument=lambda x: 1.3 * (x.age >= 65) + 1.0 * (x.score > 540) - 0.7,
        baseline=lambda x: 5 + 3 * (x.age >= 65) + 2 * (x.score > 540) + 0.02 * x.age + x.female,
        effect=lambda x: 1 + 0.5 * x.female,
    ),
    Scenario(
        "Kang–Schafer",
        covariates.kang_schafer,
        instrument=covariates.kang_schafer_instrument,
        baseline=lambda x: 21 + 2.74 * x._a + 1.37 * (x._b + x._c + x._d),
    ),
    Scenario(
        "fading",
        covariates.normal(3),
        instrument=lambda x: 0.4 * x.x1 - 0.2 * x.x2,
        baseline=lambda x: 3 + x.x1 + x.x2,
        first_stage=lambda x: 0.1 + 0.55 * expit(-2 * x.x1),
        effect=lambda x: 1 + 0.3 * x.x1,
        fades=True,
    ),
    Scenario(
        "401(k)",
        covariates.resampled("401ksubs", "inc", "age", "fsize", "marr", "male"),
        instrument=lambda x: 1.1 * np.log(x.inc / 40) - ((x.age - 44) / 20) ** 2,
        baseline=lambda x: (x.inc / 40) ** 1.5 * (x.age / 40) - 0.1 * x.fsize - 0.3 * x.marr,
        first_stage=lambda x: 0.62 + 0.12 * np.tanh((x.inc - 40) / 30),
        effect=lambda x: 0.5 + x.inc / 80,
    ),
    Scenario(
        "sites",
        covariates.sites,
        instrument=lambda x: 0.5 * np.sin(7.0 * x._site),
        baseline=lambda x: 1.5 * np.sin(7.0 * x._site) + np.cos(3.0 * x._site) + x.score,
        first_stage=lambda x: 0.6 + 0.1 * np.cos(5.0 * x._site),
    ),
    Scenario(
        "counts",
        covariates.counts,
        instrument=lambda x: 0.5 * np.log1p(x.visits) - 0.9 * (x.earnings == 0) - 0.3,
        baseline=lambda x: (
            np.sqrt(x.visits) - 2 * (x.earnings == 0) + 0.01 * x.earnings + (x.children > 0)
        ),
        effect=lambda x: 0.7 + 0.2 * x.children,
    ),
    Scenario(
        "irrelevant",
        covariates.normal(30),
        instrument=lambda x: 0.7 * np.abs(x.x1) + 0.6 * (x.x2 > 0.5) + 0.3 * x.x3 * x.x4 - 0.7,
        baseline=lambda x: 2 * np.abs(x.x1) + 1.5 * (x.x2 > 0.5) + 0.7 * x.x3 * x.x4,
    ),
    Scenario(
        "Kang–Schafer × 10",  # the outcome at its published scale, with little noise
        covariates.kang_schafer,
        instrument=covariates.kang_schafer_instrument,
        baseline=lambda x: 210 + 27.4 * x._a + 13.7 * (x._b + x._c + x._d),
    ),
    Scenario(
        "pairs",
        covariates.normal(8),
        instrument=lambda x: 0.08 * covariates.all_pairs(x) + 0.3 * x.x1,
        baseline=lambda x: 0.08 * covariates.all_pairs(x) + x.x2,
    ),
    Scenario(
        "terrain",
        lambda generator, n: covariates.numbered(generator.random((4, n))),
        instrument=lambda x: 0.9 * covariates.terrain(x),
        baseline=lambda x: 1.5 * covariates.terrain(x) + x.x3,
    ),
    Scenario(
        "maximum",
        covariates.normal(5),
        instrument=lambda x: 0.9 * (covariates.matrix(x, 5).max(axis=1) - 1.1),
        baseline=lambda x: 1.5 * covariates.matrix(x, 5).max(axis=1),
    ),
    Scenario(
        "obesity",
        covariates.body,
        instrument=lambda x: 1.1 * (x.weight / x.height**2 > 30) + 0.015 * (x.age - 70),
        baseline=lambda x: 1.5 * (x.weight / x.height**2 > 30) + x.smoker * x.age / 50,
        first_stage=lambda x: 0.6 - 0.15 * x.smoker,
    ),
    Scenario(
        "weekends",
        covariates.dates,
        instrument=lambda x: 1.1 * x._weekend + 0.02 * (x.age - 65),
        baseline=lambda x: 1.5 * x._weekend + x.score + x.day / 3500,
        first_stage=lambda x: 0.7 - 0.3 * x._weekend,
        effect=lambda x: 1 + 1.5 * x._weekend,
    ),
    Scenario(
        "conditions",
        covariates.conditions,
        instrument=lambda x: 1.2 * x._frail - 0.4,
        baseline=lambda x: 2 * x._frail + x.age / 20,
    ),
    Scenario(
        "any of six",
        covariates.normal(10),
        instrument=lambda x: 1.1 * (covariates.matrix(x, 6).max(axis=1) > 1.3) - 0.5,
        baseline=lambda x: 1.5 * (covariates.matrix(x, 6).max(axis=1) > 1.3) + x.x8,
    ),
    Scenario(
        "compliance",
        covariates.normal(12),
        instrument=lambda x: 0.3 * x.x1,
        baseline=lambda x: x.x1 + x.x2,
        first_stage=lambda x: 0.52 + 0.22 * np.tanh(covariates.total(x, 12)),
        effect=lambda x: 1 + np.tanh(covariates.total(x, 12)),
    ),
    Scenario(
        "means test",
        covariates.households,
        instrument=lambda x: 1.2 * covariates.needy(x) - 0.5,
        baseline=lambda x: np.log(x.income) - 1.5 * covariates.needy(x) + x.age / 40,
    ),
)

HELD_OUT = (
    Scenario(
        "zeros",
        covariates.spending,
        instrument=lambda x: 0.2 * np.log1p(x.spending) + 0.5 * np.tanh(x.balance / 800) - 0.5,
        baseline=lambda x: 0.5 * np.log1p(x.spending) + np.arcsinh(x.balance / 500) + x.urban,
        effect=lambda x: 1 + 0.5 * (x.spending > 0),
    ),
    Scenario(
        "heaping",
        covariates.heaped,
        instrument=lambda x: 0.9 * (x.hours == 40) + 0.7 * (x.school >= 16) + (x.age > 55) - 0.9,
        baseline=lambda x: (
            1.5 * (x.hours == 40) + 1.2 * (x.school >= 16) - 0.15 * np.maximum(x.age - 55, 0)
        ),
        first_stage=lambda x: 0.45 + 0.2 * (x.school > 12),
    ),
    Scenario(
        "rare outcome",
        covariates.patients,
        instrument=lambda x: 0.03 * (x.age - 62) + 0.8 * (x.creatinine > 1.5) - 0.2,
        baseline=lambda x: (
            0.012 + 0.3 * expit(0.08 * (x.age - 90) + 1.5 * (x.creatinine > 1.5) + x.diabetes - 1)
        ),
        effect=lambda x: 0.02,
        confounding=0.01,
        outcome=lambda generator, mean, x: 1.0 * (generator.random(len(x)) < mean),
    ),
    Scenario(
        "schooling",
        covariates.resampled("card", "exper", "KWW", "motheduc", "black", "south", "smsa", "wage"),
        instrument=lambda x: 0.7 * np.log(x.wage / 550) + 0.6 * x.smsa * (x.motheduc >= 12) - 0.2,
        baseline=lambda x: (
            2 * np.log(x.wage) + x.smsa * (x.motheduc >= 12) - ((x.exper - 9) / 6) ** 2
        ),
        first_stage=lambda x: 0.55 - 0.2 * x.black,
        effect=lambda x: 1 + 0.5 * x.black,
    ),
    Scenario(
        "Friedman",
        lambda generator, n: covariates.numbered(generator.random((10, n))),
        instrument=lambda x: 1.5 * np.sin(np.pi * x.x1 * x.x2) + 3 * (x.x3 - 0.5) ** 2 - 1,
        baseline=lambda x: 5 * np.sin(np.pi * x.x1 * x.x2) + 10 * (x.x3 - 0.5) ** 2 + 5 * x.x4,
    ),
    Scenario(
        "eligibility",
        covariates.households,
        instrument=lambda x: 1.4 * ((x.income < 30) & (x["size"] >= 3)) + 0.6 * (x.age > 60) - 0.5,
        baseline=lambda x: (
            np.log(x.income) + 2.5 * ((x.income < 30) & (x["size"] >= 3)) + x.owner * (x.age > 60)
        ),
    ),
    Scenario(
        "ratios",
        covariates.households,
        instrument=lambda x: 1.6 * x.debt / (x.debt + x.income) - 0.4 * np.log(x["size"]) - 0.3,
        baseline=lambda x: 2 * np.minimum(x.debt / x.income, 2) + np.log(x.income / x["size"]),
        outcome=lambda generator, mean, x: (
            mean + np.sqrt(x.income / 80) * generator.standard_t(4, len(x))
        ),
    ),
    Scenario(
        "distance",
        covariates.distances,
        instrument=lambda x: 0.8 - 0.4 * np.log(x.distance) + 0.3 * (x.region == "S"),
        baseline=lambda x: 50 + 3 * np.exp(-x.distance / 8) + x.score * (1 + (x.region == "N")),
        first_stage=lambda x: 0.15 + 0.55 * np.exp(-x.distance / 12),
        effect=lambda x: 1 + 0.4 * x.score,
        fades=True,
    ),
    Scenario(
        "towns",
        lambda generator, n: covariates.numbered(generator.random((5, n))),
        instrument=lambda x: 2.5 * covariates.nearness(x) - 0.9,
        baseline=lambda x: 4 * covariates.nearness(x) + x.x3,
        effect=lambda x: 0.5 + x.x4,
    ),
    Scenario(
        "answers",
        covariates.answers,
        instrument=lambda x: 1.8 * (covariates.matrix(x, 9).std(axis=1) - 0.9),
        baseline=lambda x: (
            2 * covariates.matrix(x, 9).std(axis=1) + covariates.matrix(x, 9).mean(axis=1)
        ),
    ),
    Scenario(
        "couples",
        covariates.resampled("mroz", "age", "husage", "educ", "huseduc", "faminc", "kidslt6"),
        instrument=lambda x: (
            0.6 - 0.25 * np.abs(x.educ - x.huseduc) - 0.05 * np.abs(x.age - x.husage)
        ),
        baseline=lambda x: (
            np.log(x.faminc) + 0.4 * np.minimum(x.educ, x.huseduc) - 0.1 * np.abs(x.age - x.husage)
        ),
    ),
    Scenario(
        "debt limit",
        covariates.households,
        instrument=lambda x: 0.5 - 1.2 * (x.debt > 0.8 * x.income) + 0.01 * (x.age - 50),
        baseline=lambda x: np.log(x.income) - 1.5 * (x.debt > 0.8 * x.income) + 0.5 * x.owner,
        effect=lambda x: 1 + 0.4 * x.owner,
    ),
    Scenario(
        "nights",
        covariates.arrivals,
        instrument=lambda x: 0.3 - x._night + 0.015 * (x.age - 62),
        baseline=lambda x: 1.2 * x._night + np.log(x.creatinine) + x.age / 30,
    ),
    Scenario(
        "exams",
        covariates.pupils,
        instrument=lambda x: x._passed - 0.4 * x.poor - 0.3,
        baseline=lambda x: 1.5 * x._passed + x.x1 / 20 + 0.5 * (x.school < "D"),
    ),
    Scenario(
        "take-up",
        covariates.resampled(
            "wage2", "IQ", "KWW", "educ", "exper", "tenure", "married", "urban", "sibs"
        ),
        instrument=lambda x: 0.15 * (x.educ - 13) + 0.3 * x.urban - 0.2,
        baseline=lambda x: 0.2 * x.educ + 0.01 * x.IQ + np.sqrt(x.tenure) / 2,
        first_stage=lambda x: 0.3 + 0.45 * expit(covariates.ability(x)),
        effect=lambda x: 1 + 0.5 * covariates.ability(x),
    ),
    Scenario(
        "holidays",
        covariates.dates,
        instrument=lambda x: 0.9 * (x.day % 365 > 320) + 0.4 * np.cos(x.day / 58.1) - 0.1,
        baseline=lambda x: 1.5 * (x.day % 365 > 320) + 0.7 * np.cos(x.day / 58.1) + x.score,
    ),
    Scenario(
        "dosing",
        covariates.patients,
        instrument=lambda x: 0.3 - 1.1 * ((140 - x.age) / x.creatinine < 55),
        baseline=lambda x: 1.5 * ((140 - x.age) / x.creatinine < 55) + x.diabetes + x.age / 30,
    ),
    Scenario(
        "tax bands",
        covariates.resampled("401ksubs", "inc", "nettfa", "age", "fsize", "marr"),
        instrument=lambda x: 0.9 * (x.inc > 30 + 20 * x.marr) + 0.1 * np.arcsinh(x.nettfa) - 0.5,
        baseline=lambda x: 1.2 * (x.inc > 30 + 20 * x.marr) + 0.4 * np.arcsinh(x.nettfa),
    ),
)

BEYOND_REACH = (
    Scenario(
        "a ball in three of five covariates",
        covariates.normal(5),
        instrument=lambda x: 1.2 * ((covariates.matrix(x, 3) ** 2).sum(axis=1) < 2) - 0.5,
        baseline=lambda x: 2 * ((covariates.matrix(x, 3) ** 2).sum(axis=1) < 2) + x.x4,
    ),
    Scenario(
        "kinks along two sums",
        covariates.normal(10),
        instrument=lambda x: (
            0.6 * np.abs(covariates.total(x, 6)) + 0.3 * np.abs(x.x7 - x.x8 + x.x9) - 0.9
        ),
        baseline=lambda x: 1.5 * np.abs(covariates.total(x, 6)) + 0.6 * np.abs(x.x7 - x.x8 + x.x9),
    ),
    Scenario(
        "two categories of 15 levels interact",
        covariates.movers,
        instrument=lambda x: x._stayed - 0.4,
        baseline=lambda x: 1.5 * x._stayed + x.score,
    ),
    Scenario(
        "first stage and effect jump along a sum",
        covariates.normal(8),
        instrument=lambda x: 0.3 * x.x1,
        baseline=lambda x: x.x7,
        first_stage=lambda x: 0.7 - 0.35 * (covariates.total(x, 6) > 0.3),
        effect=lambda x: 1 + 1.5 * (covariates.total(x, 6) > 0.3),
    ),
    Scenario(
        "parity of three of twelve flags",
        lambda generator, n: covariates.numbered(generator.integers(2, size=(12, n))),
        instrument=lambda x: 0.9 * (covariates.matrix(x, 3).sum(axis=1) % 2) - 0.45,
        baseline=lambda x: 1.5 * (covariates.matrix(x, 3).sum(axis=1) % 2) + x.x5,
    ),
)
