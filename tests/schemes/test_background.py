"""A background hazard beside intervals and causes, against quadrature and SciPy's laws."""

import json

import mpmath
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize, stats

import bayeslife as bl
from bayeslife.cli import main
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.separation import factors_of

ONE = {"alpha": 1.6, "beta": 3.0}
TWO = {"alpha_a": 0.8, "beta_a": 6.0, "alpha_b": 2.5, "beta_b": 4.0}
BOTH = bl.competing({"a": "weibull", "b": "weibull"})
SPANS = [  # lower, upper, entry
    (1.2, 1.2, 0), (2.0, 2.0, 0.5), (1.0, 2.5, 0), (1.5, 9.0, 1.0), (None, 2.0, 0), (0, 1.5, 0),
    (None, 2.0, 0.7), (3.0, None, 0), (3.0, None, 1.0),
]  # fmt: skip


def rows_with(causes):
    rows = [(*span, cause) for span in SPANS for cause in causes]
    table = pd.DataFrame(rows, columns=["lower", "upper", "entry", "cause"])
    return table.assign(background=np.resize([0.3, 0.05, 2.0, 0.0, 0.6], len(rows)))


def by_quadrature(table, laws):
    """Each row's log-likelihood, from the hazards that may have caused its failure."""

    def alive(t):
        return np.prod([law.sf(t) for law in laws.values()])

    def of(lower, upper, entry, cause, background):
        named = laws if pd.isna(cause) or len(laws) == 1 else cause.split("|")
        start = np.fmax(lower, entry)

        def density(t):
            hazard = sum(np.exp(laws[name].logpdf(t) - laws[name].logsf(t)) for name in named)
            hazard += background * pd.isna(cause)
            return hazard * alive(t) * np.exp(-background * (t - start))

        if np.isnan(upper) or lower == upper:
            return (density(upper) if lower == upper else alive(lower)) / alive(entry)
        return integrate.quad(density, start, upper, epsrel=1e-10)[0] / alive(entry)

    return np.log([of(**row) for row in table.to_dict("records")])


def weibulls(values):
    shapes, scales = np.reshape(list(values.values()), (-1, 2)).T
    laws = zip("ab", shapes, scales, strict=False)
    return {name: stats.weibull_min(shape, scale=scale) for name, shape, scale in laws}


CASES = {
    "intervals": ("weibull", ONE, [None]),
    "causes": (BOTH, TWO, [None, "a", "b", "a|b"]),
    "pooled": ("weibull", ONE, [None, "a", "b"]),
}


@pytest.mark.parametrize("case", CASES)
def test_each_row_is_its_integral(case):
    family, values, causes = CASES[case]
    data = bl.Lifetimes.intervals(**(table := rows_with(causes)))
    expected = by_quadrature(table, weibulls(values))
    assert_allclose(Problem(data, family).pointwise(values), expected, rtol=1e-7)


@pytest.mark.sampled(3)
@pytest.mark.usefixtures("uncompiled")
@pytest.mark.parametrize("case", CASES)
def test_observe_has_the_same_rows(case):
    family, values, causes = CASES[case]
    data = bl.Lifetimes.intervals(**(table := rows_with(causes)))
    own = bl.distribution(family).dist(**values)
    dists = [own, pm.Mixture.dist([0.3, 0.7], [own, own])]
    for dist in dists + [pm.InverseGamma.dist(2.0, 4.0)] * (case == "intervals"):
        with pm.Model() as model:
            bl.observe("y", dist, data)
        laws = weibulls(values) if dist in dists else {"a": stats.invgamma(2, scale=4)}
        assert_allclose(model.logp(sum=False)[0].eval(), by_quadrature(table, laws), rtol=1e-7)


@pytest.mark.parametrize("lower", [1e-9, 2.0, 900.0])
@pytest.mark.parametrize("width", [1e-13, 1e-7, 0.5])
@pytest.mark.parametrize("rate", [1e-12, 0.2, 1e3])
def test_tails_and_narrow_intervals_keep_their_digits(lower, width, rate):
    upper = lower * (1 + width)
    data = bl.Lifetimes.intervals([lower], [upper], background=rate)
    with mpmath.workdps(80):
        start, end = mpmath.mpf(lower), mpmath.mpf(upper)
        before, after = (mpmath.exp(-((t / 3) ** mpmath.mpf(1.6))) for t in (start, end))
        expected = float(mpmath.log(before - after * mpmath.exp(-rate * (end - start))))
    found = Problem(data, "weibull", warns=False).total(ONE)
    assert found == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("cause", [None, "a", "a|b"])
def test_a_narrow_interval_tends_to_the_exact_row(cause):
    width = 2.0**-36
    data = bl.Lifetimes.intervals([2, 2], [2, 2 + width], cause=[cause] * 2, background=0.4)
    exact, narrow = Problem(data, BOTH).pointwise(TWO)
    assert narrow - np.log(width) == pytest.approx(exact, abs=1e-8)


