"""The function `average`: several models of the same data as one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayeslife.frequentist.fit import Fit
from bayeslife.likelihood.problem import Problem
from bayeslife.results.display import Table
from bayeslife.results.draws import labelled
from bayeslife.results.forecast import Survivors
from bayeslife.results.inference import ONE_SCHOOL, Inference, table_of
from bayeslife.results.predictor import Predictor
from bayeslife.results.quantities.cells import about
from bayeslife.results.quantities.quantity import Request
from bayeslife.results.questions import Interval, Side, combined
from bayeslife.results.result import Result
from bayeslife.selection.comparison import labelled_results
from bayeslife.selection.pooling import Pool
from bayeslife.selection.weights import BASES, Weights, model_weights

if TYPE_CHECKING:
    import xarray as xr

_FORECAST_DRAWS = 4000


def _apportioned(weights: np.ndarray, total: int) -> np.ndarray:
    """Whole numbers with this total, each within 1 of its share."""
    return np.diff(np.round(np.cumsum(weights) * total), prepend=0).astype(int)


class Average(Predictor):
    """A weighted average of models, as `average` returns it.

    Attributes
    ----------
    results
        The fits or the posteriors, by name.
    weights
        Each one's weight. They sum to 1.

    Examples
    --------
    >>> import bayeslife as bl
    >>> times = bl.datasets.load("aarset")
    >>> both = bl.average([bl.fit(times, "weibull"), bl.fit(times, "gamma")])
    >>> both.weights.round(2).to_dict()
    {'weibull': 0.31, 'gamma': 0.69}
    """

    def __init__(self, results: Mapping[str, Result], weights: np.ndarray, basis: str) -> None:
        self.results, self._basis = dict(results), basis
        self.weights = pd.Series(weights, pd.Index(self.results, name="family"), name="weight")
        self._names = [name for name, weight in zip(results, weights, strict=True) if weight]
        self.pool = Pool([results[name].inference for name in self._names], weights[weights > 0])

    @property
    def problem(self) -> Problem:
        """The first model's problem, which has the data of them all."""
        return self.pool.members[0].problem

    @cached_property
    def fitted_covariates(self) -> pd.DataFrame:
        table = pd.concat(
            [x.fitted_covariates.reset_index(drop=True) for x in self.results.values()], axis=1
        )
        return table.loc[:, ~table.columns.duplicated()]

    def _for(self, member: Inference, request: Request) -> Request:
        """The request for one model, which may lack covariates and groups that others have."""
        grouped = [x for x in self.pool.members if x.problem.regression.groups]
        sides = [
            x._replace(also_read=[*x.also_read, *self.fitted_covariates]) for x in request.sides
        ]
        if grouped and member not in grouped:
            sides = [x._replace(new_group=False) for x in sides]
        return request._replace(sides=tuple(sides))

    def _tabulate(
        self, request: Request, level: float, side: Side, interval: Interval | None
    ) -> pd.DataFrame:
        by_model = [self._for(x, request).cells(x.problem) for x in self.pool.members]
        question = combined([about(*cells) for cells in by_model[0]], request.kind)
        answer = partial(self.pool.answer, by_model, interval=interval, kind=request.kind)
        return table_of(question, answer, level, side, interval)

    def _draws(self, request: Request, n: int, seed: int) -> xr.DataArray:
        counts, parts = _apportioned(self.pool.weights, n), []
        for member, count in zip(self.pool.members, counts, strict=True):
            if count:
                question = self._for(member, request).question(member.problem)
                spread = member.spread(question, int(count), seed)
                parts.append(np.resize(spread, (count, question.size)))
        order = self.pool.members[0].own_generator(seed + 1).permutation(n)
        draws = labelled(np.vstack(parts)[None, order], question)
        return draws.assign_coords(model=("draw", np.repeat(self._names, counts)[order]))

    def _forecast(self, member: int, horizon: float) -> tuple[float, np.ndarray]:
        each = [x.forecast(Survivors(x.problem, member, horizon)) for x in self.pool.members]
        counts = _apportioned(self.pool.weights, _FORECAST_DRAWS)
        moments = [
            own[((np.arange(count) + 0.5) / max(count, 1) * len(own)).astype(int)]
            for (_, own), count in zip(each, counts, strict=True)
        ]
        return float(self.pool.weights @ [estimate for estimate, _ in each]), np.vstack(moments)

    def __repr__(self) -> str:
        kind = "fits" if isinstance(next(iter(self.results.values())), Fit) else "posteriors"
        table = Table(self.weights.to_frame()).sort_values("weight", ascending=False)
        return f"Average of {len(self.results)} {kind}, weighted {self._basis}\n{table!r}"


def average(
    results: Sequence[Result] | Mapping[str, Result],
    weights: Weights = "aic",
) -> Average:
    """Average several models of the same data, so that no one of them has to be chosen.

    Every estimate is that of the weighted mean of the survival curves. An interval allows both for
    each model's own uncertainty and for the differences between the models.

    Parameters
    ----------
    results
        All fits or all posteriors, in a list or by name.
    weights
        ``"aic"``; ``"stacking"``, the weights that best predict each unit from the others; or a
        number for each result, in order or by name, of which only the ratios matter.

    Returns
    -------
    Average
        It has a result's `predict`, `contrast`, `draws`, `life_table` and `forecast`.

    Examples
    --------
    >>> import bayeslife as bl
    >>> fits = [bl.fit([1, 2, 6], "exponential"), bl.fit([1, 2, 6], "lognormal")]
    >>> bl.average(fits, [1, 1]).predict("survival", 3)["estimate"].round(2).tolist()
    [0.36]
    """
    if (named := labelled_results(results)) is None:
        raise TypeError("average needs a list or a dict of fits, or of posteriors.")
    if len({isinstance(each, Fit) for each in named.values()}) > 1:
        raise TypeError(ONE_SCHOOL)
    basis = BASES.get(str(weights), "as given")
    return Average(named, model_weights(named, weights), basis)
