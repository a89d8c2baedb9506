"""Every block, with every kind of row, every place of a formula and every quantity.

The slow tests have a pairwise sample of the cells; `pytest tests/crossing --full-crossing` has all.
"""

import warnings
from functools import cache, lru_cache

import numpy as np
import pandas as pd
import pytest
from crossed_models import (
    TERMS,
    Cell,
    all_cells,
    cut_in_two,
    observations,
    pairwise,
    simulate,
    true_values,
)
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl
from bayeslife.frequentist.regularity import irregular_parameters, irregular_root
from bayeslife.likelihood.labels import symmetries

CUTOFF = stats.chi2.ppf(0.95, 1)
FAILED_CHECKS = ("stopped short", "no bound could be found", "more likely than", "did not converge")
ASKED = {
    "survival": ("survival", [0.9, 2.5]),
    "hazard": ("hazard", [2.5]),
    "quantile": ("quantile", [0.05, 0.7]),
    "mean": ("mean", None),
    "rmst": ("rmst", [4.0]),
    "wald": ("survival", [0.9, 2.5]),
    "contrast": ("hazard", [0.0, 2.5]),
    "new-group": ("survival", [2.5]),
    "path": ("survival", [0.9, 2.5]),
    "extrapolated": ("rmst", [4.0]),
    "averaged": ("quantile", [0.05]),
}
POPULATION = {"background": {"age": [0, 61, 62], "q": [0.01, 0.05, 0.2]}, "age": 60.5}
# With a formula on its threshold, this has a second maximum within the cutoff.
ALWAYS = [Cell("shifted", "repairs", "own", "parameters")]


def pytest_generate_tests(metafunc):
    cells, full = all_cells(), metafunc.config.getoption("--full-crossing")
    chosen = cells if full else pairwise([cell for cell in cells if not cell.is_costly])
    chosen += [cell for cell in ALWAYS if cell not in chosen]
    marks = () if full else pytest.mark.slow
    params = [pytest.param(cell, id="/".join(cell), marks=marks) for cell in chosen]
    metafunc.parametrize("cell", params)


def heard(call, *arguments, **options):
    """A call's result and its warnings, none of which may tell of a failed check."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", bl.FitWarning)
        found = call(*arguments, **options)
    said = " ".join(str(each.message) for each in caught)
    assert not any(issubclass(each.category, RuntimeWarning) for each in caught), said
    assert not any(text in said for text in FAILED_CHECKS), said
    return found, said


def fitted(cell, columns, fixed=None):
    model = {"cluster": columns.get("cluster")}
    if cell.target:
        covariates = {name: columns[name] for name in ("x", "g") if name in columns}
        model |= {"formula": {cell.target: TERMS.get(cell.place, "x")}, "covariates": covariates}
    fixed = (cell.model.fixed or {}) | (fixed or {})
    return heard(bl.fit, observations(columns), cell.model.family, fixed=fixed, **model)[0]


@lru_cache(maxsize=2)
def checked_fit(cell, seed):
    """The rows, their fit, and the truth as a fit without a free parameter."""
    columns = simulate(cell, seed)
    fit, truth = fitted(cell, columns), fitted(cell, columns, true_values(cell))
    assert fit.loglik >= truth.loglik - 1e-6
    halves, same_loglik = cut_in_two(columns)
    again = fitted(cell, halves)
    gain = again.loglik - (truth if same_loglik else fitted(cell, halves, true_values(cell))).loglik
    # Among jumps, the search warns that it may miss the highest.
    assert_allclose(gain, fit.loglik - truth.loglik, atol=1.0 if fit.problem.has_jumps else 1e-3)
    assert fit.se.notna().sum() >= len(fit.problem.free) or fit.notes
    assert_checks_hold(cell, fit, truth)
    return columns, fit, truth


def assert_checks_hold(cell, fit, truth):
    """The truth's quantile residuals are normal, and whatever has an error has influences."""
    counted = np.tile(fit.data.count > 0, fit.data.dimension)
    if cell.rows != "by-unit":  # Those are cut at half their lives, which tells of the future.
        assert stats.kstest(heard(truth.residuals, "quantile")[0][counted], "norm").pvalue > 1e-5
    assert heard(fit.residuals, "deviance")[0][counted].notna().all()
    moves = heard(fit.influence)[0]
    assert np.isfinite(moves).all().equals(fit.se[moves.columns].notna())


def assert_saved_whole(fit, path):
    fit.save(path)
    again = heard(bl.load, path)[0]
    assert (again.loglik, again.aic, again.notes) == (fit.loglik, fit.aic, fit.notes)
    assert again.se.equals(fit.se) and again.params.equals(fit.params)
    assert again.data.arrays().keys() == fit.data.arrays().keys()
    assert again.problem.total(again.inference.estimate) == pytest.approx(fit.loglik)


def is_robust(fit):
    """Whether its errors are a sandwich's, so that no likelihood ratio tests its bounds."""
    return fit.data.weight is not None or fit.data.cluster is not None


def assert_ordered(table, said):
    assert not (table["lower"] > table["estimate"]).any(), table
    assert not (table["estimate"] > table["upper"]).any(), table
    assert said or table.notna().all(axis=None), table


