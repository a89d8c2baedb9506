"""A univariate family with parameter values, behind SciPy's method names."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from bayeslife.errors import as_floats
from bayeslife.laws.causes import CauseNames, cause_positions, log_incidence
from bayeslife.laws.formulas import inverse_logsf, logcdf, logpdf, logsf, ppf
from bayeslife.laws.law import BaseLaw, Size
from bayeslife.laws.moments import partial_moment
from bayeslife.probability.tails import TINY
from bayeslife.randomness import OtherSeed, Seed, either_seed
from bayeslife.symbolic.expression import Numbers, Value, exp, log
from bayeslife.symbolic.recording import Recordable

if TYPE_CHECKING:
    from bayeslife.families.univariate import Univariate


def _closed_moment(family: Univariate, index: int, /, **params: Value) -> tuple[Value, ...]:
    return family.moments(**params)[index : index + 1]


class Law(BaseLaw):
    """The law of one lifetime. Get it by calling a family: ``family(**params)``.

    Examples
    --------
    >>> import bayeslife as bl
    >>> isinstance(bl.family("exponential")(lam=2), bl.Law)
    True
    """

    family: Univariate

    def logpdf(self, x: ArrayLike) -> np.ndarray:
        """The log density.

        Parameters
        ----------
        x
            Times.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).logpdf(5)), 4)
        -2.5526
        """
        return self._from_above(logpdf, x)

    def logcdf(self, x: ArrayLike) -> np.ndarray:
        """The log probability of failure by a time.

        Parameters
        ----------
        x
            Times.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).logcdf(5)), 4)
        -1.5087
        """
        return self.run(logcdf, x)

    def logsf(self, x: ArrayLike) -> np.ndarray:
        """The log probability of outliving a time.

        Parameters
        ----------
        x
            Times.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).logsf(1000)), 4)
        -10000.0
        """
        return self.run(logsf, x)

    def pdf(self, x: ArrayLike) -> np.ndarray:
        """The density.

        Parameters
        ----------
        x
            Times.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).pdf(5)), 4)
        0.0779
        """
        return exp(self.logpdf(x))

    def cdf(self, x: ArrayLike) -> np.ndarray:
        """The probability of failure by a time.

        Parameters
        ----------
        x
            Times.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).cdf(5)), 4)
        0.2212
        """
        return exp(self.logcdf(x))

    def sf(self, x: ArrayLike) -> np.ndarray:
        """The probability of outliving a time.

        Parameters
        ----------
        x
            Times.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).sf(5)), 4)
        0.7788
        """
        return exp(self.logsf(x))

    def hazard(self, x: ArrayLike) -> np.ndarray:
        """The rate of failure among survivors.

        Parameters
        ----------
        x
            Times.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).hazard(5)), 4)
        0.1
        """
        return exp(self._from_above(type(self.family).log_hazard_at, x))

    def cumhazard(self, x: ArrayLike) -> np.ndarray:
        """The cumulative hazard, ``-logsf``.

        Parameters
        ----------
        x
            Times.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).cumhazard(5)), 4)
        0.25
        """
        return 0.0 - self.logsf(x)

    def ppf(self, q: ArrayLike) -> np.ndarray:
        """The quantile; infinite among the units that never fail.

        Parameters
        ----------
        q
            Probabilities.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).ppf(0.1)), 4)
        3.2459
        """
        return self.run(ppf, q)

    def isf(self, q: ArrayLike) -> np.ndarray:
        """The time that is outlived with a given probability.

        Parameters
        ----------
        q
            Probabilities.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).isf(1e-100)), 4)
        151.7427
        """
        return self.inverse_cumhazard(-log(np.asarray(q, dtype=float)))

    def inverse_cumhazard(self, cumhazard: ArrayLike) -> np.ndarray:
        """The time by which a given hazard has accrued.

        Parameters
        ----------
        cumhazard
            Cumulative hazards.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).inverse_cumhazard(4)), 4)
        20.0
        """
        return self.run(inverse_logsf, np.negative(cumhazard))

    def median(self) -> np.ndarray:
        """The median.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).median()), 4)
        8.3255
        """
        return self.ppf(0.5)

    def rvs(
        self, size: Size = None, random_state: Seed = None, *, random_seed: OtherSeed = ...
    ) -> np.ndarray:
        """Random lifetimes; infinite for units that never fail.

        Parameters
        ----------
        size
            The shape of the draws; by default the parameters'.
        random_state, random_seed
            A seed or a NumPy generator, under either name.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> bl.family("weibull")(alpha=2, beta=10).rvs(3, random_state=0).shape
        (3,)
        """
        return self.ppf(self._uniforms(1, size, either_seed(random_state, random_seed))[0])

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest value.

        Returns
        -------
        tuple of ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> print(*bl.family("weibull")(alpha=2, beta=10).support())
        0.0 inf
        """
        lower, upper = self.run_all(type(self.family).support)
        return lower, upper

    def mean(self) -> np.ndarray:
        """The mean; infinite if some units never fail or a tail is too heavy.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).mean()), 4)
        8.8623
        """
        return self._closed(0) if self._has_closed(0) else self._about(0.0, 1)

    def var(self) -> np.ndarray:
        """The variance.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).var()), 4)
        21.4602
        """
        return self._closed(1) if self._has_closed(1) else self._about(self.mean(), 2)

    def std(self) -> np.ndarray:
        """The standard deviation.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).std()), 4)
        4.6325
        """
        return np.sqrt(self.var())

    def moment(self, order: int) -> np.ndarray:
        """``E[T ** order]``: infinite where a tail makes it so, NaN where two tails disagree.

        Parameters
        ----------
        order
            A whole number.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).moment(2)), 4)
        100.0
        """
        return self._about(0.0, order)

    def skewness(self) -> np.ndarray:
        """The skewness.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).skewness()), 4)
        0.6311
        """
        with np.errstate(invalid="ignore"):
            return self._about(self.mean(), 3) / self.var() ** 1.5

    def kurtosis(self) -> np.ndarray:
        """The excess kurtosis, as in SciPy: 0 for a normal law.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).kurtosis()), 4)
        0.2451
        """
        with np.errstate(invalid="ignore"):
            return self._about(self.mean(), 4) / self.var() ** 2 - 3

    def rmst(self, horizon: ArrayLike) -> np.ndarray:
        """The restricted mean, ``E[min(T, horizon)]``.

        Parameters
        ----------
        horizon
            Times.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).rmst(10)), 4)
        7.4682
        """
        horizon = as_floats(horizon, "horizon")
        waiting = np.where(horizon < np.inf, horizon, 0.0) * self.sf(horizon)
        return self._about(0.0, 1, upper=horizon) + waiting

    def residual_life(self, age: ArrayLike) -> np.ndarray:
        """The mean residual life, ``E[T - age | T > age]``.

        Parameters
        ----------
        age
            Times survived.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> round(float(bl.family("weibull")(alpha=2, beta=10).residual_life(10)), 4)
        3.7894
        """
        age = as_floats(age, "age")
        return self._about(age, 1, lower=age)

    def incidence(self, x: ArrayLike, cause: CauseNames) -> np.ndarray:
        """The probability of failing by a time and by a given cause, under `competing` risks.

        Parameters
        ----------
        x
            Times.
        cause
            A cause's name, or a list of several.

        Returns
        -------
        ndarray

        Examples
        --------
        >>> import bayeslife as bl
        >>> law = bl.competing({"a": "exponential", "b": "exponential"})(lam_a=1, lam_b=3)
        >>> round(float(law.incidence(100, "a")), 4)
        0.25
        """
        return self._incidence_after(0.0, x, cause)

    def _incidence_after(self, start: Numbers, x: ArrayLike, cause: CauseNames) -> np.ndarray:
        causes = cause_positions(self.family, cause)
        return exp(self.run(log_incidence, start, x, settings=(causes,)))

    def without(self, cause: CauseNames) -> Law:
        """The life with one of its `competing` risks removed, if that changes no other.

        Parameters
        ----------
        cause
            As in `incidence`.

        Returns
        -------
        Law

        Examples
        --------
        >>> import bayeslife as bl
        >>> law = bl.competing({"a": "exponential", "b": "exponential"})(lam_a=1, lam_b=3)
        >>> round(float(law.without("b").sf(1)), 4)
        0.3679
        """
        return self._with_causes(cause, kept=False)

    def _with_causes(self, cause: CauseNames, kept: bool) -> Law:
        causes = cause_positions(self.family, cause)
        family, params = self.family.with_causes(causes, kept, **self.params)
        # A parameter that is left out must still give the law its shape.
        return Law(
            family, {n: np.broadcast_to(np.asarray(x), self.shape) for n, x in params.items()}
        )

    def _breaks(self) -> list[np.ndarray]:
        """The times at which an integral should be split: the family's, and the support's ends."""
        ends = (x for x in self.support() if np.any(np.isfinite(x) & (x != 0)))
        return [*self.run_all(type(self.family).break_times), *ends]

    def _from_above(self, formula: Recordable, x: ArrayLike) -> np.ndarray:
        """Evaluate a formula, by its limit from above where it has no value at time 0 itself."""
        result = self.run(formula, x)
        if np.isnan(result).any() and (lost := np.isnan(result) & (np.asarray(x) == 0)).any():
            limit = self.run(formula, TINY)
            return np.where(lost, np.where(limit < np.log(TINY), -np.inf, limit), result)[()]
        return result

    def _has_closed(self, index: int) -> bool:
        return bool(self.family.program(_closed_moment, 0, index).outputs)

    def _closed(self, index: int) -> np.ndarray:
        return self.run(_closed_moment, settings=(index,))

    def _about(
        self, origin: Numbers, order: int, lower: Numbers = -np.inf, upper: Numbers = np.inf
    ) -> np.ndarray:
        return partial_moment(self.family, self, origin, order, lower, upper)
