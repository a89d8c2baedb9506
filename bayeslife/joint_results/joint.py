"""The function `joint`: independent results as one, and any function of their laws."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from bayeslife.errors import warn_outside
from bayeslife.families.combinators.factors import with_factors
from bayeslife.families.family import Family
from bayeslife.frequentist.fit import Fit
from bayeslife.joint_results.answers import PairedDraws, SummedFits, merged, own_values
from bayeslife.laws.law import BaseLaw
from bayeslife.laws.pairs import PairLaw
from bayeslife.laws.univariate import Law
from bayeslife.likelihood.design import Design
from bayeslife.results.derived import derived
from bayeslife.results.display import Table
from bayeslife.results.inference import ONE_SCHOOL
from bayeslife.results.questions import Interval, Side, Values
from bayeslife.results.result import Result
from bayeslife.results.units import NewUnits, find_units, of_laws
from bayeslife.symbolic.expression import Value

Source: TypeAlias = Result | Law | PairLaw
"""A result, or a law that is known exactly."""
_SAME_DATA = (
    "{!r} and {!r} were fitted to the same data, so they are not independent, and the intervals "
    "are wrong. To use one result twice, give the same object twice."
)


class Part(NamedTuple):
    """One of the laws of a joint result, with its result's number among the distinct ones."""

    source: Source
    number: int

    @property
    def has_formula(self) -> bool:
        return isinstance(self.source, Result) and bool(self.source.problem.regression.formulas)

    @property
    def variables(self) -> list[str]:
        """The covariates without which a unit has no law."""
        return self.source.problem.regression.variables if isinstance(self.source, Result) else []

    def design_for(self, covariates: NewUnits | None, typical: Values) -> Design:
        """The design of some units. A part without a formula takes no notice of covariates."""
        if not isinstance(source := self.source, Result) or not self.has_formula:
            return Design({}, {}, {})
        if covariates is None and self.variables:
            raise ValueError(
                f"Some of these models need covariates=, with {', '.join(self.variables)}."
            )
        design = find_units(source.problem, covariates).design
        if isinstance(source, Fit) and design.levels:
            named = {x for group in source.problem.regression.groups for x in group.columns}
            raise ValueError(
                f"Fits together answer for a typical group, so leave {', '.join(sorted(named))} "
                "out of the covariates. Posteriors answer for any group."
            )
        # This refuses covariates for which the fitted model has no law.
        own = own_values(typical, self.number)
        of_laws(lambda law: np.zeros(()), source.problem.regression, own, design)
        return design

    def row_laws(self, values: Values, design: Design) -> tuple[Family, dict[str, Value]]:
        """The family and parameters of the design's rows, which are the last axis."""
        if not isinstance(source := self.source, Result):
            return source.family, {name: np.atleast_1d(x) for name, x in source.params.items()}
        regression = source.problem.regression
        with np.errstate(all="ignore"):
            _, params = regression.row_laws(own_values(values, self.number), design)
            # So that a user who reads the parameters finds the unit's own.
            for factor in (absorbed := regression.recentring.absorbed):
                log_factor, own = (
                    np.log(np.asarray(params.pop(factor))),
                    source.family.select_params(params),
                )
                params |= source.family.absorb(factor, log_factor, **own)
        family = with_factors(source.family, set(regression.factors) - set(absorbed))
        return family, family.select_params(params)


