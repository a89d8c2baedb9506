"""The groups that a posterior's `idata` gets on request: predictive draws, and the log prior."""

from __future__ import annotations

from numbers import Integral

import numpy as np
import xarray as xr

from bayeslife.bayes.groups import (
    LIBRARY,
    LOG_PRIOR,
    PREDICTIVE,
    assemble,
    data_groups,
    posterior_dataset,
    unit_by_unit,
)
from bayeslife.bayes.inference import PosteriorInference
from bayeslife.bayes.models import OBSERVED
from bayeslife.bayes.terms.listing import log_priors
from bayeslife.distributions.compat import RESERVED_LOG_PRIOR, InferenceData, groups_of
from bayeslife.errors import DataError
from bayeslife.limits import check_size
from bayeslife.probability.quadrature import evenly_spaced
from bayeslife.randomness import Seed, generator
from bayeslife.schemes.predictive import new_outcomes

_AT_ONCE = 200_000
"""The most draws times rows in one call, which bounds the memory beyond the result's own."""
_OWN_MODEL = (
    "These draws come from your own model, which bayeslife does not have. Within that model, call "
    "pm.sample_posterior_predictive and pm.compute_log_prior."
)
_UNKNOWN_PATHS = (
    "The covariates change within units, and are not known past a unit's failure. Its draws keep "
    "its last ones, so a predictive check can reject a true model. Check the residuals instead."
)
_NOT_SAVED = (
    "An earlier release saved this posterior without its log prior, which cannot be computed "
    "again. Give log_prior=False, or sample again."
)


def extended(
    inference: PosteriorInference,
    predictive: bool,
    log_prior: bool,
    censored: bool,
    draws: int | None,
    random_seed: Seed,
) -> InferenceData:
    if not inference.is_whole:
        raise ValueError(_OWN_MODEL)
    if not predictive and (censored or draws is not None):
        raise ValueError("censored= and draws= are for the predictive draws, so they need those.")
    groups = groups_of(inference.idata)
    if log_prior and RESERVED_LOG_PRIOR in groups:
        groups[LOG_PRIOR] = groups.pop(RESERVED_LOG_PRIOR)
    elif log_prior and LOG_PRIOR not in groups:
        groups[LOG_PRIOR] = _log_prior(inference)
    if predictive:
        groups[PREDICTIVE] = _predictive(inference, censored, draws, generator(random_seed))
    return assemble(inference.problem, groups)


def _log_prior(inference: PosteriorInference) -> xr.Dataset:
    """The log prior of a file that lacks it."""
    bayesian, problem = inference.bayesian, inference.problem
    if (
        bayesian is None
        or bayesian.swaps  # The draws have been put in order since.
        or (bayesian.groups and bayesian.defaults.has_early_groups)
        or bayesian.problem.regression.origin is not problem.regression.origin
    ):
        raise ValueError(_NOT_SAVED)
    return posterior_dataset(problem, log_priors(bayesian, inference.by_chain()))


def _predictive(
    inference: PosteriorInference, censored: bool, draws: int | None, rng: np.random.Generator
) -> xr.Dataset:
    problem, centred = inference.problem, inference.by_chain()
    if reason := problem.scheme.obstacle("simulation"):
        raise DataError(f"{reason} For the log prior alone, give predictive=False.")
    if problem.has_changes and not problem.scheme.recurs:
        inference.warn([_UNKNOWN_PATHS])
    chains, length = next(iter(centred.values())).shape[:2]
    if draws is not None and not (isinstance(draws, Integral) and 1 <= draws <= length):
        raise ValueError(f"draws must be a whole number from 1 to {length}; got {draws!r}.")
    chosen, (data, rows) = evenly_spaced(length, draws or length), unit_by_unit(problem)
    total = chains * len(chosen)
    check_size("predictive draws", total * data.time.size, "Give fewer draws= from each chain.")
    values = {name: x[:, chosen].reshape(total, *x.shape[2:]) for name, x in centred.items()}
    observed = data_groups(problem, by_unit=True)["observed_data"][OBSERVED]
    drawn, step = np.empty((total, *observed.shape)), _AT_ONCE // len(data) + 1
    for start in range(0, total, step):
        some = slice(start, start + step)
        laws = problem.row_law({name: x[some] for name, x in values.items()}, rows)
        drawn[some] = new_outcomes(data, laws, len(drawn[some]), censored, rng)
    return xr.Dataset(
        {OBSERVED: (("chain", "draw", *observed.dims), drawn.reshape(chains, -1, *observed.shape))},
        {"chain": np.arange(chains), "draw": chosen, **observed.coords},
        LIBRARY,
    )
