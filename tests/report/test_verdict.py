"""A report says whether its law was tested, and how it did."""

import numpy as np
import pytest
from samples import data
from scipy import stats

import bayeslife as bl
from bayeslife.report.verdict import verdict
from bayeslife.selection.pearson import p_of_residuals

intervals = bl.Lifetimes.intervals
SHARES = (np.arange(3000) + 0.5) / 3000
WEIBULL, GAMMA = stats.weibull_min.ppf(SHARES, 2), stats.gamma.ppf(SHARES, 8)
LOWER, UPPER = np.arange(7.0), np.r_[1:7, np.inf]
BIMODAL = np.array([40, 5, 3, 4, 30, 60, 58])
EARLY = np.r_[np.linspace(0.01, 0.1, 40), np.linspace(0.9, 1, 40)]
CASES = {
    "lives": (WEIBULL[30::60], "do not contradict it (the Anderson–Darling"),
    "many lives": (WEIBULL, "do not contradict it (Akritas"),
    "many lives, a little off": (GAMMA**1.8, "little, but more than chance"),
    "a fleet with few failed": (
        bl.Lifetimes([*EARLY, 1], [1] * 80 + [0], count=[1] * 80 + [10**9]),
        "does not fit",
    ),
    "inspected once": (data("turbine"), "do not contradict it (Pearson"),
    "readouts": (intervals(LOWER, UPPER, count=BIMODAL), "does not fit"),
    "readouts, few failed": (
        intervals(LOWER, UPPER, count=[*BIMODAL[:-1], 10**6]),
        "does not fit",
    ),
    "two readouts": (intervals([0, 1, 2], [1, 2, np.inf], count=[9, 9, 9]), "not checked"),
    "no schedule": (intervals([1, 2, 3, 4, 6], [3, 5, 4, 7, 9]), "not checked"),
    "weights": (bl.Lifetimes(WEIBULL[::300], weight=np.arange(1, 11)), "not checked"),
    "few failures": ([1, 2, 4], "not checked"),
}


@pytest.mark.parametrize(("rows", "words"), CASES.values(), ids=CASES)
def test_every_kind_of_data_gets_a_verdict(rows, words):
    text, passed = verdict(bl.fit(rows, "weibull"))
    assert words in text
    assert passed == ("do not contradict" in words)


def test_the_test_of_residuals_keeps_its_level_under_censoring_and_delayed_entry():
    rng, p = np.random.default_rng(0), []
    for _ in range(400):
        entry, life, followed = rng.exponential(size=(3, 200))
        rows = bl.Lifetimes(entry + np.minimum(life, followed), life < followed, entry=entry)
        p.append(p_of_residuals(rows))
    assert stats.kstest(p, "uniform").statistic < 0.1
    assert 0.02 < np.mean(np.less(p, 0.05)) < 0.08
