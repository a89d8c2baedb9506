"""`posterior_from`: the draws of a user's own model, as a `Posterior`."""

from __future__ import annotations

from collections.abc import Mapping
from numbers import Real
from typing import TypeAlias, cast

import numpy as np
import pandas as pd
import xarray as xr

from bayeslife.bayes.own_inference import PARAMETERS, SAMPLE, OwnInference, by_draw, checked_groups
from bayeslife.bayes.posterior import Posterior
from bayeslife.data.conversion import Data, as_observations, right_censored
from bayeslife.data.observations import Observations
from bayeslife.data.tables import TableLike, as_frame
from bayeslife.distributions.compat import InferenceData, inference_data
from bayeslife.errors import DataError, unknown
from bayeslife.families import catalogue
from bayeslife.families.family import Family
from bayeslife.laws.law import complete
from bayeslife.likelihood.lookup import DRAW, Lookup, LookupProblem
from bayeslife.likelihood.problem import Problem
from bayeslife.probability.tails import TINY
from bayeslife.results.archive import Contents

Source: TypeAlias = str | float | xr.DataArray
_STAND_INS = 200
"""The number of simulated units that give plots and tables their times if there are no data."""


def posterior_from(
    idata: InferenceData | xr.Dataset,
    family: catalogue.FamilyLike,
    data: Data | None = None,
    *,
    covariates: TableLike | None = None,
    **parameters: Source,
) -> Posterior:
    """Predictions, contrasts and plots from the draws of your own PyMC or Bambi model.

    Parameters
    ----------
    idata
        What ``pm.sample`` returned; or one of its groups, such as ``idata.prior``.
    family
        A name, such as ``"weibull"``, or a family.
    data
        The observations. Forecasts need them, and plots then show them.
    covariates
        If parameters vary along dimensions, each row's level in a column named after each. One
        dimension that is as long as the data needs none.
    **parameters
        The source of each parameter: the name of a variable (by default, the parameter's own), a
        number, or a ``DataArray`` computed from the draws.

    Returns
    -------
    Posterior
        Any dimension besides ``chain`` and ``draw`` is a covariate, and its labels are the levels.
        ``problems`` has the diagnostics, for any sampler. It has no ``model`` or ``mle``. It can be
        saved; and with ``data``, `compare` ranks it by LOO.

    Examples
    --------
    >>> import bayeslife as bl
    >>> import xarray as xr
    >>> draws = xr.Dataset({"rate": (("chain", "draw", "arm"), [[[1.0, 2.0]]])}, {"arm": [*"ab"]})
    >>> posterior = bl.posterior_from(draws, "exponential", lam="rate")
    >>> a, b = {"arm": "a"}, {"arm": "b"}
    >>> round(posterior.contrast("mean", covariates=a, versus=b)["estimate"].item(), 4)
    0.5
    """
    resolved, groups = catalogue.family(family), checked_groups(idata)
    observations = None if data is None else as_observations(data)
    arrays, fixed = _arrays(resolved, groups["posterior"], parameters)
    whole = xr.Dataset(arrays)
    levels = {str(dim): whole.get_index(dim) for dim in whole.dims if dim not in SAMPLE}
    count = whole.sizes["chain"] * whole.sizes["draw"]
    tables = {name: by_draw(array, [*levels]) for name, array in arrays.items()}
    law = resolved(**tables, **fixed)  # This refuses draws that are not valid.
    varying = {name: by_draw(x) for name, x in arrays.items() if x.ndim > len(SAMPLE)}
    if observations is None:
        rows, covariates = _stand_ins(resolved, law.params, levels, covariates)
    else:
        rows, covariates = observations, _levels_of_rows(observations, levels, covariates)
    problem = Problem(rows, resolved, fixed, adapt=False)
    if varying:
        lookup = Lookup(resolved, {n: tables[n] for n in varying}, levels, covariates, rows)
        problem = LookupProblem(lookup, rows, fixed, varying)
    # A parameter that varies is taken at its middle level here, for choosing a typical draw.
    draws = {name: np.median(table.reshape(count, -1), axis=1) for name, table in tables.items()}
    draws |= {name: np.full(count, value) for name, value in fixed.items()}
    draws |= {DRAW: np.arange(count)} if varying else {}
    stats = groups.get("sample_stats", xr.Dataset())
    return Posterior(OwnInference(problem, idata, whole, stats, draws, observations is not None))