def registry(size, values, width=0.0, masked=1.0):
    """Lives under the excess and a background, which is masked as often as any cause."""
    rng = np.random.default_rng(2)
    rate = rng.choice([0.05, 0.15], size)
    lives = {name: law.rvs(size, rng) for name, law in weibulls(values).items()}
    lives = pd.DataFrame(lives | {"background": rng.exponential(1 / rate)})
    time = lives.min(axis=1)
    cause = lives.idxmin(axis=1).mask(rng.random(size) < masked).mask(time > 6)
    lower = np.minimum(width * (time // width) if width else time, 6)
    lost = cause == "background"
    table = {"lower": lower + lost * width / 2, "upper": (lower + width).mask(lost | (time > 6))}
    table = pd.DataFrame(table | {"cause": cause.mask(lost), "background": rate})
    return table.value_counts(dropna=False).reset_index()


@pytest.mark.parametrize(
    ("family", "values", "width", "masked"),
    [
        ("weibull", ONE, 1.0, 1.0),
        ("weibull", ONE, 0.0, 0.5),
        (BOTH, TWO, 0.0, 0.4),
        pytest.param(BOTH, TWO, 0.5, 0.4, marks=pytest.mark.slow),
    ],
)
def test_the_truth_is_recovered_and_saved(family, values, width, masked, tmp_path):
    table = registry(100_000 if width else 1500, values, width, masked)
    fit = bl.fit(bl.Lifetimes.intervals(**table), family)
    assert fit.converged and (abs(fit.params - pd.Series(values)) < 3 * fit.se).all()
    fit.save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    assert loaded.notes == fit.notes and loaded.data.same_as(fit.data)


def test_a_file_of_intervals_has_scipys_maximum(tmp_path, capsys):
    table = registry(500, ONE, 1.0).drop(columns="cause")
    table.to_csv(path := tmp_path / "visits.csv", index=False)

    def cost(point):
        law = stats.weibull_min(point[0], scale=point[1])
        later = law.sf(table.upper) * np.exp(-table.background * (table.upper - table.lower))
        return -table["count"] @ np.log(law.sf(table.lower) - later.fillna(0))

    best = optimize.minimize(cost, [1, 2], method="Nelder-Mead", tol=1e-8)
    options = "--family weibull --method ml --json --background background"
    with pytest.raises(SystemExit, match="0"):
        main(["fit", str(path), *options.split()])
    found = json.loads(capsys.readouterr().out)["ml"]
    assert found["loglik"] == pytest.approx(-best.fun)
    assert_allclose(list(found["params"].values()), best.x, rtol=1e-5)


def test_only_known_causes_at_exact_times_are_fitted_apart():
    known, some = (registry(300, TWO, masked=share) for share in (0.0, 0.3))
    with_it, without = (
        Problem(bl.Lifetimes.intervals(**table), BOTH)
        for table in (known, known.drop(columns="background"))
    )
    assert len(factors_of(with_it)) == 2 and not with_it.scheme.is_unbounded(BOTH)
    assert with_it.total(TWO) == pytest.approx(without.total(TWO))
    for table in (some, registry(300, TWO, 1.0, 0.0)):
        assert not factors_of(Problem(bl.Lifetimes.intervals(**table), BOTH))


def test_a_threshold_stays_before_a_known_failure_but_not_a_masked_one():
    time = np.append([0.2, 1.0], 1.5 + stats.expon.ppf(np.linspace(0.01, 0.99, 40)))
    data = bl.Lifetimes(time, cause=[None, "a"] + [None] * 40, background=0.02)
    assert bl.fit(data, bl.shifted("exponential")).params["threshold"] == pytest.approx(1.0)


def test_a_background_in_the_wrong_unit_is_doubted():
    for masked in (1.0, 0.5):
        table = registry(300, ONE, 1.0, masked).eval("background = 365 * background")
        with pytest.warns(bl.FitWarning, match="rate per unit"):
            Problem(bl.Lifetimes.intervals(**table), "weibull")
    Problem(bl.Lifetimes([9.0] * 99 + [1], [0] * 99 + [1], cause=["a"] * 100, background=0.1), BOTH)


def test_what_needs_another_law_is_refused():
    data = bl.Lifetimes.intervals([1], [2], cause=["a"], background=0.1)
    with pytest.raises(bl.DataError, match="law of positive times"):
        bl.fit(data, "gld-fmkl")
    with pm.Model(), pytest.raises(bl.DataError, match="one of bayeslife's"):
        bl.observe("y", pm.InverseGamma.dist(2, 1), data)
    with pytest.raises(bl.DataError, match="does not go with limit="):
        bl.Lifetimes.intervals([1], [2], limit=3, background=0.1)