class Joint:
    """Independent results as one. `joint` makes it.

    Attributes
    ----------
    results
        The results, by name.

    Examples
    --------
    >>> import bayeslife as bl
    >>> both = bl.joint(a=bl.fit([1, 2], "exponential"), b=bl.fit([4, 8], "exponential"))
    >>> list(both.results)
    ['a', 'b']
    """

    def __init__(self, results: Mapping[Any, Source]) -> None:
        self.results, distinct = dict(results), dict[int, tuple[Hashable, Result]]()
        for name, source in self.results.items():
            if isinstance(source, Result):
                distinct.setdefault(id(source), (name, source))
            elif not isinstance(source, BaseLaw) or source.shape:
                raise TypeError(
                    f"{name!r} must be a Fit, a Posterior, or a law with one value for each "
                    f"parameter; got {type(source).__name__}."
                )
        numbers = {key: number for number, key in enumerate(distinct)}
        self.parts = {name: Part(x, numbers.get(id(x), -1)) for name, x in self.results.items()}
        self._distinct = [result for _, result in distinct.values()]
        fits = [each.inference for each in self._distinct if isinstance(each, Fit)]
        if 0 < len(fits) < len(distinct):
            raise TypeError(ONE_SCHOOL)
        self.inference: PairedDraws = (
            SummedFits(fits)
            if len(fits) == len(distinct)
            else PairedDraws([each.inference for each in self._distinct])
        )
        seen = (
            (name, x) for name, x in distinct.values() if x.inference.has_data and x.problem.free
        )
        for (first, one), (second, other) in combinations(seen, 2):
            if one.data.same_as(other.data):
                warn_outside(_SAME_DATA.format(first, second))

    def _fits(self) -> list[Fit]:
        if not (fits := [each for each in self._distinct if isinstance(each, Fit)]):
            raise AttributeError("Only fits have a log-likelihood and an AIC.")
        return fits

    @property
    def loglik(self) -> float:
        """The sum of the fits' log-likelihoods."""
        return sum(fit.loglik for fit in self._fits())

    @property
    def aic(self) -> float:
        """The sum of the fits' AICs."""
        return sum(fit.aic for fit in self._fits())

    def designs_for(self, covariates: NewUnits | None) -> dict[Hashable, Design]:
        """Each part's design, from covariates for all of them or from a dict of each one's."""
        own: Mapping[Any, Any] = covariates if isinstance(covariates, Mapping) else {}
        are_units = all(isinstance(x, Mapping | pd.Series | pd.DataFrame) for x in own.values())
        if not (own and are_units and own.keys() <= self.parts.keys()):
            if covariates is not None and not any(x.has_formula for x in self.parts.values()):
                raise ValueError("These models were fitted without covariates, so they take none.")
            own = dict.fromkeys(self.parts, covariates)
        typical = self.inference.typical
        return {name: part.design_for(own.get(name), typical) for name, part in self.parts.items()}

    def derive(
        self,
        function: Callable[[Mapping[Any, Any]], Any],
        *,
        covariates: NewUnits | None = None,
        level: float = 0.95,
        side: Side = "both",
        interval: Interval | None = None,
    ) -> pd.DataFrame:
        """Any function of the laws, with its interval.

        Parameters
        ----------
        function
            A function from a mapping of the laws, by name, to a number, or to several in a list or
            a dict. Posteriors give its median, or the probability of a condition.
        covariates
            One unit's covariates, for every result that has a formula; or a dict with one unit's
            for each such result, by name.
        level, side, interval
            As in `Fit.predict`.

        Returns
        -------
        DataFrame
            ``estimate``, ``lower`` and ``upper``, with a row for each number.

        Examples
        --------
        >>> import bayeslife as bl
        >>> both = bl.joint(a=bl.fit([1, 2], "exponential"), b=bl.fit([4, 8], "exponential"))
        >>> both.derive(lambda laws: laws["b"].mean() / laws["a"].mean()).round(1).values.tolist()
        [[4.0, 0.5, 33.3]]
        """
        if not callable(function):
            raise TypeError(
                "derive needs a function of the laws, as in lambda laws: laws[name].mean()."
            )
        designs, typical = self.designs_for(covariates), self.inference.typical
        if any(len(column) > 1 for design in designs.values() for column in design.columns):
            raise ValueError(
                "derive takes one unit's covariates for each result, not several rows."
            )

        def row_laws(values: Values) -> list[tuple[Family, dict[str, Value]]]:
            return [part.row_laws(values, designs[name]) for name, part in self.parts.items()]

        def parameters(values: Values) -> dict[str, np.ndarray]:
            found = merged({i: params for i, (_, params) in enumerate(row_laws(values))})
            return {name: np.asarray(x)[..., 0] for name, x in found.items()}

        def of_parameters(params: Mapping[str, Any]) -> object:
            named = enumerate(zip(self.parts, families, strict=True))
            return function({name: family(**own_values(params, i)) for i, (name, family) in named})

        families = [family for family, _ in row_laws(typical)]
        question = derived(parameters, of_parameters, typical)
        return Table(self.inference.tabulate(question, level, side, interval))

    def _headline(self) -> str:
        return "Joint result"

    def _called(self, name: Any) -> str:
        return str(name)

    def __repr__(self) -> str:
        def described(source: Source) -> str:
            if not isinstance(source, Result):
                return repr(source)
            rows = f"; {source.data.describe()}" if source.inference.has_data else ""
            return f"{source.family.name} by {source.method}{rows}"

        fits = isinstance(self.inference, SummedFits) and self._distinct
        total = f": log-likelihood {self.loglik:.4f}, AIC {self.aic:.2f}" if fits else ""
        lines = (f"{self._called(name)}: {described(x)}" for name, x in self.results.items())
        return "\n".join([self._headline() + total, *lines])


def joint(results: Mapping[Any, Source] | None = None, /, **named: Source) -> Joint:
    """Independent results as one, so that any function of their laws has an interval.

    The likelihoods of fits are added, and the draws of posteriors are paired at random.

    Parameters
    ----------
    results, **named
        All fits or all posteriors, of separate data, by name. A plain law is taken as known. A
        result that is given twice has the same parameters in both places.

    Returns
    -------
    Joint

    Examples
    --------
    >>> import bayeslife as bl
    >>> both = bl.joint(old=bl.fit([1, 2, 3], "weibull"), new=bl.fit([2, 4, 6], "weibull"))
    >>> gain = both.derive(lambda laws: laws["new"].median() / laws["old"].median())
    >>> gain["estimate"].round(2).tolist()
    [2.0]
    """
    if not isinstance(results, Mapping | None) or not (results or named):
        raise TypeError("joint needs results by name, as in joint(pump=first, valve=second).")
    return Joint(dict(results or {}, **named))
