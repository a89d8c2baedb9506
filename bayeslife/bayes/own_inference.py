"""The inference that a user's own draws give: their diagnostics, their LOO and their file."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NoReturn

import numpy as np
import pandas as pd
import xarray as xr

from bayeslife.bayes import diagnostics
from bayeslife.bayes.groups import pointwise_group
from bayeslife.bayes.inference import PosteriorInference, shuffled_order
from bayeslife.bayes.sampler_stats import recorded
from bayeslife.bayes.terms.listing import Descriptions
from bayeslife.data.covariates import level_codes
from bayeslife.distributions.compat import InferenceData, groups_of, inference_data
from bayeslife.likelihood.problem import Problem
from bayeslife.results.archive import Contents
from bayeslife.symbolic.expression import Value

SAMPLE = ("chain", "draw")
PARAMETERS = "family_parameters"
"""The group of a saved file that holds the draws of the family's own parameters."""
_MOST_ELEMENTS = 24
"""A parameter with more levels than this is left out of tables and pictures of parameters."""
_INDEPENDENT = 0.5
"""The effective sample size of independent draws is seldom estimated below this share of them."""


def checked_groups(idata: InferenceData | xr.Dataset) -> dict[str, xr.Dataset]:
    if isinstance(idata, xr.DataTree) and not idata.children:
        idata = idata.to_dataset()
    if not hasattr(idata, "groups") and not isinstance(idata, xr.Dataset):
        raise TypeError(f"posterior_from needs what pm.sample returns; got {type(idata).__name__}.")
    groups = {"posterior": idata} if isinstance(idata, xr.Dataset) else groups_of(idata)
    if not set(SAMPLE) <= set(groups.get("posterior", xr.Dataset()).dims):
        raise ValueError(
            "There is no posterior with the dimensions chain and draw. For draws from the prior, "
            "pass idata.prior."
        )
    return groups


def by_draw(array: xr.DataArray, dims: Sequence[str] = ()) -> np.ndarray:
    """The values by draw, then by ``dims`` (of length 1 if absent) or by the array's own axes."""
    array = array.expand_dims([dim for dim in dims if dim not in array.dims])
    values = array.transpose(*SAMPLE, *dims, ...).to_numpy()
    return values.reshape(-1, *values.shape[2:])


def _elements(parameters: xr.Dataset) -> xr.Dataset:
    """Each parameter that has few levels, as a variable for each."""
    elements = {}
    for name, array in parameters.items():
        indexes = {dim: array.get_index(dim) for dim in array.dims if dim not in SAMPLE}
        if indexes and np.prod([*map(len, indexes.values())]) <= _MOST_ELEMENTS:
            for place in np.ndindex(*map(len, indexes.values())):
                label = ", ".join(str(x[i]) for x, i in zip(indexes.values(), place, strict=True))
                chosen = dict(zip(indexes, place, strict=True))
                elements[f"{name}[{label}]"] = array.isel(chosen, drop=True)
    return xr.Dataset(elements)


def _convergence(parameters: xr.Dataset) -> pd.DataFrame:
    """R-hat and the effective sample sizes, leaving out what is the same in every draw."""
    moving = parameters.where(parameters.max(SAMPLE) > parameters.min(SAMPLE))
    names = [name for name in moving if moving[name].notnull().any()]
    if not names:
        return pd.DataFrame(columns=diagnostics.MEASURES, dtype=float)
    return diagnostics.convergence(moving[names])


def _problems(parameters: xr.Dataset, convergence: pd.DataFrame, stats: xr.Dataset) -> list[str]:
    chains, draws = (parameters.sizes[dim] for dim in SAMPLE)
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


class OwnInference(PosteriorInference):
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
        self._elements = {str(name): by_draw(x)[order] for name, x in elements.items()}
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
        return self._parameters.assign_coords({x: range(self._parameters.sizes[x]) for x in SAMPLE})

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
        groups = checked_groups(self.idata) | {PARAMETERS: self._parameters}
        return Contents({"own": facts}, levels, {n: _storable(x) for n, x in groups.items()})


def _storable(dataset: xr.Dataset) -> xr.Dataset:
    """A group with its attributes as netCDF can hold them."""
    kinds = str | int | float
    attrs = {
        n: x if isinstance(x, kinds) and not isinstance(x, bool) else str(x)
        for n, x in dataset.attrs.items()
    }
    return dataset.drop_attrs(deep=False).assign_attrs(attrs)
