"""The predictions of a result, or of an average of several."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import Unpack

import pandas as pd
from numpy.typing import ArrayLike

from bayeslife.data.observations import Observations
from bayeslife.data.tables import TableLike
from bayeslife.families.family import Family
from bayeslife.likelihood.problem import Problem
from bayeslife.likelihood.split_rows import are_split
from bayeslife.results.display import Table
from bayeslife.results.forecast import CHAINED, Survivors, count_quantile, horizons_of
from bayeslife.results.inference import COLUMNS, Inference
from bayeslife.results.life_table import life_table
from bayeslife.results.new_groups import NewGroup
from bayeslife.results.quantities.actuarial import DYING
from bayeslife.results.quantities.functional import members_of
from bayeslife.results.quantities.options import Background, Given, scope
from bayeslife.results.quantities.quantity import Asked, Quantity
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
    Question,
    Side,
    contrasted,
    tail_shares,
)
from bayeslife.results.units import NewUnits, distinguishing_covariates, find_units, side_by_side


class Predictor:
    """Whatever answers questions about the lives of units."""

    inference: Inference

    @property
    def problem(self) -> Problem:
        return self.inference.problem

    @property
    def family(self) -> Family:
        return self.problem.family

    @property
    def data(self) -> Observations:
        self._require_data()
        return self.problem.data

    def _require_data(self) -> None:
        if not self.inference.has_data:
            raise ValueError("This needs the observations. Give them to posterior_from, as data=.")

    def predict(
        self,
        quantity: QuantityName | str,
        at: ArrayLike | Observations | None = None,
        *,
        covariates: NewUnits | None = None,
        path: TableLike | None = None,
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
            ``rmst``, ``residual-life``, ``annuity`` or, for competing risks, ``incidence``.
            For pairs also ``conditional-survival``, ``copula``,
            ``tie-probability``, ``less-probability``, ``kendall-tau``, ``spearman-rho``,
            ``blomqvist-beta``, ``lower-tail-dependence`` and ``upper-tail-dependence``. Given each
            observation: ``expected-risks``, ``risks-probability``, ``common-shock-probability``,
            ``mixing-weight`` and ``inverse-mixing-weight``.
        at
            Times, probabilities or pairs; these index the result. By default they span the data.
            For what is given an observation, the observations; by default the sample's.
        covariates
            One row for each unit to predict; each gets every value of ``at``.
        path
            A planned course of some covariates: a row for each step, with its ``start`` and their
            values from then on. It takes the place of those columns of ``covariates``. Effects on
            time act by cumulative exposure, and all others by their present values.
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
            or ``bootstrap`` (the default for the others).
        **options
            The quantity's own, which are listed below. One that it does not take is an error.

        Other Parameters
        ----------------
        member, other
            For pairs: 0, 1 or ``"maximum"`` selects a univariate law. In ``conditional-survival``
            it is the member whose survival is wanted (1 by default), given that the ``other``
            ``"failed"`` at its time in ``at``, or ``"survived"`` it.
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
        background
            After a fit with a background hazard, predictions are net. This makes them overall:
            a constant hazard, or the law that the background alone would give.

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
        wanted = find_quantity(quantity, self.family)
        if wanted.needs_data(at):
            self._require_data()
        asked = Asked(at, covariates, average, new_group, path)
        ask = partial(wanted.question, self.problem, asked)
        table = self._tables_of(wanted, options, ask, level, side, interval)
        return table.with_units(distinguishing_covariates(self.problem, covariates, average))

    def _tables_of(
        self,
        quantity: Quantity,
        options: Mapping[str, object],
        ask: Callable[[Given], Question],
        level: float,
        side: Side,
        interval: Interval | None,
    ) -> Table:
        def table(given: Given) -> pd.DataFrame:
            return self.inference.tabulate(ask(given), level, side, interval)

        given = checked_options(quantity, options)
        found = for_each_case(quantity, self.family, given, table)
        return Table(found.rename_axis(columns=scope(self.problem, given)))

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
        quantity, at, average, new_group, level, side, interval, **options
            As in `predict`.
        covariates, versus
            The units, and those that they are compared with: as many rows, or one.
        path, versus_path
            The planned course of each side's covariates, as in `predict`.
        kind
            ``"difference"``, ``covariates`` less ``versus``; or ``"ratio"``, one over the other.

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
        wanted = find_quantity(quantity, self.family)
        sides = (covariates, path), (versus, versus_path)
        if not average and any(units is None and steps is None for units, steps in sides):
            raise TypeError("contrast needs covariates= or path=, and versus= or versus_path=.")
        if not (average or covariates is None or versus is None):
            side_by_side(covariates, versus)  # This refuses rows that cannot be matched.

        def ask(given: Given) -> Question:
            first, second = (
                wanted.question(self.problem, Asked(at, units, average, new_group, steps), given)
                for units, steps in sides
            )
            return contrasted(first, second, kind)

        table = self._tables_of(wanted, options, ask, level, side, interval)
        return table.with_units(distinguishing_covariates(self.problem, covariates, average))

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
        level: float | None = None,
    ) -> pd.DataFrame:
        """The fitted law as a life table.

        Parameters
        ----------
        ages
            Where each row's band starts; the last is as long as the one before it. By default,
            the whole numbers that the data span.
        covariates, average, new_group, background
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

        def answer(question: Question) -> pd.DataFrame:
            if level is not None:
                return self.inference.tabulate(question, level, "both", None)
            return pd.DataFrame({"estimate": self.inference.point(question)}, question.labels)

        def table(given: Given) -> pd.DataFrame:
            units = find_units(self.problem, covariates, average, new_group)
            return life_table(self.problem, answer, ages, units, given)

        options = {"member": member, "interest": interest, "background": background}
        given = {name: value for name, value in options.items() if value is not None}
        return Table(for_each_case(DYING, self.family, given, table))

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
        self._require_data()
        shares, horizons = tail_shares(level, side), horizons_of(horizon)
        self._check_member(member)
        self.inference.warn([CHAINED] * are_split(self.data))

        def answer(member: int) -> pd.DataFrame:
            rows = []
            for survivors in (Survivors(self.problem, member, each) for each in horizons):
                estimate, moments = self.inference.forecast(survivors)
                bounds = (count_quantile(moments, x, survivors.most) for x in shares)
                rows.append([estimate, *bounds])
            return pd.DataFrame(rows, pd.Index(horizons, name="horizon"), COLUMNS)

        if member is None and self.family.dimension > 1:
            running = [
                i for i in range(self.family.dimension) if not self.data.counted().event[:, i].all()
            ] or [0]
            return Table(pd.concat({i: answer(i) for i in running}, names=["member"]))
        return Table(answer(member or 0))
