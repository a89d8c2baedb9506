"""The function `fit`: estimation, its checks, and standard errors."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import partial
from typing import TypedDict, Unpack, overload

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.conversion import Cluster, Data, clustered
from bayeslife.data.lifetimes import Lifetimes
from bayeslife.data.pairs import Pairs
from bayeslife.data.tables import TableLike
from bayeslife.errors import FitWarning
from bayeslife.families.catalogue import FamilyLike, PairLike, UnivariateLike
from bayeslife.frequentist.confirmation import confirm, explain_outlier
from bayeslife.frequentist.diagnostics import FitDiagnostics, diagnose, lengths
from bayeslife.frequentist.estimator import Method
from bayeslife.frequentist.fit import Fit
from bayeslife.frequentist.inference import FitInference
from bayeslife.frequentist.normal_draws import even_draws
from bayeslife.frequentist.registry import estimate, find_estimator
from bayeslife.frequentist.regularity import IRREGULAR, irregular_parameters
from bayeslife.frequentist.settings import Settings
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.missing import Missing, complete_cases
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.regression import Formula
from bayeslife.likelihood.ties import Fixed


class _Options(TypedDict, total=False):
    method: Method | str
    fixed: Fixed | None
    start: Mapping[str, float] | None
    formula: Formula
    covariates: TableLike | None
    cluster: Cluster
    missing: Missing
    restart: bool
    accelerate: bool | None
    tol: float | None
    max_iter: int | None
    percentile: float | None
    grid: Mapping[str, ArrayLike] | None


@overload
def fit(data: Data, family: UnivariateLike, **options: Unpack[_Options]) -> Fit[Law]: ...  # type: ignore[overload-overlap]
@overload
def fit(data: Data, family: PairLike, **options: Unpack[_Options]) -> Fit[PairLaw]: ...  # type: ignore[overload-overlap]
@overload
def fit(data: Lifetimes, family: FamilyLike, **options: Unpack[_Options]) -> Fit[Law]: ...
@overload
def fit(data: Pairs, family: FamilyLike, **options: Unpack[_Options]) -> Fit[PairLaw]: ...
@overload
def fit(data: Data, family: FamilyLike, **options: Unpack[_Options]) -> Fit[Law | PairLaw]: ...


def fit(
    data: Data,
    family: FamilyLike,
    *,
    method: Method | str = "ml",
    fixed: Fixed | None = None,
    start: Mapping[str, float] | None = None,
    formula: Formula = None,
    covariates: TableLike | None = None,
    cluster: Cluster = None,
    missing: Missing = "raise",
    restart: bool = True,
    accelerate: bool | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    percentile: float | None = None,
    grid: Mapping[str, ArrayLike] | None = None,
) -> Fit:
    """Estimate a family's parameters, without importing PyMC.

    Parameters
    ----------
    data
        One column of times, two columns of pairs, `Lifetimes` or `Pairs`.
    family
        A name, such as ``"weibull"``, or a family.
    method
        ``ml``; or where the family has it, ``em``, ``inverse-moments``, ``moments``,
        ``percentiles`` or ``starship``.
    fixed
        A value at which to hold each named parameter, or the name of another to tie it to.
    start
        Values for some parameters: tried beside the automatic starts, or by EM instead of them.
    formula
        A regression, such as ``"age + sex"`` (on time) or ``{"hazard": "age"}``. It may hold one
        random intercept, ``(1 | group)``, or on the hazard a gamma ``frailty(group)``.
    covariates
        The table that the formula reads, with a row for each row of the data.
    cluster
        For cluster-robust errors: a column of ``covariates``, or a label for each row.
    missing
        ``"raise"`` stops at a missing value in a column that the model reads. ``"drop"`` leaves
        out those rows, or with an ``id`` their whole units, and says so in a warning and a note.
    restart
        Whether EM may start again elsewhere if it sticks; `notes` say so if that was higher.
    accelerate
        Whether EM leaps ahead along its path. By default it does, except for skew-Laplace.
    tol
        EM stops when it gains less log-likelihood than this. By default it goes on to a maximum.
    max_iter
        The most steps of EM, or of the starship's refinement of a ``grid``.
    percentile
        The outer level of ``percentiles``, between 0 and 0.25; by default 0.1.
    grid
        The values that ``starship`` tries for both shapes, and perhaps for the other parameters.
        It refines the best point; with ``max_iter=0`` it stops there.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import bayeslife as bl
    >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
    >>> fit.params.round(2).to_dict()
    {'alpha': 0.95, 'beta': 44.91}
    """
    settings = Settings(restart, accelerate, tol, max_iter, percentile, grid)
    data, covariates, cluster = complete_cases(data, formula, covariates, missing, cluster)
    data, covariates = clustered(data, cluster, covariates, bool(formula))
    problem = Problem(data, family, fixed, formula, covariates)
    return fit_problem(problem, method, settings, start, warn=True)


def fit_problem(
    problem: Problem,
    method: str = "ml",
    settings: Settings | None = None,
    start: Mapping[str, float] | None = None,
    warn: bool = False,
) -> Fit:
    """Search, check what was found, and make the result."""
    found = estimate(problem, find_estimator(problem.family, method, settings), start)
    names, concerns, remarks = pd.Index(problem.names), list(found.concerns), list(found.remarks)
    se, cov = np.full(len(names), np.nan), np.full((len(names), len(names)), np.nan)
    checks = found.solution and diagnose(found.solution, found.information)
    values = {n: float(x) for n, x in (checks.solution if checks else found).values.items()}
    loglik = float(checks.solution.optimum.value if checks else problem.total(values))
    if checks:
        outlier = [] if checks.converged else explain_outlier(problem, values)
        lost, trouble = confirm(problem, values, loglik)
        concerns, remarks = (
            concerns + (outlier or checks.concerns) + trouble,
            checks.remarks + remarks,
        )
        se, cov = _errors(problem, checks, lost)
        if irregular := irregular_parameters(problem, values):
            remarks.append(IRREGULAR.format(", ".join(irregular)))
    for concern in concerns if warn else ():
        warnings.warn(f"{problem.family.name}: {concern}", FitWarning, stacklevel=3)
    reported, effects = problem.reported(values), checks and checks.design_effects
    inference = FitInference(
        problem,
        method,
        settings or Settings(),
        values,
        loglik,
        params=pd.Series([reported[name] for name in names], names, float, "estimate"),
        se=pd.Series(se, names, name="se"),
        cov=pd.DataFrame(cov, names, names),
        converged=bool((checks or found).converged),
        at_boundary=checks.at_boundary if checks else [],
        notes=concerns + remarks + problem.dispersion(found.values) + problem.remarks,
        trace=np.array(found.trace),
        design_effects=[] if effects is None else effects.tolist(),
        sampling=checks and partial(even_draws, checks),
    )
    return Fit(inference)


def _errors(
    problem: Problem, checks: FitDiagnostics, lost: list[str]
) -> tuple[np.ndarray, np.ndarray]:
    """The standard errors and the covariance of all the parameters; NaN where unavailable."""
    names, kept = problem.names, checks.available & ~np.isin(problem.free, lost)
    se, cov = np.full(len(names), np.nan), np.full((len(names), len(names)), np.nan)
    places, linear = np.flatnonzero(np.isin(names, problem.free))[kept], checks.linear_root[kept]
    with np.errstate(over="ignore", invalid="ignore"):
        se[places], cov[np.ix_(places, places)] = lengths(linear), linear @ linear.T
    leaders = [names.index(problem.tied.get(name, name)) for name in names]
    return se[leaders], cov[np.ix_(leaders, leaders)]
