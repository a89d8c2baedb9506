"""Ranking models of the same data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.conversion import Data, as_observations, labels_in
from bayeslife.data.observations import Observations
from bayeslife.data.tables import TableLike
from bayeslife.errors import unknown, warn_outside
from bayeslife.executors import Executor, run_jobs
from bayeslife.families import catalogue
from bayeslife.families.family import Family
from bayeslife.frequentist.fit import Fit
from bayeslife.frequentist.fitting import fit_problem
from bayeslife.likelihood.group_labels import labels_of_groups
from bayeslife.likelihood.groups import all_correlations
from bayeslife.likelihood.missing import Missing, complete_cases, remark_on_dropped_rows
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.regression import Formula
from bayeslife.likelihood.ties import Fixed
from bayeslife.results.display import Table
from bayeslife.results.result import Result
from bayeslife.schemes.registry import scheme_of
from bayeslife.schemes.residuals import TESTS
from bayeslife.selection.goodness import distances
from bayeslife.selection.improvement import likelier_parts, refitted
from bayeslife.selection.weights import akaike_weights

if TYPE_CHECKING:
    from bayeslife.bayes.posterior import Posterior

    Attempt: TypeAlias = Fit | Posterior | str
    """A family's result, or the reason why it has none."""

UNCONVERGED = "The search did not converge."
_CRITERIA = ["loglik", "aic", "aicc", "bic"]


def compare(
    data: Data | Sequence[Result] | Mapping[str, Result],
    families: Sequence[catalogue.FamilyLike] | None = None,
    *,
    bayes: bool = False,
    fixed: Fixed | None = None,
    formula: Formula = None,
    covariates: TableLike | None = None,
    missing: Missing = "raise",
    leave_out: str | ArrayLike | None = None,
    executor: Executor = None,
    progress: bool | None = None,
    **sampler_options: Any,
) -> pd.DataFrame:
    """Rank families on the same data, best first: by AIC, or with ``bayes`` by LOO.

    Parameters
    ----------
    data
        As in `fit`; or a list or dict of fits and posteriors that you already have.
    families
        The families to rank; by default, a set that suits the data.
    bayes
        Also sample each family, and add PSIS-LOO.
    fixed
        Values to hold, in the families that have these parameters.
    formula, covariates, missing
        As in `fit`. All the families see the same rows. With a formula such as
        ``{"usual": "arm"}``, each has the effect where it usually does.
    leave_out
        For LOO by whole groups, with their effects integrated out: a column of the covariates, or
        a label for each row. By default LOO leaves out one row, or with an ``id`` one unit.
    executor, progress
        As in `goodness_of_fit`.
    **sampler_options
        As in `sample`.

    Returns
    -------
    DataFrame
        A row for each family: ``k`` free parameters, ``loglik``, ``aic``, ``aicc``, ``bic``, the
        Akaike ``weight``, and the distances of `goodness_of_fit`. With ``bayes``: ``elpd_loo``, its
        ``elpd_se``, ``p_loo`` and the largest ``pareto_k``, and the ``weight`` is by stacking.
        ``note`` has warnings, or why a family failed.

    Examples
    --------
    >>> import bayeslife as bl
    >>> list(bl.compare(bl.datasets.load("aarset"), ["weibull", "gompertz"]).index)
    ['gompertz', 'weibull']
    """
    if "cluster" in sampler_options:
        raise TypeError(
            "Clusters change no likelihood, and so no ranking. Leave cluster= out here."
        )
    if sampler_options.keys() - {"random_seed"} and not bayes:
        raise TypeError(f"{', '.join(sampler_options)}: sampler options need bayes=True.")
    if (given := labelled_results(data)) is not None:
        if missing != "raise":
            raise ValueError("Results already have their rows. Give missing= to each fit instead.")
        return ranking(_checked(given), leave_out)
    data, covariates, leave_out = complete_cases(
        cast(Data, data), formula, covariates, missing, leave_out, "leave_out"
    )
    if leave_out is not None and covariates is not None:
        leave_out = labels_in(as_observations(data), leave_out, "leave_out", covariates)
        covariates = covariates if formula else None
    options = sampler_options if bayes else None
    asked = families, options, fixed, formula, covariates, executor, progress
    return ranking(_checked(fit_all(data, *asked)), leave_out)


