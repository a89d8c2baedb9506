"""`sample`: from data to a checked posterior."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from typing import Any

from bayeslife.bayes.compilation import native_class
from bayeslife.bayes.defaults import pull
from bayeslife.bayes.design_effects import misjudged_spread
from bayeslife.bayes.groups import assemble, draw_groups, posterior_dataset
from bayeslife.bayes.inference import PosteriorInference
from bayeslife.bayes.no_failures import optimism
from bayeslife.bayes.options import Options, stored_draws
from bayeslife.bayes.own_priors import OwnPriors
from bayeslife.bayes.posterior import Posterior
from bayeslife.bayes.problem import BayesianProblem, attempt_mle
from bayeslife.bayes.runs import checked_run
from bayeslife.bayes.terms.listing import describe_priors, log_priors
from bayeslife.data.conversion import Data
from bayeslife.data.tables import TableLike
from bayeslife.distributions.compat import NEW_LOG_PRIOR, in_double_precision
from bayeslife.errors import SamplingWarning
from bayeslife.families.catalogue import FamilyLike
from bayeslife.frequentist.confirmation import explain_range, out_of_range
from bayeslife.likelihood.batches import COMPILED_ROWS
from bayeslife.likelihood.missing import Missing, complete_cases
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.regression import Formula
from bayeslife.likelihood.ties import Fixed
from bayeslife.limits import check_size
from bayeslife.randomness import generator

_COMPILED_ROWS = 1000
"""The number of rows from which `sample`'s several searches for a mode repay compiling."""
_SLOWER = "This release of nutpie is newer than bayeslife knows, so it ran by a slower route."


def sample(
    data: Data,
    family: FamilyLike,
    *,
    priors: OwnPriors | None = None,
    fixed: Fixed | None = None,
    formula: Formula = None,
    covariates: TableLike | None = None,
    missing: Missing = "raise",
    **sampler_options: Any,
) -> Posterior:
    """Draw from the posterior by NUTS, starting around the maximum-likelihood fit.

    Parameters
    ----------
    data, family, fixed, formula, covariates, missing
        As in `fit`. A formula may also hold random slopes, ``(1 + x | group)``, and several
        group terms.
    priors
        A PyMC ``.dist()`` for any parameter, in the data's units. Others get `default_priors`.
    **sampler_options
        ``random_seed``, ``draws`` (1000), ``tune`` (500), ``chains`` (4), ``cores``,
        ``target_accept`` (0.9), ``max_treedepth`` and ``progressbar``. ``nuts_sampler`` is
        ``"nutpie"``, ``"pymc"``, ``"numpyro"`` or ``"blackjax"``, and ``nuts`` holds its own
        options. Another option of `pm.sample` needs PyMC's sampler; one that would have no effect
        is refused.

    Returns
    -------
    Posterior

    Notes
    -----
    A nearly normal posterior takes ``tune=150`` and ``target_accept=0.8`` by default.

    Unless you set them, ``target_accept`` rises after a run with divergences, and ``draws`` after
    one with R-hat above 1.01 or a bulk ESS below 1,000. The result's notes say so, and whatever
    is still wrong raises a `SamplingWarning`, as does a default prior that overrules the data.

    Examples
    --------
    >>> import bayeslife as bl
    >>> times = bl.datasets.load("aarset")
    >>> posterior = bl.sample(times, "weibull", random_seed=1, progressbar=False)
    >>> bool(0.9 < posterior.params["alpha"] < 1)
    True
    """
    data, covariates, _ = complete_cases(data, formula, covariates, missing)
    posterior = sample_problem(
        Problem(data, family, fixed, formula, covariates), priors, sampler_options
    )
    for problem in posterior.problems if Options.of(sampler_options).warns else ():
        warnings.warn(f"{posterior.family.name}: {problem}", SamplingWarning, stacklevel=2)
    return posterior


def sample_problem(
    problem: Problem, priors: OwnPriors | None, options: Mapping[str, Any]
) -> Posterior:
    if "cluster" in options or problem.scheme.clusters is not None:
        raise ValueError(
            "Cluster-robust errors are for maximum likelihood. In a posterior, give the clusters a "
            "random effect, as in formula='x + (1 | centre)'."
        )
    chosen = Options.of(options)
    if chosen.notice:
        warnings.warn(chosen.notice, UserWarning, stacklevel=3)
    with in_double_precision():
        return _sample(problem, priors, chosen)


def _sample(problem: Problem, priors: OwnPriors | None, options: Options) -> Posterior:
    given, rng = options.given, generator(options.seed)
    problem.effort = max(problem.effort, COMPILED_ROWS * (len(problem.data) >= _COMPILED_ROWS))
    mle, remarks = attempt_mle(problem)
    bayesian = BayesianProblem(problem, priors, mle)
    check_size("draws times parameters", stored_draws(given) * bayesian.size)
    remarks += [options.notice] if options.notice else []
    remarks += [_SLOWER] * (options.sampler == "nutpie" and native_class() is None)
    drawn, centred, stats, table, tuning, repeats = checked_run(problem, bayesian, options, rng)
    reported, lost = bayesian.reported(centred), out_of_range(problem, centred)
    remarks += repeats
    coords = (bayesian.integrated() if problem.marginal else bayesian).unconfined_coordinates()
    doubts = (
        pull(coords, bayesian.defaults, bayesian.own_priors, mle, centred)
        if mle and not bayesian.renumbered
        else []
    )
    doubts += [] if priors else optimism(problem, centred)
    if mle:
        narrow, wide = misjudged_spread(mle.inference.design_effects)
        doubts += narrow
        remarks += wide + problem.dispersion(mle.inference.estimate)
    remarks = bayesian.notes + problem.remarks + [explain_range(lost)] * bool(lost) + remarks
    groups = draw_groups(problem, reported, centred, stats)
    groups[NEW_LOG_PRIOR] = posterior_dataset(problem, log_priors(bayesian, drawn))
    if tuning:
        groups["warmup_posterior"] = posterior_dataset(problem, bayesian.reported(tuning[0]))
        groups["warmup_sample_stats"] = tuning[1]
    idata = assemble(problem, groups)
    described = describe_priors(bayesian)
    return Posterior(
        PosteriorInference(problem, idata, mle, described, table, doubts, remarks, bayesian)
    )