def _arrays(
    family: Family, posterior: xr.Dataset, sources: Mapping[str, Source]
) -> tuple[dict[str, xr.DataArray], dict[str, float]]:
    """The parameters that were drawn, and those that are numbers."""
    arrays, fixed = {}, {}
    for name, source in complete(family, {**{n: n for n in family.names}, **sources}).items():
        if isinstance(source, Real):
            fixed[name] = float(source)
            continue
        if isinstance(source, str) and source not in posterior.data_vars:
            said = unknown("variable", source, map(str, posterior.data_vars))
            raise ValueError(f"{said} Say where {name} comes from, as in {name}='my_variable'.")
        array = posterior[source] if isinstance(source, str) else source
        if not isinstance(array, xr.DataArray) or "sample" in array.dims:
            raise TypeError(
                f"{name} must be a variable's name, a number, or a DataArray that is computed from "
                "idata.posterior and keeps its chains."
            )
        lacking = {dim: posterior.get_index(dim) for dim in SAMPLE if dim not in array.dims}
        arrays[name] = array.reset_coords(drop=True).expand_dims(lacking).astype(float)
    if not arrays:
        raise ValueError("Every parameter is a number. For one law, use bayeslife.family.")
    try:
        return dict(zip(arrays, xr.align(*arrays.values(), join="exact"), strict=True)), fixed
    except ValueError as error:
        raise ValueError(f"The parameters must have the same draws and levels: {error}") from error


def _levels_of_rows(
    data: Observations, levels: Mapping[str, pd.Index], covariates: TableLike | None
) -> pd.DataFrame:
    if covariates is not None and not levels:
        raise ValueError("No parameter varies between rows, so there is no use for covariates=.")
    table = data.covariates if covariates is None else as_frame(covariates)
    if table is not None and set(levels) <= set(table):
        if len(table) != len(data):
            raise DataError(f"The covariates have {len(table)} rows but the data {len(data)}.")
        return table
    if levels and (covariates is not None or [*map(len, levels.values())] != [len(data)]):
        raise DataError(
            f"The parameters vary with {', '.join(levels)}. Give each row's level in covariates=, "
            "in a column of that name; or leave out the data."
        )
    return pd.DataFrame(dict(levels))


def _stand_ins(
    family: Family,
    params: Mapping[str, np.ndarray],
    levels: Mapping[str, pd.Index],
    covariates: TableLike | None,
) -> tuple[Observations, pd.DataFrame]:
    """Simulated units that stand in for data: equally many at each level, from the draws' laws."""
    if covariates is not None:
        raise ValueError("covariates= describes the rows of the data, so it needs those.")
    grid = pd.MultiIndex.from_product(levels.values()) if levels else pd.RangeIndex(1)
    cells = np.tile(np.arange(len(grid)), -(-_STAND_INS // len(grid)))
    shape = np.broadcast_shapes(*map(np.shape, params.values()))
    draws = np.random.default_rng(0).integers(shape[0], size=len(cells))
    chosen = draws, *(np.unravel_index(cells, shape[1:]) if levels else ())
    law = family(**{n: np.broadcast_to(x, shape)[chosen] for n, x in params.items()})
    times = law.rvs(random_state=0)
    ends = np.quantile(times[np.isfinite(times)], [0.02, 0.98]) if np.isfinite(times).any() else 1
    times = np.clip(times, np.min(ends), np.max(ends))
    times = times if family.real_line else np.maximum(times, TINY)
    rows = right_censored(times.T, np.ones(times.T.shape))
    return rows, pd.DataFrame(list(grid[cells]), columns=list(levels) or None)


def from_saved(problem: Problem, contents: Contents) -> Posterior:
    """The posterior that was saved. ``problem`` has its data, its family and its fixed values."""
    facts, groups = contents.facts["own"], dict(contents.groups)
    parameters = groups.pop(PARAMETERS)
    levels = {
        name: parameters.get_index(name)[contents.arrays[f"level.{i}"]]
        for i, name in enumerate(facts["levels"])
    }
    data = problem.data if facts["has_data"] else None
    covariates = levels if levels and data is not None else None
    sources = {str(name): array for name, array in parameters.items()} | problem.fixed
    found = posterior_from(
        inference_data(groups), problem.family, data, covariates=covariates, **sources
    )
    if data is not None:  # Stand-ins are drawn anew, and need not repeat on another machine.
        cast(OwnInference, found.inference).saved_loglik = facts["loglik"]
    return found