def labelled_results(data: Any) -> dict[str, Any] | None:
    """Results of the same data, by name; None if this is no list or dict of results."""
    results = list(data.values()) if isinstance(data, dict) else data
    if not (isinstance(results, list | tuple) and results and isinstance(results[0], Result)):
        return None
    if not all(isinstance(r, Result) and r.data.same_as(results[0].data) for r in results):
        raise ValueError(
            "These likelihoods are not comparable: the results differ in their data, time unit, "
            "censoring, causes or resolution."
            + remark_on_dropped_rows([r.data for r in results if isinstance(r, Result)])
        )
    return (
        data
        if isinstance(data, dict)
        else dict(zip(_labels([r.family for r in results]), results, strict=True))
    )


def _labels(families: Sequence[Family]) -> list[str]:
    names = [family.name for family in families]
    return [
        name + (f" ({names[: i + 1].count(name)})" if name in names[:i] else "")
        for i, name in enumerate(names)
    ]


def usual_families(data: Observations, formula: Formula = None) -> list[Family]:
    """The families that are compared unless users choose."""
    # On another clock, steps pass over the failures, and the likelihood jumps at each.
    on_time = bool(formula) and (not isinstance(formula, Mapping) or "time" in formula)
    families = scheme_of(data).usual_families()
    return [family for family in families if not (on_time and family.structure.steps is not None)]


def fit_all(
    data: Data,
    families: Sequence[catalogue.FamilyLike] | None,
    sampler_options: Mapping[str, Any] | None,
    fixed: Fixed | None = None,
    formula: Formula = None,
    covariates: TableLike | None = None,
    executor: Executor = None,
    progress: bool | None = None,
) -> dict[str, Attempt]:
    """Each family's result, or the reason why it has none."""
    data = as_observations(data)
    families = [families] if isinstance(families, str | Family) else families
    resolved = [
        catalogue.family(name)
        for name in (usual_families(data, formula) if families is None else families)
    ]
    if sampler_options is not None and (reason := scheme_of(data).obstacle("loo")):
        raise ValueError(f"{reason} Leave out bayes=, for a design-based AIC.")
    if not resolved:
        raise ValueError("There are no families to compare.")
    if len({scheme_of(data).seen_by(family)[0] is data for family in resolved}) > 1:
        raise ValueError(
            "These likelihoods are not comparable: some families explain the causes too, and some "
            "only the times. Compare competing families alone, or leave cause= out of the data."
        )
    known = sorted({name for family in resolved for name in family.names})
    for name in fixed or {}:
        if name not in known and "." not in name:
            raise ValueError(unknown("parameter", name, known))
    jobs = dict(zip(_labels(resolved), resolved, strict=True))
    job = partial(_attempt, data, fixed or {}, formula, covariates, sampler_options)
    outcomes = dict(run_jobs(job, jobs, executor, "Comparing", progress))
    found = {label: outcomes[label] for label in jobs}
    for label, fit in _likelihood_fits(found).items():
        for _, nesting in likelier_parts(fit, _likelihood_fits(found).values())[:1]:
            found[label] = refitted(fit, nesting)
    return found


def _likelihood_fits(results: Mapping[str, Attempt]) -> dict[str, Fit]:
    return {
        n: x
        for n, x in results.items()
        if isinstance(x, Fit) and x.inference.estimator.seeks_maximum
    }


def _checked(results: dict[str, Attempt]) -> dict[str, Attempt]:
    fits = _likelihood_fits(results)
    for label, fit in fits.items():
        for small, _ in likelier_parts(fit, fits.values())[:1]:
            warn_outside(
                f"{label} is less likely than {small.family.name}, which it contains, so it is not "
                "at its maximum and is ranked too low."
            )
    return results


def _attempt(
    data: Observations,
    fixed: Fixed,
    formula: Formula,
    covariates: TableLike | None,
    sampler_options: Mapping[str, Any] | None,
    family: Family,
) -> Attempt:
    try:
        held = {name: value for name, value in fixed.items() if name in family.names or "." in name}
        problem = Problem(data, family, held, formula, covariates)
        if sampler_options is None:
            return fit_problem(problem)
        from bayeslife.bayes.sampling import sample_problem

        options = {"progressbar": False, **sampler_options}
        return sample_problem(problem, options.pop("priors", None), options)
    except Exception as error:  # Whatever stops one family is its row's note; the rest go on.
        return str(error) if isinstance(error, ValueError) else repr(error)