def assert_bounds_on_cutoff(cell, columns, fit):
    """A new search, with a parameter held just beyond its bound, finds the test to reject."""
    table, said = heard(fit.summary)
    assert_ordered(table, said or fit.notes)
    if is_robust(fit) or fit.problem.has_jumps:
        return
    irregular = irregular_parameters(fit.problem, fit.inference.estimate)
    # With a parameter held, two alike components may trade places.
    names = {cell.model.own, fit.problem.free[-1]}
    for name in sorted(
        names - ({*fit.family.names, f"{cell.model.own}.x"} if symmetries(fit.problem) else set())
    ):
        cutoff = irregular_root(fit.problem, 0.05) ** 2 if name in irregular else CUTOFF
        estimate, domain = fit.params[name], fit.problem.domain(name)
        for side, bound in zip((-1, 1), table.loc[name, ["lower", "upper"]], strict=True):
            beyond = bound + side * max(0.02 * abs(bound - estimate), 1e-6)
            if np.isfinite(bound) and domain.contains(beyond):
                assert deviance(cell, columns, fit, {name: beyond}) > cutoff - 0.01, (name, bound)


def deviance(cell, columns, fit, fixed):
    try:
        with warnings.catch_warnings(action="ignore", category=bl.FitWarning):
            return 2 * (fit.loglik - fitted(cell, columns, fixed).loglik)
    except bl.NoEstimateError:  # It lies beyond a constraint.
        return np.inf


@cache
def other_fit():
    return bl.fit(np.linspace(0.2, 3, 40), "exponential")


def together(cell, fit, **options):
    """An answer of the fit with another, or with that one's law if the fit is the truth."""
    other = other_fit() if fit.problem.free else other_fit().law
    options |= {"covariates": {"x": 0.5}} if cell.target else {}
    if cell.quantity == "states":
        clock = "reset" if len(cell.rows) % 2 else "forward"
        model = bl.multistate({(0, 1): fit, (1, 2): other}, clock)
        return heard(model.predict, "occupancy", 2.5, state=1, **options)
    at = [2.5, 1.5] if fit.family.dimension == 2 else 2.5
    both = bl.joint(own=fit, other=other)
    return heard(both.derive, lambda laws: laws["own"].sf(at) * laws["other"].sf(0.5), **options)


def answer(cell, fit, **options):
    if cell.quantity in ("joint", "states"):
        return together(cell, fit, **options)
    quantity, at = ASKED[cell.quantity]
    options |= {"path": {"start": [0, 2], "x": [0.5, -0.5]}} if cell.quantity == "path" else {}
    options |= {"member": 1} if fit.family.dimension == 2 else {}
    options |= {"covariates": {"x": 0.5}} if cell.target else {}
    options |= {"new_group": True} if cell.quantity == "new-group" else {}
    if cell.quantity == "extrapolated":
        options |= POPULATION | {"given": 0.5, "discount": 0.035}
    if cell.quantity == "extrapolated" and cell.target:
        return heard(fit.contrast, quantity, at, versus={"x": -0.5}, waning=(1, 2), **options)
    if "n" in options:
        return heard(fit.draws, quantity, at, **options)
    if cell.quantity == "contrast":
        return heard(fit.contrast, quantity, at, versus={"x": -0.5}, kind="ratio", **options)
    return heard(fit.predict, quantity, at, **options)


def test_a_cell(cell, request, tmp_path):
    columns, fit, truth = checked_fit(
        cell._replace(quantity=""), request.config.option.crossing_seed
    )
    assert_saved_whole(fit, tmp_path / "fit.nc")
    if cell.quantity == "group-effects":
        table, said = heard(fit.group_effects)
        assert len(table) == len(set(columns["g"]))
        return assert_ordered(table, said)
    if cell.quantity == "parameters":
        return assert_bounds_on_cutoff(cell, columns, fit)
    if cell.quantity == "forecast":
        table, _ = heard(fit.forecast, 2.0)
        # The bounds are whole numbers, and the estimate is a mean.
        return assert_ordered(table + np.array([0, -1, 1]), "")
    if cell.quantity == "averaged":
        each = pd.concat(answer(cell, x, interval="wald")[0] for x in (fit, truth))
        draws, said = answer(cell, fit, n=200)
        assert not draws.isnull().any() and (said or 0.2 < (draws < each.iloc[0, 0]).mean() < 0.8)
        table, said = answer(cell, bl.average([fit, truth], [1, 1]), interval="wald")
        assert not ((table < each.min() - 1e-9) | (table > each.max() + 1e-9)).any(axis=None)
        return assert_ordered(table, said)
    table, said = answer(cell, fit, interval="wald" if cell.quantity == "wald" else None)
    assert_ordered(table, said)
    if cell.quantity == "wald" or is_robust(fit):
        return None
    # Whatever the test accepts lies within the bounds: so does the truth, at its own level.
    level = stats.chi2.cdf(2 * (fit.loglik - truth.loglik) + 0.05, 1)
    table = table if level < 0.95 else answer(cell, fit, level=min(level, 1 - 1e-9))[0]
    true = answer(cell, truth)[0]["estimate"]
    assert not ((true < table["lower"]) | (true > table["upper"])).any(), (table, true)
    return None
