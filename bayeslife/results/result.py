"""The common shape of a frequentist and a Bayesian answer."""

from __future__ import annotations

from abc import abstractmethod
from os import PathLike
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayeslife.errors import check_level
from bayeslife.likelihood.problem import Problem
from bayeslife.randomness import OtherSeed, Seed, either_seed
from bayeslife.results import archive
from bayeslife.results.centred import (
    note_on_extrapolated_rows,
)
from bayeslife.results.derived import Function, derived
from bayeslife.results.display import Table
from bayeslife.results.draws import labelled
from bayeslife.results.forecast import Survivors
from bayeslife.results.group_effects import effects_of
from bayeslife.results.inference import OWN_INTERVALS, Inference
from bayeslife.results.influence import influence_on_means
from bayeslife.results.predictor import Predictor
from bayeslife.results.printout import Printout
from bayeslife.results.quantities.quantity import Request
from bayeslife.results.questions import (
    Interval,
    Side,
)
from bayeslife.results.ratios import (
    as_ratios,
    concerns_about_ratios,
    has_ratios,
    log_ratios,
    numbers_behind,
)
from bayeslife.results.residuals import ResidualKind, residuals_of

if TYPE_CHECKING:
    import xarray as xr


class Result(Predictor):
    """An answer to a `Problem`, with draws of the parameters that express its uncertainty."""

    inference: Inference
    method: str
    notes: list[str]
    """What a reader should know about this result, in plain words."""

    @property
    def problem(self) -> Problem:
        return self.inference.problem

    def _require_data(self) -> None:
        if not self.inference.has_data:
            raise ValueError("This needs the observations. Give them to posterior_from, as data=.")

    def _tabulate(
        self, request: Request, level: float, side: Side, interval: Interval | None
    ) -> pd.DataFrame:
        return self.inference.tabulate(request.question(self.problem), level, side, interval)

    def _draws(self, request: Request, n: int, seed: int) -> xr.DataArray:
        question = request.question(self.problem)
        return labelled(self.inference.spread(question, n, seed), question)

    def _forecast(self, member: int, horizon: float) -> tuple[float, np.ndarray]:
        return self.inference.forecast(Survivors(self.problem, member, horizon))

    @abstractmethod
    def _table(self) -> pd.DataFrame: ...

    @abstractmethod
    def summary(self, level: float = 0.95) -> pd.DataFrame: ...

    def derive(
        self,
        function: Function,
        *,
        level: float = 0.95,
        side: Side = "both",
        interval: Interval | None = None,
    ) -> pd.DataFrame:
        """Any function of the parameters, with its interval.

        Parameters
        ----------
        function
            A function from a mapping with the names of ``params`` to a number, or to several in a
            list or a dict. A posterior gives its median, or the probability of a condition.
        level, side, interval
            As in `predict`.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, with a row for each number.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
        >>> fit.derive(lambda p: 1 / p["alpha"]).round(2).values.tolist()
        [[1.05, 0.83, 1.37]]
        """
        question = derived(self.problem.reported, function, self.inference.typical())
        return Table(self.inference.tabulate(question, level, side, interval))

    def ratios(self, level: float = 0.95, *, interval: Interval | None = None) -> pd.DataFrame:
        """The effects on time, on the hazard and on the odds of cure, as ratios.

        A level is set against its baseline, and a number against one that is less by 1. A curve's
        basis has no such reading, and is left to `contrast`. So is a hazard ratio that varies with
        time, which is NaN with a warning.

        Parameters
        ----------
        level
            The probability of the interval.
        interval
            For a `Fit`: ``profile``, ``wald`` or ``bootstrap``, as in `confint`.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, by ``effect`` and ``term``. A fit adds the
            ``p_value`` of a ratio of 1, by the test that goes with the interval. A posterior adds
            ``prob_opposite``, the probability that the ratio lies on the other side of 1. Last
            come the ``units`` and ``failures``: for a factor those of the level, and else all.

        Examples
        --------
        >>> import bayeslife as bl
        >>> arms = {"arm": ["a"] * 4 + ["b"] * 4}
        >>> fit = bl.fit([1, 2, 3, 4, 2, 4, 6, 8], "weibull", formula="arm", covariates=arms)
        >>> fit.ratios()["estimate"].round(2).to_dict()
        {('time ratio', 'arm: b against a'): 2.0}
        """
        check_level(level)
        if not has_ratios(regression := self.problem.regression):
            raise ValueError(
                "This model has no formula on time or on the hazard, nor on cure, so no ratios."
            )
        self.inference.warn(concerns_about_ratios(regression))
        table = self._tested(log_ratios(regression), level, interval)
        if self.inference.has_data:
            table = table.join(numbers_behind(self.problem))
        return Table(as_ratios(regression, table))

    def _tested(self, names: list[str], level: float, interval: Interval | None) -> pd.DataFrame:
        """Some coefficients with their intervals, and the evidence that they are not 0."""
        if interval is not None:
            raise ValueError(OWN_INTERVALS)
        draws, free = self.inference.draws(), (x for x in names if x not in self.problem.fixed)
        opposite = {x: min((draws[x] <= 0).mean(), (draws[x] >= 0).mean()) for x in free}
        table = self.inference.coefficients(level).loc[names]
        return table.assign(prob_opposite=pd.Series(opposite, dtype=float))

    def residuals(
        self,
        kind: ResidualKind | str = "martingale",
        *,
        random_state: Seed = 0,
        random_seed: OtherSeed = ...,
    ) -> pd.Series:
        """How far each row lies from its fitted law.

        A posterior's are at its most central draw. Groups' effects are drawn given their rows.

        Parameters
        ----------
        kind
            ``cox-snell``, the hazard accrued since the row's entry; ``martingale``, the failures
            less that; ``deviance``, which has the same sign and is nearer to symmetric; or
            ``quantile``, a normal score of the life, which is drawn at random if it is censored.
        random_state, random_seed
            A seed or a NumPy generator for ``quantile``, under either name.

        Returns
        -------
        Series
            The residual of one unit in each row, under the rows' labels; for pairs, by member.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.Lifetimes([1, 2, 5], [1, 1, 0]), "exponential")
        >>> fit.residuals().round(2).tolist()
        [0.75, 0.5, -1.25]
        """
        self._require_data()
        return residuals_of(self.inference, kind, either_seed(random_state, random_seed, default=0))

    def influence(self) -> pd.DataFrame:
        """How far each unit moves each parameter (dfbeta): the estimate less that without it.

        No model is fitted again. A fit takes one step of Newton's method, and a posterior the
        covariance of the unit's log-likelihood with the parameter.

        Returns
        -------
        DataFrame
            A column for each free parameter. A row is one of the units in a row of the data, or
            an ``id``; with one random intercept or frailty, it is a whole group.

        Examples
        --------
        >>> import bayeslife as bl
        >>> bl.fit([1, 2, 3], "exponential").influence()["lam"].round(3).abs().tolist()
        [0.083, 0.0, 0.083]
        """
        self._require_data()
        if not self.problem.free:
            raise ValueError("Every parameter is fixed, so no unit has any influence.")
        return Table(self._influence())

    def _influence(self) -> pd.DataFrame:
        return influence_on_means(self.inference)

    def group_effects(self, level: float = 0.95) -> pd.DataFrame:
        """Each group's own effect: its random intercept or slope, or its frailty.

        Parameters
        ----------
        level
            The probability of the interval.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, by ``effect`` and ``level``. An intercept or a
            slope is on the scale of its formula's coefficients, and a frailty multiplies the
            hazard. The estimate is the mean given the data; a fit's is at its estimates.

        Examples
        --------
        >>> import bayeslife as bl
        >>> lots = {"lot": [*"aaabbbccc"]}
        >>> times = [1, 2, 3, 4, 6, 9, 20, 35, 41]
        >>> fit = bl.fit(times, "weibull", formula="(1 | lot)", covariates=lots)
        >>> fit.group_effects()["estimate"].round(1).tolist()
        [-1.3, -0.1, 1.4]
        """
        if not (groups := self.problem.regression.groups):
            raise ValueError("This model has no group term, such as (1 | group) or frailty(group).")
        tables = {
            g.title: self.inference.tabulate(effects_of(g), level, "both", None) for g in groups
        }
        return Table(pd.concat(tables, names=["effect"]))

    def save(self, path: str | PathLike) -> None:
        """Write the result and its data for `load`. A failure leaves the file as it was.

        Parameters
        ----------
        path
            The file.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
        >>> fit.save("fit.nc")
        """
        archive.write(path, self.inference.saved_problem, self.inference.contents())

    def _as_summary(self, table: pd.DataFrame) -> Table:
        return Table(table).with_footnotes(*note_on_extrapolated_rows(self.inference))

    def __repr__(self) -> str:
        return Printout.of(self.inference, self._table(), self.notes).as_text()

    def _repr_html_(self) -> str:
        return Printout.of(self.inference, self._table(), self.notes).as_html()
