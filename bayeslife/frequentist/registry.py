"""The estimators, and the searches for a maximum likelihood, by name."""

from __future__ import annotations

from bayeslife.errors import DataError, unknown
from bayeslife.families.family import Family
from bayeslife.frequentist import skew_laplace
from bayeslife.frequentist.em.shocks import ShockEM
from bayeslife.frequentist.em.skew_laplace import SkewLaplaceECME
from bayeslife.frequentist.estimator import Estimate, Estimator
from bayeslife.frequentist.gld.matching import Moments, Percentiles
from bayeslife.frequentist.gld.search import has_regions, region_search
from bayeslife.frequentist.gld.starship import Starship
from bayeslife.frequentist.gompertz import InverseMoments
from bayeslife.frequentist.ml import MaximumLikelihood
from bayeslife.frequentist.settings import Settings
from bayeslife.likelihood.labels import remarks_on_labels
from bayeslife.likelihood.marginal import obstacle
from bayeslife.likelihood.problem import Problem
from bayeslife.optimize.search import Start

ESTIMATORS: tuple[Estimator, ...] = (
    MaximumLikelihood(
        (has_regions, region_search), (skew_laplace.is_skew_laplace, skew_laplace.profile_search)
    ),
    ShockEM(),
    SkewLaplaceECME(),
    InverseMoments(),
    Moments(),
    Percentiles(),
    Starship(),
)
METHODS = tuple(dict.fromkeys(estimator.name for estimator in ESTIMATORS))


def estimators_of(family: Family) -> dict[str, Estimator]:
    return {each.name: each for each in ESTIMATORS if each.applies_to(family)}


def find_estimator(family: Family, method: str, settings: Settings | None = None) -> Estimator:
    if method not in METHODS:
        raise ValueError(unknown("method", method, METHODS))
    if method not in (available := estimators_of(family)):
        raise ValueError(f"{family.name} has no method {method!r}; it has: {', '.join(available)}.")
    return available[method].with_settings(settings or Settings())


def estimate(problem: Problem, estimator: Estimator, start: Start = None) -> Estimate:
    if reason := obstacle(problem.rows):
        raise ValueError(reason)
    if problem.regression.groups and not estimator.takes_groups:
        raise DataError(f"method={estimator.name!r} takes no group terms. Use method='ml'.")
    if problem.tied and not estimator.takes_ties:
        raise ValueError(
            f"method={estimator.name!r} cannot tie {' or '.join(problem.tied)} to another "
            "parameter. Use method='ml'."
        )
    found = estimator.estimate(problem, problem.checked(start) if start else None)
    remarks = problem.family.search.remarks(found.values) + remarks_on_labels(problem)
    return found._replace(remarks=[*found.remarks, *remarks])


def refit(problem: Problem, estimator: Estimator | None = None) -> dict[str, float]:
    """The estimates alone, by default ML's. EM seeks the same maximum, which ML finds sooner."""
    if estimator is None or estimator.seeks_maximum:
        estimator = find_estimator(problem.family, "ml")
    return estimate(problem, estimator).values
