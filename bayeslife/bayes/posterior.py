"""The `Posterior` that `sample` returns."""

from __future__ import annotations

from functools import cached_property

import pandas as pd
import pymc as pm
from numpy.typing import ArrayLike

from bayeslife.bayes.extension import extended
from bayeslife.bayes.inference import PosteriorInference
from bayeslife.bayes.models import build_model
from bayeslife.distributions.compat import InferenceData
from bayeslife.likelihood.group_labels import labels_of_groups
from bayeslife.randomness import Seed
from bayeslife.results.result import Result


class Posterior(Result):
    """A Bayesian answer, as `sample` returns it.

    Attributes
    ----------
    idata
        What ArviZ takes: a variable for each parameter in the user's units, and the pointwise
        log-likelihood of the observed variable ``y``. `extend_idata` adds predictive draws.
    params, medians
        The posterior means and medians. Where a mean lies far out in a tail, `notes` say so.
    model
        The `pm.Model` with these variables.
    mle
        The maximum-likelihood `Fit`, or None if there is none.
    priors
        Each prior in words.
    problems
        What the diagnostics found wrong, in plain words; empty if the draws can be trusted.

    Examples
    --------
    >>> import bayeslife as bl
    >>> times = bl.datasets.load("aarset")
    >>> posterior = bl.sample(times, "weibull", random_seed=1, progressbar=False)
    >>> posterior.problems, posterior.divergences
    ([], 0)
    """

    method = "bayes"

    inference: PosteriorInference

    def __init__(self, inference: PosteriorInference) -> None:
        self.inference, self.mle, self.priors = inference, inference.mle, inference.priors
        self.problems = inference.problems()
        self.notes = self.problems + inference.remarks + inference.remarks_on_means()

    @property
    def idata(self) -> InferenceData:
        return self.inference.idata

    @idata.setter
    def idata(self, idata: InferenceData) -> None:
        self.inference.idata = idata

    @property
    def divergences(self) -> int:
        return self.inference.divergences

    def __getstate__(self) -> dict[str, object]:
        """The state without the PyMC model, which does not pickle and is built again on demand."""
        return {name: value for name, value in vars(self).items() if name != "model"}

    @cached_property
    def model(self) -> pm.Model:
        return build_model(self.inference.known_model())

    @property
    def params(self) -> pd.Series:
        """The posterior means."""
        return self.inference.describe(0.95)["mean"]

    @property
    def medians(self) -> pd.Series:
        return self.inference.describe(0.95)["median"]

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """The frequentist and the Bayesian answer side by side.

        Parameters
        ----------
        level
            The probability of the interval.

        Returns
        -------
        DataFrame
            ``estimate``, ``se``, ``ci_lower`` and ``ci_upper`` (a profile interval) come from
            `mle`. ``mean``, ``sd``, ``lower`` and ``upper`` (equal-tailed), ``r_hat``,
            ``ess_bulk``, ``ess_tail`` and ``median`` describe the posterior.

        Examples
        --------
        >>> import bayeslife as bl
        >>> times = bl.datasets.load("aarset")
        >>> posterior = bl.sample(times, "weibull", random_seed=1, progressbar=False)
        >>> list(posterior.summary().index)
        ['alpha', 'beta']
        """
        posterior = self.inference.describe(level)
        classical = pd.DataFrame() if self.mle is None else self.mle.summary(level)
        classical = classical.reindex(
            index=posterior.index, columns=["estimate", "se", "lower", "upper"]
        )
        classical = classical.rename(columns={"lower": "ci_lower", "upper": "ci_upper"})
        return self._as_summary(classical.join(posterior))

    def extend_idata(
        self,
        *,
        predictive: bool = True,
        log_prior: bool = True,
        censored: bool = False,
        draws: int | None = None,
        random_seed: Seed = None,
    ) -> InferenceData:
        """Add to `idata` what ArviZ's predictive checks and prior sensitivity need.

        Parameters
        ----------
        predictive
            Whether to add ``posterior_predictive``: a new ``y`` for each unit, with its own
            covariates, groups and truncation. It is a failure time, infinite if the unit never
            fails; or a pair, or a number of deaths or repairs.
        log_prior
            Whether to add ``log_prior``. A default prior's density is that of its standard score,
            and your own is as you gave it. The effects of groups are left out.
        censored
            Whether to censor the new times as the data were, so that they can be set beside the
            recorded ones. ``plot_ppc_censored`` wants them uncensored; ArviZ's other checks do not.
        draws
            How many evenly spaced draws of each chain get predictions; by default all.
        random_seed
            A seed.

        Returns
        -------
        DataTree or InferenceData
            The new `idata`, which is saved with the posterior.

        Examples
        --------
        >>> import bayeslife as bl
        >>> times = bl.datasets.load("aarset")
        >>> posterior = bl.sample(times, "weibull", random_seed=1, progressbar=False)
        >>> posterior.extend_idata(draws=100, random_seed=1)["posterior_predictive"]["y"].shape
        (4, 100, 50)
        """
        self.idata = extended(self.inference, predictive, log_prior, censored, draws, random_seed)
        return self.idata

    def leaving_out(self, group: str | ArrayLike) -> InferenceData:
        """The draws with a log-likelihood for each whole group, for ``arviz.loo``.

        The effects of those groups are integrated out, so LOO then measures the prediction of a
        new group. `compare` takes the same as ``leave_out=``.

        Parameters
        ----------
        group
            A column that the model uses, or a label for each row.

        Returns
        -------
        DataTree or InferenceData
            The groups ``posterior`` and ``log_likelihood``.

        Examples
        --------
        >>> import bayeslife as bl
        >>> times = bl.datasets.load("aarset")
        >>> posterior = bl.sample(times, "weibull", random_seed=1, progressbar=False)
        >>> posterior.leaving_out([i // 5 for i in range(50)])["log_likelihood"].sizes["group"]
        10
        """
        return self.inference.for_loo(labels_of_groups(self.data, [self.problem.regression], group))

    def _table(self) -> pd.DataFrame:
        table = self.inference.describe(0.95)
        table.insert(0 if self.inference.misleading_means() else 2, "median", table.pop("median"))
        return table
