"""The predictions of a result, or of an average of several."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.observations import Observations
from bayeslife.data.tables import TableLike
from bayeslife.errors import warn_outside
from bayeslife.families.family import Family
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.split_rows import are_split
from bayeslife.randomness import OtherSeed, Seed, either_seed, generator
from bayeslife.results.asked import Asked, Chosen, columns_read
from bayeslife.results.background import Background
from bayeslife.results.display import Table
from bayeslife.results.draws import check_number
from bayeslife.results.forecast import CHAINED, Survivors, count_quantile, horizons_of
from bayeslife.results.inference import COLUMNS
from bayeslife.results.life_table import life_table
from bayeslife.results.new_groups import NewGroup
from bayeslife.results.quantities.actuarial import DYING
from bayeslife.results.quantities.functional import members_of
from bayeslife.results.quantities.options import scope
from bayeslife.results.quantities.quantity import Request
from bayeslife.results.quantities.registry import (
    QuantityName,
    QuantityOptions,
    checked_options,
    find_quantity,
    for_each_case,
)
from bayeslife.results.questions import (
    ContrastKind,
    Interval,
    Side,
    tail_shares,
)
from bayeslife.results.units import NewUnits, distinguishing_covariates

if TYPE_CHECKING:
    import xarray as xr


class Predictor(ABC):
    """Whatever answers questions about the lives of units: a result, or an average of several."""

    @property
    @abstractmethod
    def problem(self) -> Problem: ...

    @abstractmethod
    def _tabulate(
        self, request: Request, level: float, side: Side, interval: Interval | None
    ) -> pd.DataFrame: ...

    @abstractmethod
    def _draws(self, request: Request, n: int, seed: int) -> xr.DataArray: ...

    @abstractmethod
    def _forecast(self, member: int, horizon: float) -> tuple[float, np.ndarray]:
        """The answer of `Inference.forecast`, for the survivors among these members."""

    @property
    def family(self) -> Family:
        return self.problem.family

    @property
    def data(self) -> Observations:
        self._require_data()
        return self.problem.data

    def _require_data(self) -> None:  # noqa: B027
        """Raise if the result came without its observations."""

    @property
    def fitted_covariates(self) -> pd.DataFrame:
        """The columns that were read, with a row for each row of the data."""
        return self.problem.regression.covariates

    def _request(self, name: str, asked: Asked, options: Mapping[str, object]) -> Request:
        quantity = find_quantity(name, self.family)
        if quantity.needs_data(asked.at):
            self._require_data()
        return Request(quantity, (asked.with_own_points(),), checked_options(quantity, options))

    def _tables(
        self, request: Request, level: float, side: Side, interval: Interval | None
    ) -> Table:
        def table(chosen: Chosen) -> pd.DataFrame:
            return self._tabulate(request._replace(chosen=chosen), level, side, interval)

        quantity, (asked, *_), chosen, _ = request
        found = Table(
            for_each_case(quantity, self.family, chosen, table).rename_axis(
                columns=scope(self.problem, chosen)
            )
        )
        read = [*self.fitted_covariates, *columns_read(chosen)]
        return found.with_units(distinguishing_covariates(read, asked.covariates, asked.average))

    def predict(
        self,
        quantity: QuantityName | str,
        at: ArrayLike | Observations | None = None,
        *,
        covariates: NewUnits | None = None,
        path: TableLike | None = None,
        paired: bool = False,
        average: bool = False,
        new_group: NewGroup = False,
        level: float = 0.95,
        side: Side = "both",
        interval: Interval | None = None,
        **options: Unpack[QuantityOptions],
    ) -> pd.DataFrame:
        """A quantity of the law, as columns ``estimate``, ``lower`` and ``upper``.

        Parameters
        ----------
        quantity
            ``survival``, ``cdf``, ``density``, ``hazard``, ``cumhazard``, ``quantile``, ``mean``,
            ``rmst``, ``residual-life``, ``cured-share``, ``annuity`` or, for competing risks,
            ``incidence``. For pairs also ``conditional-survival``, ``copula``,
            ``tie-probability``, ``less-probability``, ``kendall-tau``, ``spearman-rho``,
            ``blomqvist-beta``, ``lower-tail-dependence`` and ``upper-tail-dependence``. Given each
            observation: ``cured-probability``, ``component-probability``, ``expected-risks``,
            ``risks-probability``, ``common-shock-probability``, ``mixing-weight`` and
            ``inverse-mixing-weight``.
        at
            Times, probabilities or pairs; these index the result. By default they span the data.
            For what is given an observation, the observations; by default the sample's.
        covariates
            One row for each unit to predict; each gets every value of ``at``.
        path
            A planned course of some covariates: a row for each step, with its ``start`` and their
            values from then on. It takes the place of those columns of ``covariates``. Effects on
            time act by cumulative exposure, and all others by their present values.
        paired
            Whether each row of ``covariates`` gets only its own value of ``at``.
        average
            Whether to predict for a unit drawn at random from the rows of ``covariates``, by
            default the sample's. One row of only some covariates sets those for the whole sample.
        new_group
            In a model with group terms, whether to predict for a unit of a new group, by averaging
            over the effects; or the names of the groupings that are new. Otherwise a unit is in
            the group that ``covariates`` name, or if they name none, in a typical one.
        level
            The probability of the interval.
        side
            ``"lower"`` or ``"upper"`` gives one bound, with the edge of the range as the other.
        interval
            For a `Fit`: ``profile``, by the likelihood ratio (the default for ML and EM); ``wald``;
            or ``bootstrap`` (the default for the others). With ``none``, the bounds are NaN.
        **options
            The quantity's own, which are listed below. One that it does not take is an error.

        Other Parameters
        ----------------
        member, other
            For pairs: 0, 1 or ``"maximum"`` selects a univariate law. In ``conditional-survival``
            it is the member whose survival is wanted (1 by default), given that the ``other``
            ``"failed"`` at its time in ``at``, or ``"survived"`` it.
        given
            A time that the units are known to have survived: one, one for each, or the name of
            a covariate. The clock does not restart, so a mean includes that time.
        discount
            For ``rmst``, ``mean`` and ``residual-life``: time t counts ``(1 + discount) ** -t``.
        background, age
            The population's mortality, which is added to the law's: a constant hazard, a law, or
            a life table with columns ``age``, ``hazard`` or ``q``, and any such as ``sex`` that
            the covariates have too. Each unit's ``age`` at time 0 is given as ``given`` is; by
            default it is the covariate ``age``. It makes a net prediction overall.
        component
            For ``component-probability``, a mixture's component, from 1; by default each in turn.
        risks
            For ``risks-probability``, the numbers of risks; by default 1 to 10.
        cause, without
            For `competing` risks. With ``incidence``, the ``cause`` of the failure; by default
            each in turn. With another quantity, it is of the life if ``cause`` alone acted, or if
            the cause ``without`` were removed. Either may be a list.
        interest, status, term, frequency
            For ``annuity``: 1 in each unit of time is paid in advance to those alive at the ages
            ``at``, in ``frequency`` parts (1) and for at most a ``term``. ``interest`` is per unit
            of time. A pair is paid while both live (``"joint"``) or either does (``"last"``); by
            default each in turn.

        Returns
        -------
        DataFrame
            A row for each unit and each value of ``at``.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
        >>> fit.predict("quantile", 0.1)["estimate"].round(2).tolist()
        [4.19]
        """
        asked = Asked(at, covariates, average, new_group, path, paired)
        return self._tables(self._request(quantity, asked, options), level, side, interval)

    def contrast(
        self,
        quantity: QuantityName | str,
        at: ArrayLike | None = None,
        *,
        covariates: NewUnits | None = None,
        versus: NewUnits | None = None,
        path: TableLike | None = None,
        versus_path: TableLike | None = None,
        kind: ContrastKind = "difference",
        waning: ArrayLike | None = None,
        paired: bool = False,
        average: bool = False,
        new_group: NewGroup = False,
        level: float = 0.95,
        side: Side = "both",
        interval: Interval | None = None,
        **options: Unpack[QuantityOptions],
    ) -> pd.DataFrame:
        """A quantity for some units, set against the same for others.

        Parameters
        ----------
        quantity, at, paired, average, new_group, level, side, interval, **options
            As in `predict`.
        covariates, versus
            The units, and those that they are compared with: as many rows, or one.
        path, versus_path
            The planned course of each side's covariates, as in `predict`.
        kind
            ``"difference"``, ``covariates`` less ``versus``; or ``"ratio"``, one over the other.
        waning
            Two times between which the effect wears off: the log of the hazard ratio to
            ``versus`` is weighted by a line that falls from 1 to 0.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, with the rows of `predict`.

        Examples
        --------
        >>> import bayeslife as bl
        >>> arms = {"arm": ["old"] * 4 + ["new"] * 4}
        >>> fit = bl.fit([1, 2, 3, 4, 2, 4, 6, 8], "weibull", formula="arm", covariates=arms)
        >>> new, old = {"arm": "new"}, {"arm": "old"}
        >>> fit.contrast("mean", covariates=new, versus=old, kind="ratio").round(2).values.tolist()
        [[2.0, 1.08, 3.72]]
        """
        asked = Asked(at, covariates, average, new_group, path, paired)
        request = self._request(quantity, asked, options).against(versus, versus_path, kind, waning)
        return self._tables(request, level, side, interval)

    def draws(
        self,
        quantity: QuantityName | str,
        at: ArrayLike | Observations | None = None,
        n: int = 1000,
        *,
        covariates: NewUnits | None = None,
        versus: NewUnits | None = None,
        path: TableLike | None = None,
        versus_path: TableLike | None = None,
        kind: ContrastKind = "difference",
        waning: ArrayLike | None = None,
        paired: bool = False,
        average: bool = False,
        new_group: NewGroup = False,
        random_state: Seed = 0,
        random_seed: OtherSeed = ...,
        **options: Unpack[QuantityOptions],
    ) -> xr.DataArray:
        """Draws of a prediction or a contrast, as for a probabilistic sensitivity analysis.

        A posterior gives its own draws, thinned. A fit draws from the normal law of its
        unconstrained parameters, and warns if that is a poor match for its likelihood. With the
        same ``n`` and seed, every call uses the same parameters in the same order.

        Parameters
        ----------
        quantity, at, covariates, path, paired, average, new_group, **options
            As in `predict`.
        n
            The number of draws, of all chains together.
        versus, versus_path, kind, waning
            As in `contrast`, if the draws are to be of one.
        random_state, random_seed
            A seed or a NumPy generator, under either name.

        Returns
        -------
        DataArray
            By ``chain`` and ``draw``, and then by ``row`` of the covariates and by point.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fit = bl.fit(bl.datasets.load("aarset"), "weibull")
        >>> dict(fit.draws("survival", [10, 50]).sizes)
        {'chain': 1, 'draw': 1000, 'time': 2}
        """
        import xarray as xr

        check_number(n)
        seed = int(generator(either_seed(random_state, random_seed, default=0)).integers(2**63))
        asked = Asked(at, covariates, average, new_group, path, paired)
        request = self._request(quantity, asked, options)
        if any(x is not None for x in (versus, versus_path, waning)) or kind != "difference":
            request = request.against(versus, versus_path, kind, waning)

        def of_case(chosen: Chosen) -> xr.DataArray:
            return self._draws(request._replace(chosen=chosen), n, seed)

        def joined(cases: Mapping[object, xr.DataArray], names: list[str]) -> xr.DataArray:
            found = xr.concat(list(cases.values()), names[0], coords="minimal", compat="override")
            return found.assign_coords({names[0]: list(cases)}).transpose("chain", "draw", ...)

        found = for_each_case(request.quantity, self.family, request.chosen, of_case, joined)
        return found.rename(request.quantity.name)

    def life_table(
        self,
        ages: ArrayLike | None = None,
        *,
        covariates: NewUnits | None = None,
        average: bool = False,
        new_group: NewGroup = False,
        member: int | None = None,
        interest: float | None = None,
        background: Background = None,
        age: float | str | None = None,
        level: float | None = None,
    ) -> pd.DataFrame:
        """The fitted law as a life table.

        Parameters
        ----------
        ages
            Where each row's band starts; the last is as long as the one before it. By default,
            the whole numbers that the data span.
        covariates, average, new_group, background, age
            As in `predict`, for one unit.
        member
            For pairs: 0 or 1, by its own law. By default both.
        interest
            A rate of interest, which adds the ``annuity`` at each age.
        level
            An interval's probability, which adds bounds as ``q_lower``, ``q_upper`` and so on.

        Returns
        -------
        DataFrame
            By age: ``q``, the chance of dying within the band; the ``survivors`` of 100,000 at the
            first age, and their ``deaths``; and the complete ``expectation`` of life.

        Examples
        --------
        >>> import bayeslife as bl
        >>> table = bl.fit([5, 10, 15], "exponential").life_table([0, 1])
        >>> table["survivors"].round().tolist(), table["expectation"].round(2).tolist()
        ([100000.0, 90484.0], [10.0, 10.0])
        """
        self._check_member(member)

        asked = Asked(None, covariates, average, new_group)
        options = {"member": member, "interest": interest, "background": background, "age": age}
        chosen = {name: value for name, value in options.items() if value is not None}

        def answer(request: Request) -> pd.DataFrame:
            if level is None:
                return self._tabulate(request, 0.5, "both", "none")[["estimate"]]
            return self._tabulate(request, level, "both", None)

        table = partial(life_table, self.problem, answer, ages, asked)
        return Table(for_each_case(DYING, self.family, chosen, table))

    def _check_member(self, member: int | None) -> None:
        if member not in (None, *members_of(self.family.dimension)):
            raise ValueError(f"member= is for pairs, whose members are 0 and 1; got {member!r}.")

    def forecast(
        self,
        horizon: ArrayLike,
        *,
        level: float = 0.95,
        side: Side = "both",
        member: int | None = None,
    ) -> pd.DataFrame:
        """The failures among the right-censored units, if each runs for a further time.

        After a fit to `Lifetimes.repairs`, it counts all the repairs of all the units.

        Parameters
        ----------
        horizon
            How much longer each unit runs; one length, or several.
        level, side
            As in `predict`.
        member
            For pairs: 0 or 1, given what is known of its partner. By default both.

        Returns
        -------
        DataFrame
            ``estimate`` is the expected number. ``lower`` and ``upper`` bound the number itself,
            and allow both for chance and for the parameters' uncertainty.

        Examples
        --------
        >>> import bayeslife as bl
        >>> fleet = bl.Lifetimes([310, 480, 650, 700], [1, 1, 1, 0], count=[1, 1, 1, 200])
        >>> bl.fit(fleet, "exponential").forecast(700).round(1).values.tolist()
        [[2.9, 0.0, 9.0]]
        """
        data, shares, horizons = self.data, tail_shares(level, side), horizons_of(horizon)
        self._check_member(member)
        if are_split(data):
            warn_outside(f"{self.family.name}: {CHAINED}")

        def answer(member: int) -> pd.DataFrame:
            rows, most = [], Survivors(self.problem, member, 0.0).most
            for estimate, moments in (self._forecast(member, each) for each in horizons):
                rows.append([estimate, *(count_quantile(moments, x, most) for x in shares)])
            return pd.DataFrame(rows, pd.Index(horizons, name="horizon"), COLUMNS)

        if member is None and self.family.dimension > 1:
            running = [
                i for i in range(self.family.dimension) if not data.counted().event[:, i].all()
            ] or [0]
            return Table(pd.concat({i: answer(i) for i in running}, names=["member"]))
        return Table(answer(member or 0))
