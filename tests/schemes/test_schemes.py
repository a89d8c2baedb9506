"""Each kind of data finds its scheme, and schemes combine."""

import pickle

import numpy as np
import pytest

import bayeslife as bl
from bayeslife.schemes.registry import SCHEMES, observations_from, scheme_of

TIMES, CAUSES = [1.0, 2.0, 4.0], ["a", "b", None]
KINDS = {
    "": bl.Lifetimes(TIMES, [1, 0, 1], entry=0.5),
    "Paired Weighted": bl.Pairs(TIMES, TIMES, weight=TIMES),
    "Banded": bl.Lifetimes.exposures([0, 1, 2], TIMES, 100),
    "Progressive WithCauses": bl.Lifetimes.progressive(TIMES, [1, 0, 2], cause=CAUSES),
    "WithBackground Weighted": bl.Lifetimes(TIMES, weight=TIMES, background=0.1),
    "WithBackground WithCauses CausesWithBackground": bl.Lifetimes.intervals(
        [0, 1, 2], TIMES, cause=CAUSES, background=0.1
    ),
    "ByUnit Repaired WithCauses": bl.Lifetimes.repairs([*"aaa"], TIMES, [1, 1, 0], cause=CAUSES),
    "ByUnit Clustered": bl.Lifetimes(TIMES, id=[*"abc"]).in_clusters(np.array([0, 0, 1])),
}


def test_every_scheme_is_tried_here():
    assert {name for kind in KINDS for name in kind.split()} == {x.__name__ for x in SCHEMES}


@pytest.mark.parametrize(("kind", "data"), KINDS.items())
def test_the_columns_decide_the_scheme(kind, data):
    again = observations_from(data.arrays())
    assert type(again) is type(data)
    assert [part.__name__ for part in scheme_of(again).parts] == kind.split()
    layout, table = scheme_of(data).tabulate(False)
    assert set(layout.columns) <= set(table)
    assert pickle.loads(pickle.dumps(layout)) == layout


def test_combined_schemes_keep_each_ones_notes_and_refusals():
    scheme = scheme_of(KINDS["WithBackground Weighted"])
    assert [note.split()[:3] for note in scheme.remarks()] == [
        ["With", "a", "background"],
        ["The", "weights", "are"],
    ]
    assert "net law" in scheme.obstacle("test")
    assert "weights" in scheme.obstacle("profile")


def test_a_progressive_test_with_causes_is_simulated_as_both():
    test = bl.Lifetimes.progressive(np.arange(1.0, 21), [1] * 20, cause=["a", "b"] * 10)
    fit = bl.fit(test, bl.competing({"a": "exponential", "b": "exponential"}))
    again = fit.problem.simulate(fit.params, np.random.default_rng(0)).data
    assert (again.removed.tolist(), again.causes) == ([1] * 20, ["a", "b"])


@pytest.mark.parametrize("unit", [1e-12, 1 / 24, 1e9])
def test_ties_lost_to_arithmetic_are_told_with_advice_that_restores_them(unit):
    shocks = np.random.default_rng(0).exponential(unit, (60, 3))
    time1, tied = np.minimum(shocks[:, :2], shocks[:, 2:]).T
    time2 = np.nextafter(tied, np.inf)
    family = "marshall-olkin-exponential"
    with pytest.warns(bl.FitWarning) as caught:
        bl.fit(bl.Pairs(time1, time2), family)
    (text,) = (str(x.message) for x in caught if "last digits" in str(x.message))
    assert f"In {(time1 == tied).sum()} of the pairs" in text
    mended = eval(text.partition("time2 = ")[2].rstrip("."))
    found, truth = (bl.fit(bl.Pairs(time1, x), family) for x in (mended, tied))
    assert found.loglik == pytest.approx(truth.loglik)
    assert not scheme_of(bl.Pairs(time1, time2, resolution=unit / 100)).concerns()