def _row(result: Attempt) -> dict[str, object]:
    if isinstance(result, str):
        return {"note": f"Failed: {result}"}
    fit = result if isinstance(result, Fit) else result.mle
    count = len(result.problem.free) + len(all_correlations(result.problem.regression.groups))
    row: dict[str, object] = {"k": count if result.inference.is_whole else np.nan}
    notes = [] if isinstance(result, Fit) else list(result.problems)
    if fit is None:
        notes += ["There is no maximum-likelihood estimate."] * result.inference.is_whole
    else:
        row |= {name: getattr(fit, name) for name in _CRITERIA}
        measured = distances(fit.problem, fit.inference.estimate)
        row |= {n: x for n, x in measured.items() if n in TESTS or n.startswith("ks")}
        if fit.at_boundary:
            notes.append(f"At a boundary or limit: {', '.join(fit.at_boundary)}.")
        notes += fit.problem.regression.concerns
        if not fit.converged:
            notes.append(UNCONVERGED)
        if not fit.inference.estimator.maximises_likelihood:
            notes.append(f"Estimated by {fit.method}, so the likelihood is not at its maximum.")
    return row | {"note": " ".join(notes)}


def ranking(
    results: Mapping[str, Attempt], leave_out: str | ArrayLike | None = None
) -> pd.DataFrame:
    rows = {label: _row(result) for label, result in results.items()}
    posteriors = {n: r for n, r in results.items() if not isinstance(r, Fit | str)}
    for reason in filter(None, (x.problem.scheme.obstacle("loo") for x in posteriors.values())):
        raise ValueError(f"{reason} Compare the posteriors' mle.")
    if posteriors:
        labels = None
        if leave_out is not None:
            regressions = [posterior.problem.regression for posterior in posteriors.values()]
            labels = labels_of_groups(next(iter(posteriors.values())).data, regressions, leave_out)
        _add_loo(rows, posteriors, labels)
    elif leave_out is not None:
        raise ValueError("leave_out= is for LOO, so it needs posteriors or bayes=True.")
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("family")
    leading = ["k", *_CRITERIA]
    if "weight" not in table and "aic" in table:
        table["weight"] = akaike_weights(table["aic"].to_numpy(float))
        leading.append("weight")
    table = table.reindex(
        columns=[*leading, *(c for c in table if c not in (*leading, "note")), "note"]
    )
    by_loo = "elpd_loo" in table and not any(isinstance(result, Fit) for result in results.values())
    criterion = "elpd_loo" if by_loo else "aic"
    return Table(table.sort_values(criterion, ascending=not by_loo, kind="stable"))


def _add_loo(
    rows: dict[str, dict[str, object]],
    posteriors: Mapping[str, Posterior],
    labels: np.ndarray | None,
) -> None:
    from bayeslife.distributions.compat import loo, stacking_weights

    scores = {}
    for label, posterior in posteriors.items():
        row = rows[label]
        points = posterior.problem.scheme.points()[1].name if labels is None else "group"
        # Groups that cannot be left out are an error, lest a rival win by default.
        grouped = None if labels is None else posterior.inference.for_loo(labels)
        try:
            pointwise = posterior.inference.for_loo() if grouped is None else grouped
            scores[label] = score = loo(pointwise)
        except (ValueError, MemoryError) as error:
            row["note"] = f"{row['note']} LOO failed: {error}".strip()
            continue
        row |= {"elpd_loo": score.elpd, "elpd_se": score.se, "p_loo": score.p, "weight": np.nan}
        row["pareto_k"] = score.pareto_k.max()
        if bad := int((score.pareto_k > score.good_k).sum()):
            warning = (
                f"LOO is unreliable in {bad} of {len(score.pareto_k)} {points}s (Pareto k above "
                f"{score.good_k:.2g})."
            )
            row["note"] = f"{row['note']} {warning}".strip()
    for label, weight in stacking_weights(scores).items():
        rows[label]["weight"] = weight
