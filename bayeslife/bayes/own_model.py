"""`posterior_from`: the draws of a user's own model, as a `Posterior`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import NoReturn, TypeAlias

import numpy as np
import pandas as pd
import xarray as xr

from bayeslife.bayes import diagnostics
from bayeslife.bayes.groups import pointwise_group
from bayeslife.bayes.inference import PosteriorInference, shuffled_order
from bayeslife.bayes.posterior import Posterior
from bayeslife.bayes.sampler_stats import recorded
from bayeslife.bayes.terms.listing import Descriptions
from bayeslife.data.conversion import Data, as_observations, right_censored
from bayeslife.data.covariates import level_codes
from bayeslife.data.observations import Observations
from bayeslife.data.tables import TableLike, as_frame
from bayeslife.distributions.compat import InferenceData, groups_of, inference_data
from bayeslife.errors import DataError, unknown
from bayeslife.families import catalogue
from bayeslife.families.family import Family
from bayeslife.laws.law import complete
from bayeslife.likelihood.lookup import DRAW, Lookup, LookupProblem
from bayeslife.likelihood.problem import Problem
from bayeslife.probability.tails import TINY
from bayeslife.results.archive import Contents
from bayeslife.symbolic.expression import Value

Source: TypeAlias = str | float | xr.DataArray
_SAMPLE = ("chain", "draw")
_PARAMETERS = "family_parameters"
"""The group of a saved file that holds the draws of the family's own parameters."""
_MOST_ELEMENTS = 24
"""A parameter with more levels than this is left out of tables and pictures of parameters."""
_INDEPENDENT = 0.5
"""The effective sample size of independent draws is seldom estimated below this share of them."""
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
    resolved, groups = catalogue.family(family), _groups(idata)
    observations = None if data is None else as_observations(data)
    arrays, fixed = _arrays(resolved, groups["posterior"], parameters)
    whole = xr.Dataset(arrays)
    levels = {str(dim): whole.get_index(dim) for dim in whole.dims if dim not in _SAMPLE}
    count = whole.sizes["chain"] * whole.sizes["draw"]
    tables = {name: _by_draw(array, [*levels]) for name, array in arrays.items()}
    law = resolved(**tables, **fixed)  # This refuses draws that are not valid.
    varying = {name: _by_draw(x) for name, x in arrays.items() if x.ndim > len(_SAMPLE)}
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
    return Posterior(_OwnInference(problem, idata, whole, stats, draws, observations is not None))


def _groups(idata: InferenceData | xr.Dataset) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree) and not idata.children:
        idata = idata.to_dataset()
    if not hasattr(idata, "groups") and not isinstance(idata, xr.Dataset):
        raise TypeError(f"posterior_from needs what pm.sample returns; got {type(idata).__name__}.")
    groups = {"posterior": idata} if isinstance(idata, xr.Dataset) else groups_of(idata)
    if not set(_SAMPLE) <= set(groups.get("posterior", xr.Dataset()).dims):
        raise ValueError(
            "There is no posterior with the dimensions chain and draw. For draws from the prior, "
            "pass idata.prior."
        )
    return groups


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
        lacking = {dim: posterior.get_index(dim) for dim in _SAMPLE if dim not in array.dims}
        arrays[name] = array.reset_coords(drop=True).expand_dims(lacking).astype(float)
    if not arrays:
        raise ValueError("Every parameter is a number. For one law, use bayeslife.family.")
    try:
        return dict(zip(arrays, xr.align(*arrays.values(), join="exact"), strict=True)), fixed
    except ValueError as error:
        raise ValueError(f"The parameters must have the same draws and levels: {error}") from error


def _by_draw(array: xr.DataArray, dims: Sequence[str] = ()) -> np.ndarray:
    """The values by draw, then by ``dims`` (of length 1 if absent) or by the array's own axes."""
    array = array.expand_dims([dim for dim in dims if dim not in array.dims])
    values = array.transpose(*_SAMPLE, *dims, ...).to_numpy()
    return values.reshape(-1, *values.shape[2:])


def _elements(parameters: xr.Dataset) -> xr.Dataset:
    """Each parameter that has few levels, as a variable for each."""
    elements = {}
    for name, array in parameters.items():
        indexes = {dim: array.get_index(dim) for dim in array.dims if dim not in _SAMPLE}
        if indexes and np.prod([*map(len, indexes.values())]) <= _MOST_ELEMENTS:
            for place in np.ndindex(*map(len, indexes.values())):
                label = ", ".join(str(x[i]) for x, i in zip(indexes.values(), place, strict=True))
                chosen = dict(zip(indexes, place, strict=True))
                elements[f"{name}[{label}]"] = array.isel(chosen, drop=True)
    return xr.Dataset(elements)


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


def _convergence(parameters: xr.Dataset) -> pd.DataFrame:
    """R-hat and the effective sample sizes, leaving out what is the same in every draw."""
    moving = parameters.where(parameters.max(_SAMPLE) > parameters.min(_SAMPLE))
    names = [name for name in moving if moving[name].notnull().any()]
    if not names:
        return pd.DataFrame(columns=diagnostics.MEASURES, dtype=float)
    return diagnostics.convergence(moving[names])


def _problems(parameters: xr.Dataset, convergence: pd.DataFrame, stats: xr.Dataset) -> list[str]:
    chains, draws = (parameters.sizes[dim] for dim in _SAMPLE)
    if chains == 1 and not stats and not (convergence["ess_bulk"] < _INDEPENDENT * draws).any():
        return []  # These are independent draws, as from a prior, and no Markov chain.
    problems = diagnostics.complaints(convergence, stats, chains * draws)
    still = [str(name) for name in parameters if name not in convergence.index]
    # NUTS moves all its variables at once, so beside one that moves, a still one is a constant.
    if still and stats and (convergence.empty or recorded(stats, ["accepted"]) is not None):
        problems.append(
            f"Every draw of {', '.join(still)} is the same, so the sampler may be stuck at its "
            "start. Tune for longer; or, for a parameter that is fixed, pass its number."
        )
    return problems


class _OwnInference(PosteriorInference):
    """A user's own draws. Without data, ``problem`` has stand-ins, which no output may show."""

    is_whole = False
    saved_loglik: float | None = None
    """The log-likelihood that a file holds for the first draw."""

    def __init__(
        self,
        problem: Problem,
        idata: InferenceData,
        parameters: xr.Dataset,
        stats: xr.Dataset,
        draws: Mapping[str, np.ndarray],
        has_data: bool,
    ) -> None:
        self.has_data, self._stats, self._parameters = has_data, stats, parameters
        self._sizes = parameters.sizes["chain"], parameters.sizes["draw"]
        order = shuffled_order(parameters.sizes)
        self._by_chain = {name: x.reshape(self._sizes) for name, x in draws.items()}
        self._values = {name: values[order] for name, values in draws.items()}
        elements = _elements(parameters)
        self._elements = {str(name): _by_draw(x)[order] for name, x in elements.items()}
        convergence = _convergence(parameters.merge(elements))
        whole = convergence.drop(list(self._elements), errors="ignore")
        doubts = _problems(parameters, whole, stats)
        super().__init__(problem, idata, None, Descriptions(), convergence, doubts, [], None)

    def problems(self) -> list[str]:
        return self.doubts

    @property
    def divergences(self) -> int:
        return diagnostics.divergences(self._stats)

    def draws(self) -> dict[str, np.ndarray]:
        return self._values

    reported_draws = draws

    def scalar_draws(self) -> dict[str, np.ndarray]:
        return super().scalar_draws() | self._elements

    def headline(self) -> str:
        chains, draws = self._sizes
        varying = ", ".join(f"{n} by {x}" for n, x in self.problem.regression.formulas.items())
        return f"{self.problem.family.name}, from {chains} chains of {draws} draws" + (
            f"; {varying}" * bool(varying)
        )

    def known_model(self) -> NoReturn:
        raise ValueError("These draws come from your own model, which bayeslife does not have.")

    def by_chain(self) -> dict[str, np.ndarray]:
        return self._by_chain

    def _posterior(self) -> xr.Dataset:
        return self._parameters.assign_coords(
            {x: range(self._parameters.sizes[x]) for x in _SAMPLE}
        )

    def for_loo(self, labels: np.ndarray | None = None) -> InferenceData:
        if labels is not None:
            return super().for_loo(labels)
        pointwise = pointwise_group(self.problem, self._by_chain)
        return inference_data({"posterior": self._posterior(), "log_likelihood": pointwise})

    def checksum(self) -> tuple[Mapping[str, Value], float]:
        first = {name: values[0] for name, values in self._values.items()}
        return first, self.saved_loglik or float(self.problem.total(first))

    @property
    def saved_problem(self) -> Problem:
        return Problem(self.problem.data, self.problem.family, self.problem.fixed, adapt=False)

    def contents(self) -> Contents:
        regression = self.problem.regression
        levels = {
            f"level.{i}": level_codes(regression.covariates[name], self._parameters.get_index(name))
            for i, name in enumerate(regression.covariates)
        }
        facts = {"has_data": self.has_data, "levels": [*regression.covariates]}
        facts |= {"loglik": self.checksum()[1]}
        groups = _groups(self.idata) | {_PARAMETERS: self._parameters}
        return Contents({"own": facts}, levels, {n: _storable(x) for n, x in groups.items()})


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """A group with its attributes as netCDF can hold them."""
    kinds = str | int | float
    attrs = {
        n: x if isinstance(x, kinds) and not isinstance(x, bool) else str(x)
        for n, x in dataset.attrs.items()
    }
    return dataset.drop_attrs(deep=False).assign_attrs(attrs)


def from_saved(problem: Problem, contents: Contents) -> Posterior:
    """The posterior that was saved. ``problem`` has its data, its family and its fixed values."""
    facts, groups = contents.facts["own"], dict(contents.groups)
    parameters = groups.pop(_PARAMETERS)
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
    # Stand-ins for data are drawn anew, and need not repeat on another machine.
    vars(found.inference)["saved_loglik"] = facts["loglik"] if facts["has_data"] else None
    return found
